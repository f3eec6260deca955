"""Show the controls and keys of a review."""

from typing import Any

import streamlit as st

from engine.domain.stages import STAGE_NAMES
from engine.store.notes import MAX_NOTE_LENGTH
from engine.support.words import counted
from pages.night import actions
from pages.night.state import NightView
from pages.shared import session, widgets

KeyBindings = dict[str, tuple[str, Any]]
"""These are the arguments of `actions.perform`, by the browser's name of a key in lower case."""

_PAGING_KEYS: KeyBindings = {"arrowleft": ("move", -1), "arrowright": ("move", 1)}
_REVIEW_KEYS: KeyBindings = {
    **dict.fromkeys("w0", ("stage", STAGE_NAMES.index("W"))),
    "1": ("stage", STAGE_NAMES.index("N1")),
    "2": ("stage", STAGE_NAMES.index("N2")),
    "3": ("stage", STAGE_NAMES.index("N3")),
    **dict.fromkeys("r45", ("stage", STAGE_NAMES.index("REM"))),
    "a": ("stage", actions.ARTEFACT),
    "enter": ("stage", None),
    "u": ("undo", None),
    "m": ("range", None),
    "n": ("next", actions.LEAST_CERTAIN),
}
_STAGE_LABELS = dict(enumerate(STAGE_NAMES)) | {actions.ARTEFACT: "Artefact"}
KEY_HELP = (
    "**W 1 2 3 R** set the stage, **A** marks an artefact, **Enter** agrees, **U** undoes, "
    "**M** begins a range, and **N** goes to the least certain epoch."
)


def _can_review(view: NightView) -> bool:
    return bool(view.scoring_key and view.recording.has_signals and session.may())


def is_reviewing(view: NightView) -> bool:
    return bool(st.session_state.get("is_reviewing") and _can_review(view))


def key_bindings(view: NightView) -> KeyBindings:
    return _PAGING_KEYS | _REVIEW_KEYS if is_reviewing(view) else _PAGING_KEYS


def _restage_typed_range() -> None:
    state = st.session_state
    actions.restage_range(state["range first"] - 1, state["range last"] - 1, state["range stage"])
    state["range form"] = False


def _show_range_form(view: NightView) -> None:
    count = view.recording.grid.count
    start = view.epoch if view.range_start is None else view.range_start
    with st.form("range", border=False):
        left, right = st.columns(2)
        left.number_input("From epoch", 1, count, start + 1, key="range first")
        right.number_input("To epoch", 1, count, view.epoch + 1, key="range last")
        stages = list(_STAGE_LABELS)
        st.radio("Stage", stages, format_func=_STAGE_LABELS.__getitem__, horizontal=True, key="range stage")
        st.form_submit_button("Set the stage", on_click=_restage_typed_range, type="primary")


def _show_note_form(view: NightView) -> None:
    notes = session.workspace().store.notes
    key = f"note {view.recording.id} {view.epoch}"

    def save() -> None:
        notes.write(view.recording, view.epoch, st.session_state[key])
        st.session_state["note form"] = False

    with st.form("note", border=False):
        text = notes.own_text(view.recording, view.epoch)
        st.text_area(f"Your note on epoch {view.epoch + 1:,}", text, max_chars=MAX_NOTE_LENGTH, key=key)
        st.form_submit_button("Save the note", on_click=save, type="primary")
        st.caption("Colleagues see the note, and the report prints it. To remove it, save it empty.")


def _show_buttons(view: NightView) -> None:
    with st.container(horizontal=True, gap="xxsmall", key="stages"):
        for stage, label in _STAGE_LABELS.items():
            st.button(label, key=f"set {label}", on_click=actions.perform, args=("stage", stage))
        st.button("Agree", on_click=actions.perform, args=("stage", None))
        st.button("Undo", on_click=actions.perform, args=("undo", None))
        with st.popover("Range", key="range form", on_change="rerun") as popover:
            if popover.open:
                _show_range_form(view)
        with st.popover("Note", key="note form", on_change="rerun") as popover:
            if popover.open:
                _show_note_form(view)


def _show_model_options(view: NightView) -> None:
    widgets.bound(
        st.checkbox,
        "Least certain next",
        view.reviews_by_certainty,
        actions.set_review_order,
        key="order",
        help="After each stage, go to an epoch that a sleep measure depends on, or else to the least certain "
        "one. Without this, the review goes on in order.",
    )
    widgets.bound(
        st.checkbox,
        "Learn from my corrections",
        view.display.learns,
        actions.set_learning,
        key="learns",
        help="After each correction, the model revises the epochs that nobody has reviewed. "
        "Those that you reviewed never change.",
    )


def _progress_text(view: NightView) -> str:
    if view.range_start is not None:
        first = view.range_start + 1
        return f":blue[The next stage fills the range from epoch {first:,} to this one. **M** cancels.]"
    reviewed = int(view.is_reviewed.sum())
    text = f"{reviewed:,} reviewed ({100 * reviewed // view.recording.grid.count} %)."
    if view.scoring and view.scoring.probabilistic and view.last_revised is not None:
        text += (
            f" :violet[Your last step changed {counted(len(view.last_revised), 'other epoch')}; "
            f"{view.is_revised.sum():,} now differ from the model.]"
        )
    return text


def show_review(view: NightView) -> None:
    """Show the switch that begins a review and, during one, its controls."""
    is_by_hand = view.scoring is not None and view.scoring.head.is_from_nothing
    widgets.bound(
        st.toggle,
        "Score it yourself" if is_by_hand else "Review and correct",
        is_reviewing(view),
        lambda is_on: st.session_state.update(is_reviewing=is_on),
        key="reviewing",
        disabled=not _can_review(view),
        help="Your stages are saved as a scoring of your own. No other scoring changes.",
    )
    if not is_reviewing(view):
        return
    _show_buttons(view)
    if view.scoring and view.scoring.probabilities is not None:
        _show_model_options(view)
    st.caption(_progress_text(view))
