"""Show the controls and keys of a review."""

from typing import Any

import streamlit as st

from engine.domain.stages import STAGE_NAMES
from engine.store.corrections import new_edit_id
from engine.support.words import counted
from pages.night import actions, note_form
from pages.night.state import NightView, current_view
from pages.shared import session, url_state, widgets

KeyBindings = dict[str, tuple[str, Any]]
"""These are the arguments of `perform` in viewer/actions.js, by the browser's name of a key in lower case."""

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
    "n": ("next", None),
}
_STAGE_LABELS = dict(enumerate(STAGE_NAMES)) | {actions.ARTEFACT: "Artefact"}
_STAGE_KEYS = dict(zip(_STAGE_LABELS, "w123ra", strict=True))
KEY_HELP = (
    "**W 1 2 3 R** set the stage, **A** marks an artefact, **Enter** agrees, **U** undoes, "
    "**M** begins a range, and **N** goes to the least certain epoch."
)


def _can_review(view: NightView) -> bool:
    return bool(view.scoring_key and view.recording.has_signals and session.may())


def is_reviewing(view: NightView) -> bool:
    return bool(url_state.get("review") == "on" and _can_review(view))


def follow_own_version() -> None:
    """Keep a review on the user's own version of a scoring, as an edit would overwrite work that is unseen.

    A user who turns to another version only wants to read it, so that ends the review.
    """
    view = current_view()
    key_before = st.session_state.get("scoring last shown", view.scoring_key)
    key = view.scoring_key
    if is_reviewing(view) and view.own_version:
        if key == key_before:
            key = view.own_version.head.id
            url_state.put(scoring=key)
        else:
            url_state.put(review=None)
    st.session_state["scoring last shown"] = key


def key_bindings(view: NightView) -> KeyBindings:
    return _PAGING_KEYS | _REVIEW_KEYS if is_reviewing(view) else _PAGING_KEYS


def _restage_typed_range(view: NightView, edit_id: str) -> None:
    state = st.session_state
    actions.restage(view, edit_id, (state["range first"] - 1, state["range last"] - 1), state["range stage"])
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
        arguments = (view, new_edit_id())
        st.form_submit_button("Set the stage", on_click=_restage_typed_range, args=arguments, type="primary")


def _show_buttons(view: NightView) -> None:
    """Show a button for each key. viewer/keys.js takes over the clicks once it has loaded."""
    ends = (view.epoch if view.range_start is None else view.range_start, view.epoch)
    with st.container(horizontal=True, gap="xxsmall", key="stages"):
        for stage, label in _STAGE_LABELS.items():
            arguments = (view, new_edit_id(), ends, stage)
            st.button(label, key=f"press-{_STAGE_KEYS[stage]}", on_click=actions.restage, args=arguments)
        st.button("Agree", key="press-enter", on_click=actions.agree, args=(view, new_edit_id()))
        st.button("Undo", key="press-u", on_click=actions.undo, args=(view, new_edit_id()))
        with st.popover("Range", key="range form", on_change="rerun") as popover:
            if popover.open:
                _show_range_form(view)
        note_form.show_note_button(view)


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
    if not view.scoring or not view.scoring.probabilistic or view.last_revised is None:
        return text
    n_revised = int(view.is_revised.sum())
    if not n_revised:
        return f"{text} Every unreviewed epoch has the model's own stage."
    changed = counted(len(view.last_revised), "other epoch")
    return f"{text} :violet[Your last step changed {changed}, which leaves {n_revised:,} revised.]"


def show_review(view: NightView) -> None:
    """Show the switch that begins a review and, during one, its controls."""
    is_by_hand = view.scoring is not None and view.scoring.head.is_from_nothing
    widgets.bound(
        st.toggle,
        "Score it yourself" if is_by_hand else "Review and correct",
        is_reviewing(view),
        lambda is_on: url_state.put(review="on" if is_on else None),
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
    note_form.show_unsaved_notes(view)
