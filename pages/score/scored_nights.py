"""Show the list of the nights that a model has scored, and their download."""

import io
import math
import zipfile

import pandas as pd
import streamlit as st

from engine.cohort.freshness import is_scoring_current, scoring_notes
from engine.domain.stages import Origin
from engine.reports.sleep_report import early_rem_notes, report_of_scoring
from engine.scoring import exports, ownership, review
from engine.store.records import Recording, Scoring, coverage_of
from engine.store.workspace import Workspace
from engine.support.files import csv_bytes, safe_name
from engine.support.words import counted, listed, user_name
from pages.shared import session, url_state
from pages.shared.downloads import download
from pages.shared.text import md, show_messages

_NIGHTS_PER_PAGE = 12


def _corrected(workspace: Workspace, recording: Recording, automatic: Scoring) -> Scoring:
    """Return a model's scoring as it has been corrected, with its probabilities."""
    corrected = ownership.corrected_version(workspace, recording, automatic)
    return workspace.store.scorings.with_probabilities(corrected.head.id)


def _measures_row(recording: Recording, scoring: Scoring) -> dict[str, object]:
    return {
        "recording": recording.id,
        **report_of_scoring(scoring, recording),
        "out_of_date": not is_scoring_current(recording, scoring.head),
        "scoring": scoring.head.label,
        "reviewed_epochs": int((scoring.origins == Origin.REVIEWED).sum()),
        "partly_scored": coverage_of(recording, scoring).is_partial,
    }


def _zip_hypnograms(workspace: Workspace, scored: list[tuple[Recording, Scoring]]) -> bytes:
    """Return a ZIP with each night's corrected hypnogram, and one table of all their sleep measures."""
    buffer = io.BytesIO()
    measures = []
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, (recording, automatic) in enumerate(scored, 1):
            scoring = _corrected(workspace, recording, automatic)
            content = exports.hypnogram_csv(scoring, recording, for_a_page=True)
            archive.writestr(f"{number}-{safe_name(recording.id)}.csv", content)
            measures.append(_measures_row(recording, scoring))
        archive.writestr("sleep-measures.csv", csv_bytes(pd.DataFrame(measures)))
    return buffer.getvalue()


def _summary_line(recording: Recording, scoring: Scoring) -> str:
    parts = [f"**{md(recording.id)}**"]
    if recording.synthetic:
        parts[0] += " :orange[(synthetic)]"
    report = report_of_scoring(scoring, recording)
    if report["tst_min"] is not None:
        parts.append(f"total sleep time {report['tst_min']:.0f} min")
        parts.append(f"sleep efficiency {report['sleep_efficiency_pct'] or 0:.0f} %")
    certainty = review.certainty(scoring)
    parts.append(f"{100 * (certainty < review.UNCERTAIN_BELOW).mean():.0f} % of epochs uncertain")
    return " · ".join(parts)


def _whose_work_text(workspace: Workspace, recording: Recording, scoring: Scoring) -> str:
    """Say whose corrections the figures include, and who has a scoring of this night that they leave out."""
    sentences = []
    if scoring.head.kind == "corrected":
        whose = "your" if ownership.is_own(workspace, scoring) else f"{user_name(scoring.head.author)}'s"
        n_reviewed = int((scoring.origins == Origin.REVIEWED).sum())
        sentences.append(f"With {whose} corrections: {counted(n_reviewed, 'epoch')} reviewed.")
    elif ownership.own_scorings(workspace, recording.id):
        sentences.append("Your work on this night is in another scoring, which the Night page opens.")
    colleagues = []
    for other in ownership.colleagues_scorings(workspace, recording.id):
        if other.head.id != scoring.head.id:
            colleagues.append(user_name(other.head.author))
    if colleagues:
        sentences.append(f"Also scored by {listed(colleagues)}.")
    return " ".join(sentences)


def _show_card(workspace: Workspace, recording: Recording, scoring: Scoring) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(_summary_line(recording, scoring), width="stretch")
        if st.button("Review and report", key=f"review {recording.id}", icon=":material/bedtime:"):
            url_state.go("night", night=recording.id, scoring=scoring.head.id, epoch=None, against=None)
    if text := _whose_work_text(workspace, recording, scoring):
        st.caption(md(text))
    notes = scoring_notes(recording, scoring)
    notes += coverage_of(recording, scoring).notes
    notes += early_rem_notes(scoring, recording)
    show_messages(notes)


def show_scored_nights(scored: list[tuple[Recording, Scoring]]) -> None:
    workspace = session.workspace()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{counted(len(scored), 'night')} scored by this model**")
        download(
            "All hypnograms and measures (ZIP)",
            "scored-nights.zip",
            lambda: _zip_hypnograms(workspace, scored),
        )
    n_pages = math.ceil(len(scored) / _NIGHTS_PER_PAGE)
    first = 0
    if n_pages > 1:
        first = (st.number_input("Page", 1, n_pages, width=150) - 1) * _NIGHTS_PER_PAGE
    for recording, automatic in scored[first : first + _NIGHTS_PER_PAGE]:
        with st.container(border=True, gap="xsmall"):
            _show_card(workspace, recording, _corrected(workspace, recording, automatic))
