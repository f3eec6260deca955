"""Show a night's sleep report, its agreement with another scoring, and its downloads."""

import streamlit as st

from engine.charts.agreement import confusion_chart
from engine.charts.cohort.transitions import transitions_figure
from engine.cohort.overview import origin_text
from engine.domain.notices import Code
from engine.domain.stages import TASKS, Origin
from engine.importing.editing import set_reference
from engine.reports.sleep_report import (
    RANGE_NOTE,
    notes_on_scoring,
    ranges_of_scoring,
    report_table,
    revision_notes,
    transitions_of_scoring,
)
from engine.scoring import exports, review
from engine.sleep.definitions import TRANSITIONS
from engine.store.notes import MAX_NOTE_LENGTH
from engine.store.records import Recording, Scoring, coverage_of
from engine.support.errors import InputError
from engine.support.words import counted, user_name
from pages.shared import forms, session, widgets
from pages.shared.downloads import download
from pages.shared.figures import show_chart
from pages.shared.text import md, show_error, show_messages

_OTHER_SCORING = "Other scoring"


def _show_downloads(recording: Recording, scoring: Scoring) -> None:
    from engine.reports.html_report import night_report

    workspace = session.workspace()
    buttons = st.container(horizontal=True)
    with_date = st.checkbox(
        "Put the recording's date in the EDF+ file",
        True,
        help="EDFbrowser needs the date to align the stages with the signals. "
        "Without it, the file says less about the patient.",
    )

    def html() -> bytes:
        # The same click saves a typed comment in another thread. If that comes later, begin again.
        while True:
            comment = workspace.store.notes.own_text(recording, None)
            report = night_report(workspace, recording, scoring)
            if comment == workspace.store.notes.own_text(recording, None):
                return report

    def csv() -> bytes:
        return exports.hypnogram_csv(scoring, recording, for_a_page=True)

    def edf() -> bytes:
        date = None
        if with_date and recording.path:
            date = exports.start_date(workspace.real_path(recording.path))
        return exports.hypnogram_edf(scoring, recording, date)

    with buttons:
        download("Report (HTML)", f"{recording.id}-report.html", html)
        download("CSV", f"{recording.id}-hypnogram.csv", csv)
        download("EDF+", f"{recording.id}-Hypnogram.edf", edf)


def _show_comments(recording: Recording) -> None:
    """Show colleagues' comments on the night, and a box for the user's own."""
    workspace = session.workspace()
    notes = workspace.store.notes
    for note in notes.at(recording, None):
        if note.author != workspace.actor.name:
            st.caption(f"{md(user_name(note.author))}: {md(note.text)}")

    def save(text: str) -> None:
        try:
            notes.write(recording, None, text)
        except InputError as error:
            show_error(error)
            return
        st.toast("The comment is saved.", icon=":material/check:")

    widgets.bound(
        st.text_area,
        "Your comment for the report",
        notes.own_text(recording, None),
        save,
        key=f"comment {recording.id}",
        max_chars=MAX_NOTE_LENGTH,
        disabled=not session.may(),
    )
    st.caption("It is saved when you click outside the box or download the report.")


def _show_what_a_reference_changes(recording: Recording, scoring: Scoring) -> None:
    n_epochs = counted(int((scoring.truth >= 0).sum()), "epoch")
    text = f"For everyone, models will be trained and tested on the **{n_epochs}** that a person staged here"
    if current := session.workspace().store.scorings.reference_of(recording):
        text += f", in place of the {(current.truth >= 0).sum():,} of {md(current.head.label)}, which is kept"
    st.markdown(
        f"{text}. Explore will measure this scoring, and results that used the night will be out of date."
    )
    if unreviewed := scoring.count(Origin.MODEL):
        st.warning(f"This leaves {counted(unreviewed, 'unreviewed epoch')} out of training and testing.")
    show_messages(coverage_of(recording, scoring).notes)


def _show_reference_button(recording: Recording, scoring: Scoring) -> None:
    def make_reference() -> str:
        set_reference(session.workspace(), recording.id, scoring.head.id)
        done = f"“{scoring.head.label}” is the reference of {recording.id}."
        return f"{done} To change that, use Edit on the Cohort page."

    if not scoring.has_truth or scoring.head.id == recording.reference:
        return
    tooltip = "The reference is the scoring that models learn from and are judged by."
    with st.popover("Make this the night's reference", disabled=not session.may(), help=tooltip):
        _show_what_a_reference_changes(recording, scoring)
        if st.button("Yes, change the reference", key=f"make reference {scoring.head.id}", type="primary"):
            forms.apply_change(make_reference)


def _show_agreement(scoring: Scoring, compared: Scoring) -> None:
    """Show how two scorings agree, if they overlap."""
    agreement = review.compare_scorings(scoring, compared)
    if not agreement.confusion.sum():
        return
    st.markdown(
        f"Against {md(compared.head.label)}, kappa is **{agreement.kappa:.3f}** "
        f"over the {counted(int(agreement.confusion.sum()), 'epoch')} that both have staged. "
        f"The two differ in {counted(int(agreement.differs.sum()), 'epoch')}."
    )
    show_chart(
        confusion_chart(agreement.confusion, agreement.classes, titles=("This scoring", _OTHER_SCORING))
    )


def _show_measures(recording: Recording, scoring: Scoring, compared: Scoring | None) -> None:
    ranges = ranges_of_scoring(scoring, recording)
    table = report_table(scoring, recording, ranges)
    if ranges:
        st.caption(RANGE_NOTE)
    if compared:
        heading = _OTHER_SCORING
        text = f"The other scoring is “{md(compared.head.label)}”, {origin_text(compared, recording)}."
        if coverage_of(recording, compared).is_partial:
            heading += " (partial)"
            st.warning(f"{text} Its measures are not those of the whole night.")
        else:
            st.caption(text)
        table.insert(len(table.columns) - 1, heading, report_table(compared, recording)["Value"])
    st.container(key="sleep-report").table(table.map(md), hide_index=True, border="horizontal")


def _show_transitions(recording: Recording, scoring: Scoring) -> None:
    counts = transitions_of_scoring(scoring, recording)
    st.markdown("**Transitions between stages**", help=TRANSITIONS)
    show_chart(transitions_figure(counts, TASKS[scoring.head.task].classes).chart)


def show_report(recording: Recording, scoring: Scoring, compared: Scoring | None) -> None:
    sentences = [f"This night was {origin_text(scoring, recording)}."]
    sentences += revision_notes(session.workspace(), scoring)
    st.markdown(" ".join(sentences))
    notes = notes_on_scoring(scoring, recording)
    show_messages([note for note in notes if note.code is Code.PARTLY_SCORED])
    show_messages([note for note in notes if note.code is not Code.PARTLY_SCORED], st.info)
    left, right = st.columns([7, 4], gap="large")
    with right:
        _show_downloads(recording, scoring)
        _show_comments(recording)
        _show_reference_button(recording, scoring)
        if compared:
            _show_agreement(scoring, compared)
        _show_transitions(recording, scoring)
    with left:
        _show_measures(recording, scoring, compared)
