"""Show the form that scores stored or uploaded nights with a model."""

from typing import Any

import streamlit as st

from engine.cohort.freshness import is_scoring_current
from engine.cohort.inputs import no_signals_note
from engine.importing import uploads
from engine.importing.planning import plan_import
from engine.jobs.kinds.scoring import ScoreNights
from engine.staging.starter import STARTER, Starter
from engine.store.records import Recording, Scoring
from engine.store.results import SavedModel
from engine.support.errors import InputError
from pages.score.scored_nights import show_scored_nights
from pages.shared import jobs, session
from pages.shared.text import show_notes
from pages.shared.uploading import save_uploads


def _score_uploads(files: list[Any], model: SavedModel | None, model_name: str) -> None:
    workspace = session.workspace()
    folder = save_uploads(files)
    try:
        plan = plan_import(workspace, [folder], epoch_seconds=(model or Starter).epoch_seconds)
        if not any(planned.path for planned in plan.nights):
            cause = " ".join(["there is no recording among them.", *plan.problems])
            raise InputError("These files", cause, "Upload an EDF. Hypnograms are added on the Cohort page.")
    except InputError:
        uploads.discard_unused(workspace, folder)
        raise
    plan.needs_hypnograms = False
    request = ScoreNights(model=model.id if model else None, plan=plan, upload=folder.name)
    jobs.submit(request, f"Scoring uploads with {model_name}")


def _scorings_by(model_id: str, recordings: dict[str, Recording]) -> dict[str, Scoring]:
    """Return this model's scoring of each night, by recording id. A current one is preferred."""
    scorings = {}
    for scoring in session.workspace().store.scorings.all().values():
        head = scoring.head
        if head.based_on != model_id:
            continue
        if head.recording not in scorings or is_scoring_current(recordings[head.recording], head):
            scorings[head.recording] = scoring
    return scorings


def _show_form(model: SavedModel | None, recording_ids: list[str], preselected: list[str]) -> None:
    model_name = model.name if model else "the starter"
    with st.form("score", border=False, clear_on_submit=True):
        left, right = st.columns(2)
        selected = left.multiselect(
            "Nights in this workspace", recording_ids, preselected, placeholder="Choose nights"
        )
        files = right.file_uploader(
            "Or upload new recordings", accept_multiple_files=True, disabled=not session.may()
        )
        if not st.form_submit_button("Score", type="primary", disabled=not session.may()):
            return
        if selected:
            request = ScoreNights(model=model.id if model else None, recordings=selected)
            jobs.submit(request, f"Scoring with {model_name}")
        if files:
            _score_uploads(files, model, model_name)
        if selected or files:
            st.rerun()
        st.info("Choose or upload a night first.")


def show_scoring(model: SavedModel | None) -> None:
    """Show the form, and the nights that the model has scored. With `model` None, use the starter."""
    recordings = session.workspace().store.cohort.recordings()
    scorings = _scorings_by(model.id if model else STARTER, recordings)
    with_signals = [key for key, recording in recordings.items() if recording.has_signals]
    unscored = [key for key in with_signals if not recordings[key].reference and key not in scorings]
    _show_form(model, with_signals, unscored)
    if without_signals := sorted(recordings.keys() - with_signals):
        show_notes([no_signals_note(without_signals)])
    if scorings:
        show_scored_nights([(recordings[key], scoring) for key, scoring in reversed(scorings.items())])
