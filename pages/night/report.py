"""A night's sleep report, its agreement with another scoring, and its downloads."""

import streamlit as st

from engine.charts.agreement import confusion_chart
from engine.charts.cohort.transitions import transitions_figure
from engine.cohort.overview import origin_text
from engine.domain.stages import TASKS
from engine.importing.editing import set_reference
from engine.reports.sleep_report import (
    RANGE_NOTE,
    notes_on_scoring,
    ranges_of_scoring,
    report_of_scoring,
    report_table,
    transitions_of_scoring,
)
from engine.scoring import exports, review
from engine.sleep.definitions import TRANSITIONS
from engine.store.notes import LONGEST
from engine.store.records import Recording, Scoring
from engine.support.words import user_name
from pages.night.state import Shown
from pages.shared import forms, session
from pages.shared.downloads import download
from pages.shared.figures import show_chart
from pages.shared.text import md, show_messages


def _show_comment(recording: Recording) -> None:
    workspace = session.workspace()
    notes = workspace.store.notes
    for note in notes.at(recording, None):
        if note.author != workspace.actor.name:
            st.caption(f"{md(user_name(note.author))}: {md(note.text)}")
    with st.form(f"comment {recording.id}", border=False):
        text = st.text_area("Your comment for the report", notes.own_text(recording, None), max_chars=LONGEST)

        def save() -> str:
            notes.write(recording, None, text)
            return "The comment is saved."

        forms.submit("Save the comment", save)


def _show_reference_button(recording: Recording, scoring: Scoring) -> None:
    def make_reference() -> str:
        set_reference(session.workspace(), recording.id, scoring.head.id)
        return "Models now learn from the epochs that a person scored or reviewed in it."

    if scoring.has_truth and scoring.head.id != recording.reference:
        meaning = "The reference is the scoring that models learn from and are judged by."
        if st.button("Make this the night's reference", disabled=not session.may(), help=meaning):
            forms.apply_change(make_reference)


def show_report(now: Shown) -> None:
    from engine.reports.html_report import night_report

    recording, scoring, workspace = now.recording, now.scoring, session.workspace()
    if scoring is None:
        return

    def edf() -> bytes:
        date = exports.start_date(workspace.real_path(recording.path)) if dated and recording.path else None
        return exports.hypnogram_edf(scoring, recording, date)

    st.markdown(f"This night was {origin_text(scoring, recording)}.")
    show_messages(notes_on_scoring(scoring, recording), st.info)
    ranges = ranges_of_scoring(scoring, recording)
    table = report_table(report_of_scoring(scoring, recording), ranges)
    left, right = st.columns([7, 4], gap="large")
    with right:
        with st.container(horizontal=True):
            download(
                "Report (HTML)",
                f"{recording.id}-report.html",
                lambda: night_report(workspace, recording, scoring),
            )
            download(
                "CSV",
                f"{recording.id}-hypnogram.csv",
                lambda: exports.hypnogram_csv(scoring, recording, for_a_page=True),
            )
            download("EDF+", f"{recording.id}-Hypnogram.edf", edf)
        dated = st.checkbox(
            "Put the recording's date in EDF+",
            True,
            help="EDFbrowser lines the stages up by it. Without it the file says less about the patient.",
        )
        _show_comment(recording)
        _show_reference_button(recording, scoring)
        if now.other and (both := review.compare_scorings(scoring, now.other)).confusion.sum():
            table.insert(
                len(table.columns) - 1,
                "The other",
                report_table(report_of_scoring(now.other, recording))["Value"],
            )
            st.markdown(
                f"Against {md(now.other.head.label)}: kappa **{both.kappa:.3f}**; "
                f"{both.differs.sum():,} epochs differ."
            )
            show_chart(confusion_chart(both.confusion, both.classes, titles=("This scoring", "The other")))
        counts, classes = transitions_of_scoring(scoring, recording), TASKS[scoring.head.task].classes
        st.markdown("**Transitions between stages**", help=TRANSITIONS)
        show_chart(transitions_figure(counts, classes).chart)
    if ranges:
        left.caption(RANGE_NOTE)
    left.table(table.map(md), hide_index=True, border="horizontal")
