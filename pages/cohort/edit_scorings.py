"""A night's scorings: which is learned from, who made each, and adding or removing one."""

import pandas as pd
import streamlit as st

from engine.cohort.overview import origin_text
from engine.domain.stages import Origin
from engine.importing import editing
from engine.importing.plan import ImportPlan, PlannedNight
from engine.store.records import Recording, Scoring
from engine.support.errors import InputError
from engine.support.words import user_name
from pages.cohort import pending_import
from pages.shared import forms, session, url_state, widgets
from pages.shared.tables import table_height
from pages.shared.text import md
from pages.shared.uploading import save_uploads


def show(recording: Recording) -> None:
    scorings = session.workspace().store.scorings.of(recording.id)
    listing, adding = st.columns([2, 1], gap="large")
    with listing:
        if scorings:
            _show_list(recording, scorings)
            show_reference(recording)
            _show_one(recording, scorings)
        else:
            st.info("This night has no scoring yet.")
    with adding.form(f"add a hypnogram to {recording.id}"):
        files = st.file_uploader(
            "Add a hypnogram to this night", accept_multiple_files=True, disabled=not session.may()
        )
        forms.submit("Preview the hypnogram", lambda: _begin_adding(recording, files))


def _begin_adding(recording: Recording, files: list) -> str:
    if not files:
        raise InputError("Hypnogram", "no file was given", "Choose one first.")
    folder = save_uploads(files)
    night = PlannedNight(
        id=recording.id, person=recording.person, known=recording.id, hypnograms=sorted(folder.iterdir())
    )
    pending_import.begin(lambda **_: ImportPlan(nights=[night]), folder)
    url_state.put(cohort="add")
    return ""


def _show_list(recording: Recording, scorings: list[Scoring]) -> None:
    rows = [
        {
            "Scoring": scoring.head.label,
            "Labels": origin_text(scoring, recording).capitalize(),
            "Epochs": int((scoring.stages >= 0).sum()),
            "Added": f"{scoring.head.created[:10]}, {user_name(scoring.head.author)}",
        }
        for scoring in scorings
    ]
    st.dataframe(pd.DataFrame(rows), hide_index=True, height=table_height(len(rows), 6))


def show_reference(recording: Recording) -> None:
    """Only a scoring with some label of a person's can be learned from."""
    names = {}
    for scoring in session.workspace().store.scorings.of(recording.id):
        if scoring.has_truth or scoring.head.id == recording.reference:
            names[scoring.head.id] = scoring.head.label
            if scoring.origins.any():
                names[scoring.head.id] += f" (only its {(scoring.truth >= 0).sum():,} reviewed epochs count)"
    if names:
        widgets.bound(
            st.selectbox,
            "Reference scoring",
            recording.reference,
            lambda key: editing.set_reference(session.workspace(), recording.id, key),
            key="reference",
            options=list(names),
            format_func=names.get,
            placeholder="None",
            disabled=not session.may(),
        )


def _show_one(recording: Recording, scorings: list[Scoring]) -> None:
    by_id = {scoring.head.id: scoring for scoring in scorings}
    with st.expander("Remove a scoring, or mark it as automatic", key="one scoring"):
        chosen = st.selectbox(
            "Scoring",
            list(by_id),
            format_func=lambda key: by_id[key].head.label,
            key=f"one of {list(by_id)}",
        )
        scoring = by_id[chosen]
        with st.container(horizontal=True):
            if scoring.head.is_from_file and not scoring.count(Origin.REVIEWED):
                is_models = bool(scoring.count(Origin.MODEL))
                st.button(
                    "Mark as manual" if is_models else "Mark as automatic",
                    on_click=_set_maker,
                    args=(recording, chosen, Origin.SCORER if is_models else Origin.MODEL),
                    disabled=not session.may(),
                    help="Only people's labels are learned from and tested against.",
                )
            with st.popover("Remove", icon=":material/delete:", disabled=not session.may("admin")):
                st.write("If its file is still in the night's folder, the next import brings it back.")
                st.button(
                    f"Remove {md(scoring.head.name)} for everyone", on_click=_remove, args=(recording, chosen)
                )


def _set_maker(recording: Recording, key: str, origin: Origin) -> None:
    editing.set_scoring_origin(session.workspace(), recording.id, key, origin)


def _remove(recording: Recording, key: str) -> None:
    editing.remove_scoring(session.workspace(), recording.id, key)
    forms.queue_confirmation("The scoring is removed.")
    url_state.put(scoring=None, against=None)
