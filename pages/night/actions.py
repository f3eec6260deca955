"""Define what the Night page's keys and buttons do."""

from typing import Any

import numpy as np
import streamlit as st

from engine.hosting.preferences import load_display_settings, save_display_settings
from engine.scoring import review
from engine.scoring.correcting import Corrector
from engine.store.records import Scoring
from engine.support.arrays import Array
from engine.support.errors import InputError, error_message
from pages.night.state import NightView, current_view
from pages.shared import session, url_state

ARTEFACT = -1
LEAST_CERTAIN = "least certain"


def _queue_toast(message: str) -> None:
    st.session_state["night_toast"] = message


def change_display(**changes: Any) -> None:
    """Change and store some of the user's display settings."""
    workspace = session.workspace()
    save_display_settings(workspace, load_display_settings(workspace).model_copy(update=changes))


def _suggest_epoch(view: NightView, scoring: Scoring) -> int | None:
    """Return the epoch to review next. Those that the user has skipped come back once no other is left."""
    skipped = st.session_state.setdefault("skipped_epochs", set())
    order = review.review_order(scoring, view.recording).tolist()
    candidates = [epoch for epoch in order if (view.recording.id, epoch) not in skipped]
    if not candidates:
        skipped.clear()
        candidates = order
    epoch = candidates[0] if candidates else None
    st.session_state["suggested_epoch"] = (view.recording.id, epoch)
    return epoch


def jump_targets(view: NightView) -> dict[str, Array]:
    """Return an (epochs,) mask for each kind of epoch that this night has, by its label in the Next menu."""
    scoring = view.scoring
    masks = {}
    if scoring and scoring.probabilistic:
        masks["Uncertain epoch"] = review.certainty(scoring) < review.UNCERTAIN_BELOW
    if scoring and view.compared:
        masks["Disagreement"] = review.compare_scorings(scoring, view.compared).differs
    if scoring:
        masks["Stage transition"] = review.transitions(scoring)
        masks["Unscored epoch"] = (scoring.stages < 0) & ~view.is_reviewed
    masks["Revised epoch"] = view.is_revised
    masks["Epoch with a note"] = view.has_note
    return {label: mask for label, mask in masks.items() if mask.any()}


def _next_epoch(view: NightView, kind: str) -> int | None:
    """Return the next epoch of a kind: LEAST_CERTAIN or one of the `jump_targets`."""
    if kind != LEAST_CERTAIN:
        return review.next_marked(jump_targets(view).get(kind, np.empty(0)), view.epoch)
    position = (view.recording.id, view.epoch)
    if st.session_state.get("suggested_epoch") == position:
        st.session_state.setdefault("skipped_epochs", set()).add(position)
    return _suggest_epoch(view, view.scoring) if view.scoring else None


def _corrector(view: NightView, scoring: Scoring) -> Corrector:
    return Corrector(session.workspace(), view.recording, scoring, view.display.learns)


def _show_corrected_copy(corrector: Corrector) -> None:
    """Put the user's own copy of the scoring in view, and remember which epochs were just revised in it."""
    copy_id = session.workspace().store.scorings.own_correction_id(corrector.scoring.head)
    url_state.put(scoring=copy_id)
    st.session_state["last_revised"] = (copy_id, corrector.revised)


def _restage(view: NightView, scoring: Scoring, stage: int, ends: tuple[int, int]) -> int:
    """Give a stage to the epochs from one end to the other, and return the epoch to go on to."""
    first, last = sorted(ends)
    st.session_state.pop("range_start", None)
    corrector = _corrector(view, scoring)
    corrector.restage(first, last, stage)
    _show_corrected_copy(corrector)
    if view.reviews_by_certainty:
        corrected = current_view()
        if corrected.scoring:
            suggested = _suggest_epoch(corrected, corrected.scoring)
            return last if suggested is None else suggested
    return last + 1


def _set_stage(view: NightView, scoring: Scoring, stage: int | None) -> int:
    """Stage this epoch or the open range, and return the epoch to go on to. None agrees with its stage."""
    start = view.epoch if view.range_start is None else view.range_start
    if stage is None:
        stage = int(scoring.stages[view.epoch])
        if start != view.epoch:
            _queue_toast("Choose a stage for the range.")
            return view.epoch
        if stage < 0:
            _queue_toast("This epoch has no stage to agree with.")
            return view.epoch
    return _restage(view, scoring, int(stage), (start, view.epoch))


def _undo(view: NightView, scoring: Scoring) -> int | None:
    corrector = _corrector(view, scoring)
    epoch = corrector.undo()
    if epoch is not None:
        _show_corrected_copy(corrector)
    return epoch


def _toggle_range(view: NightView) -> None:
    start = view.epoch if view.range_start is None else None
    st.session_state["range_start"] = (view.recording.id, start)


def _show_epoch(view: NightView, epoch: int) -> None:
    epoch = int(np.clip(epoch, 0, view.recording.grid.count - 1))
    url_state.put(night=view.recording.id, epoch=epoch + 1)


def perform(action: str, value: Any) -> None:
    """Carry out the action of a key or a button, and put the epoch that it leads to in view."""
    view = current_view()
    epoch: int | None = view.epoch
    if action == "move":
        epoch = view.epoch + int(value)
    elif action == "go":
        epoch = int(value)
    elif action == "next":
        epoch = _next_epoch(view, value)
    elif action == "range":
        _toggle_range(view)
    elif action == "stage" and view.scoring:
        epoch = _set_stage(view, view.scoring, value)
    elif action == "undo" and view.scoring:
        epoch = _undo(view, view.scoring)
    if epoch is not None:
        _show_epoch(view, epoch)
    elif action == "undo":
        _queue_toast("There is nothing to undo.")
    else:
        _queue_toast("There are no more epochs of this kind.")


def restage_range(first: int, last: int, stage: int) -> None:
    view = current_view()
    if view.scoring:
        _show_epoch(view, _restage(view, view.scoring, stage, (first, last)))


def go_to_typed_epoch() -> None:
    """Show the epoch whose number or time was typed. After a mistake, the field keeps its text."""
    text = st.session_state["go to"].strip()
    if not text:
        return
    view = current_view()
    try:
        _show_epoch(view, review.parse_epoch(view.recording, text))
    except InputError as error:
        st.session_state["go_to_error"] = error_message(error, on_page=True)
        return
    st.session_state["go to"] = ""
    st.session_state["typed_jumps"] = st.session_state.get("typed_jumps", 0) + 1


def set_review_order(by_certainty: bool) -> None:
    change_display(by_certainty=by_certainty)
    if by_certainty:
        perform("next", LEAST_CERTAIN)


def set_learning(learns: bool) -> None:
    """Switch learning from corrections on or off, and revise the user's own copy to match."""
    change_display(learns=learns)
    view = current_view()
    if view.scoring and view.corrections and view.scoring.head.author == session.workspace().actor.name:
        corrector = _corrector(view, view.scoring)
        corrector.revise()
        _show_corrected_copy(corrector)
