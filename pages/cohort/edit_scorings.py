"""Edit a night's scorings: choose the reference, mark one as automatic, add one or remove one."""

from typing import Any

import pandas as pd
import streamlit as st

from engine.cohort.overview import origin_text
from engine.domain.stages import Origin
from engine.importing import editing
from engine.importing.plan import ImportPlan, PlannedNight
from engine.store.records import Recording, Scoring
from engine.support.errors import InputError
from engine.support.words import counted, user_name
from pages.cohort.pending_import import begin_import
from pages.shared import forms, session, url_state, widgets
from pages.shared.tables import table_height
from pages.shared.text import md
from pages.shared.uploading import save_uploads


def _preview_hypnograms(recording: Recording, files: list[Any]) -> str:
    if not files:
        raise InputError("Hypnogram", "no file was given", "Choose one first.")
    folder = save_uploads(files)
    planned = PlannedNight(
        id=recording.id, person=recording.person, known=recording.id, hypnograms=sorted(folder.iterdir())
    )
    begin_import(lambda **_: ImportPlan(nights=[planned]), folder)
    url_state.put(cohort="add")
    return ""  # The preview takes the place of a confirmation.


def _show_table(recording: Recording, scorings: list[Scoring]) -> None:
    rows = [
        {
            "Scoring": scoring.head.label,
            "Origin": origin_text(scoring, recording).capitalize(),
            "Scored epochs": int((scoring.stages >= 0).sum()),
            "Added": f"{scoring.head.created[:10]}, {user_name(scoring.head.author)}",
        }
        for scoring in scorings
    ]
    st.dataframe(pd.DataFrame(rows), hide_index=True, height=table_height(len(rows), 6))


def pick_reference(recording: Recording) -> None:
    """Show the choice of reference scoring. Only one in which a person staged some epochs is offered."""
    labels = {}
    for scoring in session.workspace().store.scorings.of(recording.id):
        if scoring.has_truth or scoring.head.id == recording.reference:
            label = scoring.head.label
            if scoring.has_model_labels:
                label += f" (limited to its {counted(int((scoring.truth >= 0).sum()), 'reviewed epoch')})"
            labels[scoring.head.id] = label
    if labels:
        widgets.bound(
            st.selectbox,
            "Reference scoring",
            recording.reference,
            lambda scoring_id: editing.set_reference(session.workspace(), recording.id, scoring_id),
            key="reference",
            options=list(labels),
            format_func=labels.get,
            placeholder="None",
            disabled=not session.may(),
            help="Models are trained on the reference scoring and tested against it.",
        )


def _show_origin_button(recording: Recording, scoring: Scoring) -> None:
    label = "Mark as automatic"
    origin = Origin.MODEL
    if scoring.count(Origin.MODEL):
        label = "Mark as manual"
        origin = Origin.SCORER

    def mark() -> str:
        editing.set_scoring_origin(session.workspace(), recording.id, scoring.head.id, origin)
        return "The scoring's origin is saved."

    forms.button(
        label,
        mark,
        key=f"{label} {scoring.head.id}",
        disabled=not session.may(),
        help="Models are trained and tested only on epochs that a person scored.",
    )


def _show_removal(recording: Recording, scoring: Scoring) -> None:
    def remove() -> str:
        editing.remove_scoring(session.workspace(), recording.id, scoring.head.id)
        return "The scoring was removed."

    key = f"remove {scoring.head.id}"
    with st.popover("Remove", icon=":material/delete:", disabled=not session.may("admin"), key=key):
        st.write("If its file is still in the night's folder, the next import brings it back.")
        forms.button(
            f"Remove {md(scoring.head.name)} for everyone",
            remove,
            key=f"confirm {key}",
            then=lambda: url_state.put(scoring=None, against=None),
        )


def _show_scoring_actions(recording: Recording, scorings: list[Scoring]) -> None:
    by_id = {scoring.head.id: scoring for scoring in scorings}
    with st.expander("Remove a scoring, or mark it as automatic", key="one scoring"):
        scoring_id = st.selectbox(
            "Scoring",
            list(by_id),
            format_func=lambda key: by_id[key].head.label,
            key=f"one of {list(by_id)}",
        )
        scoring = by_id[scoring_id]
        with st.container(horizontal=True):
            if scoring.head.is_from_file and not scoring.count(Origin.REVIEWED):
                _show_origin_button(recording, scoring)
            _show_removal(recording, scoring)


def show(recording: Recording) -> None:
    scorings = session.workspace().store.scorings.of(recording.id)
    left, right = st.columns([2, 1], gap="large")
    with left:
        if scorings:
            _show_table(recording, scorings)
            pick_reference(recording)
            _show_scoring_actions(recording, scorings)
        else:
            st.info("This night has no scoring yet.")
    with right.form(f"add a hypnogram to {recording.id}"):
        files = st.file_uploader(
            "Add a hypnogram to this night", accept_multiple_files=True, disabled=not session.may()
        )
        forms.submit("Preview the hypnogram", lambda: _preview_hypnograms(recording, files))
