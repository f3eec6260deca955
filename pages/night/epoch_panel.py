"""Show the panel beside the traces: this epoch's stage, probabilities, flags, notes and jumps to others."""

import numpy as np
import streamlit as st

from engine.charts.style import top_to_bottom
from engine.cohort.overview import calibration_notes
from engine.domain.stages import TASKS, Origin
from engine.quality.flags import flag_labels
from engine.scoring import ownership, review
from engine.store.records import Scoring, epoch_time
from engine.support.words import user_name
from pages.night import actions
from pages.night.state import NightView
from pages.shared import session, url_state
from pages.shared.figures import show_bars
from pages.shared.text import md

_ORIGIN_TEXTS = {
    Origin.SCORER: "Scored by a person.",
    Origin.MODEL: "Scored by a model, and not reviewed.",
    Origin.REVIEWED: "Reviewed by a person.",
}


def _stage_name(scoring: Scoring, stage: int) -> str:
    return TASKS[scoring.head.task].names(np.array([stage]))[0]


def _label_at(scoring: Scoring, epoch: int) -> str:
    if scoring.is_artefact[epoch]:
        return "Artefact"
    return _stage_name(scoring, scoring.stages[epoch])


def _show_arrow(step: int, icon: str, tooltip: str) -> None:
    st.button("", icon=icon, help=tooltip, key=f"move {step}", on_click=actions.perform, args=("move", step))


def _show_position(view: NightView) -> None:
    recording = view.recording
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False):
        _show_arrow(-1, ":material/chevron_left:", "Previous epoch (←)")
        st.markdown(
            f"**Epoch {view.epoch + 1:,}**  \n"
            f":gray[of {recording.grid.count:,} · {epoch_time(recording, view.epoch)}]",
            text_alignment="center",
            width="stretch",
        )
        _show_arrow(1, ":material/chevron_right:", "Next epoch (→)")


def _whose(scoring: Scoring) -> str:
    if ownership.is_own(session.workspace(), scoring):
        return "your"
    return f"{md(user_name(scoring.head.author))}'s"


def _origin_text(view: NightView, scoring: Scoring) -> str:
    """Return who or what gave this epoch its stage, as Markdown."""
    epoch = view.epoch
    if correction := view.corrections.get(epoch):
        time = correction.made[:16].replace("T", " ")
        text = f"Set by {md(user_name(scoring.head.author))}, {time}."
        if correction.previous >= 0:
            text += f" It was {_stage_name(scoring, correction.previous)}."
        return text
    if view.is_revised[epoch] and view.uncorrected:
        predicted = _stage_name(scoring, view.uncorrected.stages[epoch])
        return f":violet[Revised after {_whose(scoring)} corrections, from {predicted}.]"
    if scoring.is_artefact[epoch]:
        return "Marked by a person."
    if scoring.stages[epoch] < 0:
        return "Not scored."
    if view.recording.synthetic and scoring.origins[epoch] == Origin.SCORER:
        return "A synthetic label."
    return _ORIGIN_TEXTS[scoring.origins[epoch]]


def _show_probabilities(scoring: Scoring, epoch: int) -> None:
    if scoring.probabilities is None or np.isnan(scoring.probabilities[epoch, 0]):
        return
    classes = scoring.head.classes
    by_stage = {stage: scoring.probabilities[epoch, classes.index(stage)] for stage in top_to_bottom(classes)}
    show_bars(by_stage, {stage: f"{probability:.0%}" for stage, probability in by_stage.items()})


def _show_stage(view: NightView, scoring: Scoring) -> None:
    heading = _label_at(scoring, view.epoch)
    if view.compared:
        heading += f" :small[:gray[· other scoring:] {_label_at(view.compared, view.epoch)}]"
    st.markdown(f"#### {heading}", anchors=False)
    st.caption(_origin_text(view, scoring))
    _show_probabilities(scoring, view.epoch)


def show_epoch(view: NightView) -> None:
    """Show the epoch's number, time, stage and probabilities."""
    _show_position(view)
    with st.container(gap="xxsmall", key="stage"):
        if view.scoring:
            _show_stage(view, view.scoring)
    if message := st.session_state.pop("night_toast", None):
        st.toast(message)


def show_flags_and_notes(view: NightView) -> None:
    """Show the epoch's notes and quality flags. They come last, so that paging moves no button."""
    recording = view.recording
    store = session.workspace().store
    lines = []
    for note in reversed(store.notes.at(recording, view.epoch)):
        lines.append(f":blue[:material/sticky_note_2: {md(note.text)}] ({md(user_name(note.author))})")
    warnings = []
    for channel, flags in store.cohort.flags(recording.id).items():
        if labels := flag_labels(int(flags[view.epoch])):
            warnings.append(f"{channel}: {', '.join(labels)}")
    warnings.extend(calibration_notes(recording))
    for warning in warnings:
        lines.append(f":orange[:material/flag: {md(warning)}]")
    if recording.has_signals and not warnings:
        lines.append("No quality flags.")
    st.caption("  \n".join(lines))


def show_influential_epoch(view: NightView) -> None:
    """Say which sleep measure depends on this epoch, or else lead to the first epoch that one depends on."""
    if not view.scoring:
        return
    influential = review.influential_epochs(view.scoring, view.recording)
    if not influential:
        return
    in_view = [each for each in influential if each.epoch == view.epoch]
    first = (in_view or influential)[0]
    st.caption(f":orange[:material/priority_high:] {review.influential_epoch_note(first)}")
    if not in_view:
        st.button(
            "Check that epoch first", on_click=actions.perform, args=("go", first.epoch), width="stretch"
        )


def _show_next_in_list(view: NightView) -> None:
    """Offer the next epoch of the list from which the user came here, such as a confusion cell's."""
    title, positions = st.session_state.get("epoch_list", ("", []))
    position = (view.recording.id, view.epoch)
    if position not in positions:
        return
    number = positions.index(position) + 1
    if st.button(f"Next of the {md(title)} ({number:,}/{len(positions):,})", width="stretch"):
        recording_id, epoch = positions[number % len(positions)]
        url_state.put(night=recording_id, epoch=epoch + 1)
        st.rerun()


def show_jumps(view: NightView) -> None:
    """Show the controls that jump to another epoch."""
    with st.container(horizontal=True, gap="xxsmall", wrap=False):
        st.text_input(
            "Go to epoch or time",
            key="go to",
            placeholder="Go to epoch or time",
            label_visibility="collapsed",
            on_change=actions.go_to_typed_epoch,
        )
        kinds = list(actions.jump_targets(view))
        if kind := st.menu_button("Next", kinds or ["None"], disabled=not kinds, key="next kind"):
            actions.perform("next", kind)
            st.rerun()
    with st.container():  # It is always there, so that what follows keeps its place.
        if error := st.session_state.pop("go_to_error", None):
            st.error(md(error))
    _show_next_in_list(view)
