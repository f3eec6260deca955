"""Define what the Night page's buttons and fields do. Its keys are in viewer/actions.js."""

from typing import Any

import numpy as np
import streamlit as st

from engine.hosting.preferences import load_display_settings, save_display_settings
from engine.scoring import review
from engine.scoring.correcting import Corrector
from engine.scoring.edits import Edit, EditTarget, apply_edit
from engine.store.records import Scoring
from engine.support.arrays import Array
from engine.support.errors import InputError, error_message
from pages.night.state import NightView, current_view
from pages.shared import session, url_state

ARTEFACT = -1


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
        masks["Disagreement"] = view.is_different
    if scoring:
        masks["Stage transition"] = review.transitions(scoring)
        masks["Unscored epoch"] = (scoring.stages < 0) & ~view.is_reviewed
    masks["Revised epoch"] = view.is_revised
    masks["Epoch with a note"] = view.has_note
    return {label: mask for label, mask in masks.items() if mask.any()}


def show_epoch(view: NightView, epoch: int) -> None:
    epoch = int(np.clip(epoch, 0, view.recording.grid.count - 1))
    url_state.put(night=view.recording.id, epoch=epoch + 1)


def _show_epoch_if_any(view: NightView, epoch: int | None) -> None:
    if epoch is None:
        _queue_toast("There are no more epochs of this kind.")
    else:
        show_epoch(view, epoch)


def show_least_certain(*, skips: bool) -> None:
    """Go to the epoch to review next. With `skips`, the one in view waits if it was the suggested one."""
    view = current_view()
    position = (view.recording.id, view.epoch)
    if skips and st.session_state.get("suggested_epoch") == position:
        st.session_state.setdefault("skipped_epochs", set()).add(position)
    _show_epoch_if_any(view, _suggest_epoch(view, view.scoring) if view.scoring else None)


def perform(action: str, value: Any) -> None:
    """Carry out a button's move: by a number of epochs, to an epoch, or to the next of the `jump_targets`."""
    view = current_view()
    if action == "move":
        show_epoch(view, view.epoch + value)
    elif action == "go":
        show_epoch(view, value)
    else:
        _show_epoch_if_any(view, review.next_marked(jump_targets(view).get(value, np.empty(0)), view.epoch))


def set_range_start(view: NightView, epoch: int | None) -> None:
    st.session_state["range_start"] = (view.recording.id, epoch)


def own_copy_id(view: NightView) -> str | None:
    """Return the id of the scoring that takes the user's edits to the one in view."""
    if not view.scoring:
        return None
    return session.workspace().store.scorings.own_correction_id(view.scoring.head)


def show_own_copy(view: NightView, revised: list[int]) -> None:
    """Put the user's own copy of the scoring in view, and remember which epochs were just revised in it."""
    copy_id = own_copy_id(view)
    if copy_id in session.workspace().store.scorings.all():
        url_state.put(scoring=copy_id)
        st.session_state["last_revised"] = (copy_id, revised)


def _apply(view: NightView, edit_id: str, **fields: Any) -> None:
    """Apply an edit to the scoring in `view`, which is the view that the control was drawn for."""
    assert view.scoring
    workspace = session.workspace()
    edit = Edit(id=edit_id, target=EditTarget.of(workspace, view.recording, view.scoring), **fields)
    show_own_copy(view, apply_edit(workspace, edit, learns=view.display.learns))


def restage(view: NightView, edit_id: str, ends: tuple[int, int], stage: int, agrees: bool = False) -> None:
    """Give a stage to the epochs from one end to the other, and go on."""
    first, last = sorted(ends)
    _apply(view, edit_id, first=first, last=last, stage=stage, agrees=agrees)
    set_range_start(view, None)
    if view.reviews_by_certainty:
        show_least_certain(skips=False)
    else:
        show_epoch(view, last + 1)


def agree(view: NightView, edit_id: str) -> None:
    if view.scoring and view.scoring.stages[view.epoch] >= 0:
        restage(view, edit_id, (view.epoch, view.epoch), int(view.scoring.stages[view.epoch]), agrees=True)
    else:
        _queue_toast("This epoch has no stage to agree with.")


def undo(view: NightView, edit_id: str) -> None:
    steps = session.workspace().store.scorings.steps(own_copy_id(view) or "")
    if not steps:
        _queue_toast("There is nothing to undo.")
        return
    step = steps[-1]
    _apply(view, edit_id, first=step.first, last=step.last, undoes=step.id)
    show_epoch(view, step.first)


def go_to_typed_epoch() -> None:
    """Show the epoch whose number or time was typed. After a mistake, the field keeps its text."""
    text = st.session_state["go to"].strip()
    if not text:
        return
    view = current_view()
    try:
        show_epoch(view, review.parse_epoch(view.recording, text))
    except InputError as error:
        st.session_state["go_to_error"] = error_message(error, on_page=True)
        return
    st.session_state["go to"] = ""
    st.session_state["typed_jumps"] = st.session_state.get("typed_jumps", 0) + 1


def set_review_order(by_certainty: bool) -> None:
    change_display(by_certainty=by_certainty)
    if by_certainty:
        show_least_certain(skips=False)


def set_learning(learns: bool) -> None:
    """Switch learning from corrections on or off, and revise the user's own copy to match."""
    change_display(learns=learns)
    view = current_view()
    if view.scoring and view.corrections and view.scoring.head.author == session.workspace().actor.name:
        corrector = Corrector(session.workspace(), view.recording, view.scoring, learns)
        corrector.revise()
        show_own_copy(view, corrector.revised)
