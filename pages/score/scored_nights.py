"""Show the list of the nights that a model has scored, and their download."""

import io
import math
import zipfile

import pandas as pd
import streamlit as st

from engine.cohort.freshness import is_scoring_current, scoring_notes
from engine.reports.sleep_report import report_of_scoring
from engine.scoring import exports, review
from engine.store.records import Recording, Scoring
from engine.store.workspace import Workspace
from engine.support.files import csv_bytes, safe_name
from engine.support.words import counted
from pages.shared import session, url_state
from pages.shared.downloads import download
from pages.shared.text import md, show_messages

_NIGHTS_PER_PAGE = 12


def _zip_hypnograms(workspace: Workspace, scored: list[tuple[Recording, Scoring]]) -> bytes:
    """Return a ZIP with each night's hypnogram, and one table of all their sleep measures."""
    buffer = io.BytesIO()
    measures = []
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, (recording, scoring) in enumerate(scored, 1):
            with_probabilities = workspace.store.scorings.with_probabilities(scoring.head.id)
            content = exports.hypnogram_csv(with_probabilities, recording, for_a_page=True)
            archive.writestr(f"{number}-{safe_name(recording.id)}.csv", content)
            report = report_of_scoring(scoring, recording)
            is_current = is_scoring_current(recording, scoring.head)
            measures.append({"recording": recording.id, **report, "out_of_date": not is_current})
        archive.writestr("sleep-measures.csv", csv_bytes(pd.DataFrame(measures)))
    return buffer.getvalue()


def _summary_line(workspace: Workspace, recording: Recording, scoring: Scoring) -> str:
    parts = [f"**{md(recording.id)}**"]
    if recording.synthetic:
        parts[0] += " :orange[(synthetic)]"
    report = report_of_scoring(scoring, recording)
    if report["tst_min"] is not None:
        parts.append(f"total sleep time {report['tst_min']:.0f} min")
        parts.append(f"sleep efficiency {report['sleep_efficiency_pct'] or 0:.0f} %")
    certainty = review.certainty(workspace.store.scorings.with_probabilities(scoring.head.id))
    parts.append(f"{100 * (certainty < review.UNCERTAIN_BELOW).mean():.0f} % of epochs uncertain")
    return " · ".join(parts)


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
    for recording, scoring in scored[first : first + _NIGHTS_PER_PAGE]:
        scoring_id = scoring.head.id
        with st.container(border=True, gap="xsmall"):
            with st.container(horizontal=True, vertical_alignment="center"):
                st.markdown(_summary_line(workspace, recording, scoring), width="stretch")
                if st.button("Review and report", key=f"review {scoring_id}", icon=":material/bedtime:"):
                    url_state.go("night", night=recording.id, scoring=scoring_id, epoch=None, against=None)
            show_messages(scoring_notes(recording, scoring))
