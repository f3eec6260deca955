"""The controls and keys of a review."""

from typing import Any

import streamlit as st

from engine.domain.stages import STAGE_NAMES
from engine.store.notes import LONGEST
from engine.support.words import counted
from pages.night import actions
from pages.night.state import Shown, goes_by_certainty, range_start
from pages.shared import session, widgets

Keys = dict[str, tuple[str, Any]]
_PAGING: Keys = {"arrowleft": ("move", -1), "arrowright": ("move", 1)}
_REVIEWING: Keys = {
    **{key: ("stage", stage) for stage, keys in enumerate(("w0", "1", "2", "3", "r45")) for key in keys},
    "a": ("stage", actions.ARTEFACT),
    "enter": ("stage", None),
    "u": ("undo", None),
    "m": ("range", None),
    "n": ("next", "doubtful"),
}
_STAGES = dict(enumerate(STAGE_NAMES)) | {actions.ARTEFACT: "Artefact"}
KEY_HELP = (
    "**W 1 2 3 R** set the stage, **A** marks an artefact, **Enter** agrees, **U** undoes, "
    "**M** begins a range, **N** goes to the most doubtful."
)


def _can_review(now: Shown) -> bool:
    return bool(now.key and now.recording.has_signals and session.may())


def is_reviewing(now: Shown) -> bool:
    return bool(st.session_state.get("is_reviewing") and _can_review(now))


def keys(now: Shown) -> Keys:
    return _PAGING | _REVIEWING if is_reviewing(now) else _PAGING


def _show_range_form(now: Shown) -> None:
    def restage() -> None:
        first, last, stage = (st.session_state[f"range {part}"] for part in ("first", "last", "stage"))
        actions.restage_range(first - 1, last - 1, stage)
        st.session_state["range form"] = False

    start, count = range_start(now), now.recording.grid.count
    with st.form("range", border=False):
        first, last = st.columns(2)
        first.number_input(
            "From epoch", 1, count, 1 + (now.epoch if start is None else start), key="range first"
        )
        last.number_input("To epoch", 1, count, now.epoch + 1, key="range last")
        st.radio("Stage", list(_STAGES), format_func=_STAGES.__getitem__, horizontal=True, key="range stage")
        st.form_submit_button("Restage these", on_click=restage, type="primary")


def _show_note_form(now: Shown) -> None:
    notes = session.workspace().store.notes

    def save() -> None:
        notes.write(now.recording, now.epoch, st.session_state[key])
        st.session_state["note form"] = False

    key = f"note {now.recording.id} {now.epoch}"
    with st.form("note", border=False):
        own = notes.own_text(now.recording, now.epoch)
        st.text_area(f"Your note on epoch {now.epoch + 1:,}", own, max_chars=LONGEST, key=key)
        st.form_submit_button("Save the note", on_click=save, type="primary")
        st.caption("Colleagues see it, and the report prints it. Save it empty to remove it.")


def _progress(now: Shown) -> str:
    if (start := range_start(now)) is not None:
        return f":blue[The next stage fills the range from epoch {start + 1:,} to this one. **M** cancels.]"
    count = int(now.is_reviewed.sum())
    text = f"{count:,} reviewed ({100 * count // now.recording.grid.count} %)."
    if now.scoring and now.scoring.probabilistic and (latest := now.last_revised) is not None:
        text += (
            f" :violet[Your last step changed {counted(len(latest), 'other epoch')}; "
            f"{now.is_revised.sum():,} now differ from the model.]"
        )
    return text


def show_review(now: Shown) -> None:
    is_from_nothing = now.scoring is not None and now.scoring.head.is_from_nothing
    widgets.bound(
        st.toggle,
        "Score it yourself" if is_from_nothing else "Review and correct",
        is_reviewing(now),
        lambda on: st.session_state.update(is_reviewing=on),
        key="reviewing",
        disabled=not _can_review(now),
        help="Your stages become a scoring of your own; no other scoring changes.",
    )
    if not is_reviewing(now):
        return
    with st.container(horizontal=True, gap="xxsmall", key="stages"):
        for stage, name in _STAGES.items():
            st.button(name, key=f"set {name}", on_click=actions.act, args=("stage", stage))
        st.button("Agree", on_click=actions.act, args=("stage", None))
        st.button("Undo", on_click=actions.act, args=("undo", None))
        for label, show in (("Range", _show_range_form), ("Note", _show_note_form)):
            with st.popover(label, key=f"{label.lower()} form", on_change="rerun") as form:
                if form.open:
                    show(now)
    if now.scoring and now.scoring.probabilities is not None:
        widgets.bound(
            st.checkbox,
            "Least certain next",
            goes_by_certainty(now),
            actions.choose_order,
            key="order",
            help="First the epochs that a measure hangs on, then the least certain. Otherwise, in order.",
        )
        widgets.bound(
            st.checkbox,
            "Learn from my corrections",
            now.display.learns,
            actions.choose_learning,
            key="learns",
            help="Revises the epochs that nobody has reviewed. Those that you reviewed never change.",
        )
    st.caption(_progress(now))
