"""Edit a night's lights-off and lights-on times, and its own attributes."""

import streamlit as st

from engine.importing import editing
from engine.importing.facts import format_time
from engine.reports.sleep_report import report_of_scoring
from engine.store.records import Recording, Scoring, lights_of
from pages.cohort.attribute_form import show_attributes
from pages.shared import forms, session


def _lights_texts(recording: Recording, reference: Scoring | None) -> list[str]:
    """Return lights-off and lights-on as the user would type them. An unknown time is empty."""
    texts = []
    for seconds in lights_of(recording, reference.head if reference else None):
        texts.append("" if seconds is None else format_time(recording, recording.grid.offset + seconds))
    return texts


def _show_lights_form(recording: Recording, reference: Scoring | None) -> None:
    start = format_time(recording, 0)
    end = format_time(recording, recording.grid.stop)
    hint = f"The recording runs from {start} to {end}."
    example = "22:45"
    if recording.start is None:
        hint += " It has no start time, so give minutes from its start."
        example = "12.5"
    st.markdown(f"**Lights** :gray[· Sleep measures are taken from lights-off to lights-on. {hint}]")
    texts = _lights_texts(recording, reference)
    key = f"lights {recording.id} {texts}"
    with st.form(key, border=False):
        off_column, on_column, button_column, *_ = st.columns(6, vertical_alignment="bottom")
        off = off_column.text_input(
            "Lights-off", texts[0], key=f"{key} off", placeholder=f"Such as {example}"
        )
        on = on_column.text_input("Lights-on", texts[1], key=f"{key} on", placeholder="Unknown")

        def change() -> str:
            editing.set_lights(session.workspace(), recording.id, off, on)
            return "The times of the lights are saved."

        with button_column:
            is_submitted = forms.submit_button("Save lights")
        if is_submitted:
            forms.apply_change(change)


def _show_affected_measures(recording: Recording, reference: Scoring) -> None:
    report = report_of_scoring(reference, recording)
    latency = "undefined" if report["sol_min"] is None else f"{report['sol_min']:.1f} min"
    st.caption(
        f"With these times, the recording time is {report['trt_min']:.1f} min, the sleep latency is "
        f"{latency} and the sleep efficiency is {report['sleep_efficiency_pct'] or 0:.1f} %."
    )


def show(recording: Recording) -> None:
    store = session.workspace().store
    reference = store.scorings.reference_of(recording)
    _show_lights_form(recording, reference)
    if reference:
        _show_affected_measures(recording, reference)
    st.markdown("**Attributes of this night** :gray[· These can differ between nights, as a treatment does.]")
    names: set[str] = set()
    for other in store.cohort.recordings().values():
        names.update(other.attributes)
    show_attributes(
        f"night {recording.id}",
        recording.attributes,
        sorted(names),
        lambda texts: editing.set_night_attributes(session.workspace(), recording.id, texts),
    )
