"""Beside the traces: this epoch's stage, probabilities, flags and notes, and the ways to others."""

import numpy as np
import streamlit as st

from engine.charts.style import top_to_bottom
from engine.cohort.overview import calibration_notes
from engine.domain.stages import TASKS, Origin
from engine.quality.flags import flag_labels
from engine.scoring import review
from engine.store.records import Scoring, epoch_time
from engine.support.words import user_name
from pages.night import actions
from pages.night.state import Shown
from pages.shared import session, url_state
from pages.shared.figures import show_bars
from pages.shared.text import md

_ORIGINS = ("Scored by a person.", "A model's label, not reviewed.", "Reviewed by a person.")


def _stage_name(scoring: Scoring, stage: int) -> str:
    return TASKS[scoring.head.task].names(np.array([stage]))[0]


def _show_place(now: Shown) -> None:
    recording = now.recording
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False):
        arrow = {"icon": ":material/chevron_left:", "help": "Previous epoch (←)", "key": "previous epoch"}
        st.button("", on_click=actions.act, args=("move", -1), **arrow)  # type: ignore[arg-type]
        st.markdown(
            f"**Epoch {now.epoch + 1:,}**  \n"
            f":gray[of {recording.grid.count:,} · {epoch_time(recording, now.epoch)}]",
            text_alignment="center",
            width="stretch",
        )
        arrow = {"icon": ":material/chevron_right:", "help": "Next epoch (→)", "key": "next epoch"}
        st.button("", on_click=actions.act, args=("move", 1), **arrow)  # type: ignore[arg-type]


def _whose(now: Shown, scoring: Scoring) -> str:
    epoch = now.epoch
    if made := now.corrections.get(epoch):
        was = f"Was {_stage_name(scoring, made.previous)}; set" if made.previous >= 0 else "Set"
        return f"{was} by {md(user_name(scoring.head.author))}, {made.made[:16].replace('T', ' ')}."
    if now.is_revised[epoch] and now.before_review:
        said = _stage_name(scoring, now.before_review.stages[epoch])
        return f":violet[Revised from your corrections; the model said {said}.]"
    if scoring.stages[epoch] < 0:
        return "Not scored."
    if now.recording.synthetic and scoring.origins[epoch] == Origin.SCORER:
        return "A synthetic label."
    return _ORIGINS[scoring.origins[epoch]]


def _show_stage(now: Shown, scoring: Scoring) -> None:
    epoch, name = now.epoch, _stage_name(scoring, scoring.stages[now.epoch])
    if scoring.stages[epoch] < 0 and now.is_reviewed[epoch]:
        name = "Artefact"
    if now.other:
        name += f" :small[:gray[· the other says] {_stage_name(now.other, now.other.stages[epoch])}]"
    st.markdown(f"#### {name}", anchors=False)
    st.caption(_whose(now, scoring))
    if scoring.probabilities is not None and not np.isnan(scoring.probabilities[epoch, 0]):
        chances = dict(zip(scoring.head.classes, scoring.probabilities[epoch], strict=True))
        show_bars(
            {name: chances[name] for name in top_to_bottom(list(chances))},
            {name: f"{p:.0%}" for name, p in chances.items()},
        )


def show_epoch(now: Shown) -> None:
    _show_place(now)
    with st.container(gap="xxsmall", key="stage"):
        if now.scoring:
            _show_stage(now, now.scoring)
    if message := st.session_state.pop("night_message", None):
        st.toast(message)


def show_remarks(now: Shown) -> None:
    """What varies from epoch to epoch comes last, so that no button moves while the night is paged."""
    recording, store = now.recording, session.workspace().store
    flagged = [
        f"{name}: {', '.join(words)}"
        for name, values in store.cohort.flags(recording.id).items()
        if (words := flag_labels(int(values[now.epoch])))
    ]
    lines = [f":orange[:material/flag: {md(text)}]" for text in flagged + calibration_notes(recording)]
    if recording.has_signals and not lines:
        lines.append("No quality flags.")
    for note in store.notes.at(recording, now.epoch):
        lines.insert(0, f":blue[:material/sticky_note_2: {md(note.text)}] ({md(user_name(note.author))})")
    st.caption("  \n".join(lines))


def show_hinge(now: Shown) -> None:
    hinges = review.influential_epochs(now.scoring, now.recording) if now.scoring else []
    if not hinges:
        return
    hinge = next((hinge for hinge in hinges if hinge.epoch == now.epoch), hinges[0])
    st.caption(f":orange[:material/priority_high:] {review.influential_epoch_note(hinge)}")
    if hinge.epoch != now.epoch:
        st.button("Check that epoch first", on_click=actions.act, args=("go", hinge.epoch), width="stretch")


def show_jumps(now: Shown) -> None:
    with st.container(horizontal=True, gap="xxsmall", wrap=False):
        st.text_input(
            "Go to epoch or time",
            key="go to",
            placeholder="Go to epoch or time",
            label_visibility="collapsed",
            on_change=lambda: actions.go_to(text) if (text := st.session_state["go to"].strip()) else None,
        )
        kinds = list(actions.marked_as(now))
        kind = st.menu_button("Next", kinds or ["None"], disabled=not kinds, key="next kind")
        if kind:
            actions.act("next", kind)
            st.rerun()
    with st.container():
        if problem := st.session_state.pop("go_error", None):
            st.error(md(problem))
    title, listed = st.session_state.get("epoch_list", ("", []))
    if (here := (now.recording.id, now.epoch)) in listed:
        at = listed.index(here)
        night, epoch = listed[(at + 1) % len(listed)]
        if st.button(f"Next of the {md(title)} ({at + 1:,}/{len(listed):,})", width="stretch"):
            url_state.put(night=night, epoch=epoch + 1)
            st.rerun()
