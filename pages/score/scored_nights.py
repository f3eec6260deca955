"""Show the list of the nights that a model has scored, and their download."""

import io
import math
import zipfile

import pandas as pd
import streamlit as st

from engine.cohort.freshness import is_scoring_current, scoring_notes
from engine.domain.stages import Origin
from engine.reports.sleep_report import count_revised, early_rem_notes, report_of_scoring, revision_notes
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


def _count_reviewed(scoring: Scoring) -> int:
    return int((scoring.origins == Origin.REVIEWED).sum())


def _latest_work_elsewhere(workspace: Workspace, scoring: Scoring) -> Scoring | None:
    """Return the scoring of this night that the user worked on last, unless it is this one."""
    own = ownership.own_scorings(workspace, scoring.head.recording)
    if own and own[0].head.id != scoring.head.id:
        return own[0]
    return None


def _measures_row(workspace: Workspace, recording: Recording, scoring: Scoring) -> dict[str, object]:
    return {
        "recording": recording.id,
        **report_of_scoring(scoring, recording),
        "out_of_date": not is_scoring_current(recording, scoring.head),
        "scoring": scoring.head.label,
        "reviewed_epochs": _count_reviewed(scoring),
        "partly_scored": coverage_of(recording, scoring).is_partial,
        "revised_epochs": count_revised(workspace, scoring),
        "other_scorings": _other_scorings_text(workspace, recording, scoring),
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
            measures.append(_measures_row(workspace, recording, scoring))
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


def _scoring_text(workspace: Workspace, scoring: Scoring) -> str:
    """Say which scoring the figures come from, and how far it has been corrected."""
    source = f"These figures and the ZIP use “{scoring.head.label}”"
    if scoring.head.kind != "corrected":
        return f"{source}, uncorrected."
    reviewed = f"{source}, with {counted(_count_reviewed(scoring), 'epoch')} reviewed."
    return " ".join([reviewed, *revision_notes(workspace, scoring)])


def _other_scorings_text(workspace: Workspace, recording: Recording, scoring: Scoring) -> str:
    """Name what the figures leave out: the user's latest work, another reference, and colleagues' work."""
    sentences = []
    if latest := _latest_work_elsewhere(workspace, scoring):
        sentences.append(f"Your latest work is in “{latest.head.label}”, which the Night page opens.")
    reference = workspace.store.scorings.reference_of(recording)
    if reference and reference.head.id != scoring.head.id:
        sentences.append(f"The night's reference is “{reference.head.label}”.")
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
    st.caption(md(_scoring_text(workspace, scoring)))
    if text := _other_scorings_text(workspace, recording, scoring):
        st.markdown(md(text))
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
