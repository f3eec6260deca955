"""Step through the differences between two scorings, and settle them in the user's own."""

from typing import Any

import numpy as np
import streamlit as st

from engine.scoring import ownership, review, settling
from engine.scoring.correcting import Corrector
from engine.store.corrections import CorrectionStep, new_edit_id, stage_name_in
from engine.store.records import Scoring
from engine.support.arrays import Array
from engine.support.hashing import stable_hash
from engine.support.words import counted, user_name
from pages.night.state import NO_SCORING_KEY, NightView, current_view
from pages.shared import session, url_state
from pages.shared.text import md

_BUTTON_WIDTH = 120
_COUNT_WIDTH = 165
"""With fixed widths, no button moves under the pointer from one difference to the next."""


def _show_next(after: int) -> None:
    view = current_view()
    if view.differences and (epoch := review.next_marked(view.is_different, after)) is not None:
        url_state.put(epoch=epoch + 1)


def _show_previous() -> None:
    view = current_view()
    epochs = np.flatnonzero(view.is_different)
    if len(epochs):
        url_state.put(epoch=epochs[np.searchsorted(epochs, view.epoch) - 1] + 1)


def begin_comparing(view: NightView, other: Scoring) -> None:
    url_state.put(night=view.recording.id, scoring=view.scoring_key, against=other.head.id)
    _show_next(after=-1)


def _corrector(view: NightView) -> Corrector:
    assert view.scoring
    return Corrector(session.workspace(), view.recording, view.scoring, view.display.learns)


def _settle(view: NightView, epochs: Array, stages: Array, against: Scoring | None, edit_id: str) -> None:
    copy_id = _corrector(view).settle(epochs, stages, against, edit_id)
    url_state.put(night=view.recording.id, scoring=copy_id)
    st.session_state["last_settled"] = edit_id
    _show_next(after=view.epoch)


def settle_button(
    label: str, view: NightView, epochs: Array, stages: Array, *, against: Scoring | None, **options: Any
) -> None:
    """Show a button that gives the epochs these stages.

    Its key names them, so that a click that comes late or twice cannot reach the next difference's button.
    """
    identity = stable_hash(label, view.scoring_key, epochs.tolist(), stages.tolist())
    st.button(
        label,
        key=f"settle {identity}",
        on_click=_settle,
        args=(view, epochs, stages, against, new_edit_id()),
        **options,
    )


def _name_of(other: Scoring) -> str:
    """Return a short name for the other scoring, as Markdown."""
    if other.head.kind == "corrected" and not ownership.is_own(session.workspace(), other):
        return f"{md(user_name(other.head.author))}'s"
    return "the other's"


def _show_choice(view: NightView, scoring: Scoring, other: Scoring) -> None:
    """Show the two stages of the epoch in view. An epoch that nobody has scored has none to keep."""
    epochs = np.array([view.epoch])
    own_stage = scoring.stages[epochs]
    other_stage = settling.stages_to_take(scoring, other)[epochs]
    if own_stage[0] >= 0 or scoring.is_artefact[view.epoch]:
        label = f"Keep {stage_name_in(scoring, own_stage[0])}"
        settle_button(label, view, epochs, own_stage, against=other, width=_BUTTON_WIDTH)
    else:
        st.button("Not scored", disabled=True, width=_BUTTON_WIDTH)
    label = f"Take {_name_of(other)} {stage_name_in(scoring, other_stage[0])}"
    settle_button(label, view, epochs, other_stage, against=other)


def _show_choice_for_all(
    view: NightView, scoring: Scoring, other: Scoring, found: settling.Differences
) -> None:
    other_stages = settling.stages_to_take(scoring, other)
    name = _name_of(other)
    options: dict[str, Any] = {"against": other, "width": "stretch"}
    # A new key closes the popover once its choice has been applied.
    with st.popover("Settle all", key=f"settle all {scoring.digest} {len(found.unsettled)}"):
        label = f"Take {name} stage in every difference"
        settle_button(label, view, found.takeable, other_stages[found.takeable], **options)
        if len(found.keepable) and len(found.keepable) < len(found.unsettled):
            label = f"Take {name} stage only in unscored and unreviewed epochs"
            settle_button(label, view, found.unreviewed, other_stages[found.unreviewed], **options)
        if len(found.keepable):
            label = f"Keep this scoring's stage in {counted(len(found.keepable), 'difference')}"
            settle_button(label, view, found.keepable, scoring.stages[found.keepable], **options)
        st.caption(
            "The result is saved in your own scoring, and the other does not change. "
            "Only stages that a person gave are taken or kept. One Undo takes it all back."
        )


def _undo(view: NightView, step: CorrectionStep, edit_id: str) -> None:
    _corrector(view).undo(edit_id=edit_id, step_id=step.id)
    url_state.put(night=view.recording.id, epoch=step.first + 1)


def show_undo(view: NightView) -> None:
    """Offer to take back the user's latest step, if it was made in this row."""
    workspace = session.workspace()
    if not view.scoring or not ownership.is_own(workspace, view.scoring) or not session.may():
        return
    steps = workspace.store.scorings.steps(view.scoring.head.id)
    if not steps:
        return
    step = steps[-1]
    settles_difference = view.differences and view.corrections[step.first].against
    if settles_difference or step.id == st.session_state.get("last_settled"):
        st.space("stretch")
        arguments = (view, step, new_edit_id())
        st.button("Undo", icon=":material/undo:", key=f"unsettle {step.id}", on_click=_undo, args=arguments)


def _count_text(view: NightView, other: Scoring, found: settling.Differences) -> str:
    n_unsettled = len(found.unsettled)
    if view.epoch in found.unsettled:
        number = np.searchsorted(found.unsettled, view.epoch) + 1
        return f"**Difference {number:,} of {n_unsettled:,}**"
    if n_unsettled:
        return f"**{counted(n_unsettled, 'difference')}**"
    text = f":green[:material/check:] No difference from {_name_of(other)} stages is left."
    if found.n_settled:
        text += f" This scoring's stage was kept in {counted(found.n_settled, 'epoch')}."
    return text


def show_differences(view: NightView) -> None:
    scoring = view.scoring
    other = view.compared
    found = view.differences
    assert scoring and other and found
    st.button(
        "",
        icon=":material/close:",
        help="End the comparison",
        key="end comparison",
        on_click=lambda: url_state.put(against=NO_SCORING_KEY),
        type="tertiary",
    )
    if not len(found.unsettled):
        st.markdown(_count_text(view, other, found), width="content")
        return
    st.markdown(_count_text(view, other, found), width=_COUNT_WIDTH)
    st.button("Previous", key="previous difference", on_click=_show_previous)
    st.button("Next difference", on_click=lambda: _show_next(current_view().epoch))
    if session.may() and view.recording.has_signals:
        if view.epoch in found.unsettled:
            _show_choice(view, scoring, other)
        _show_choice_for_all(view, scoring, other, found)
        st.markdown(":small[:gray[Only your scoring changes.]]", width="content")
