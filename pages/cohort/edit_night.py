"""A night's lights and its own attributes."""

import streamlit as st

from engine.importing import editing
from engine.importing.facts import format_time
from engine.reports.sleep_report import report_of_scoring
from engine.store.records import Recording, lights_of
from pages.cohort.attribute_form import show_attributes
from pages.shared import forms, session


def show(recording: Recording) -> None:
    _show_lights(recording)
    st.markdown("**Attributes of this night** :gray[· such as a treatment]")
    nights = session.workspace().store.cohort.recordings().values()
    show_attributes(
        f"night {recording.id}",
        recording.attributes,
        sorted({name for night in nights for name in night.attributes}),
        lambda texts: editing.set_night_attributes(session.workspace(), recording.id, texts),
    )


def _show_lights(recording: Recording) -> None:
    reference = session.workspace().store.scorings.reference_of(recording)
    lights = lights_of(recording, reference.head if reference else None)
    texts = ["" if at is None else format_time(recording, recording.grid.offset + at) for at in lights]
    span = f"It runs from {format_time(recording, 0)} to {format_time(recording, recording.grid.stop)}"
    example = "22:45"
    if recording.start is None:
        span, example = f"It has no start time, so give minutes from its start. {span}", "12.5"
    st.markdown(f"**Lights** :gray[· they bound the night's sleep measures. {span}.]")
    key = f"lights {recording.id} {texts}"
    with st.form(key, border=False):
        first, second, saving, *_ = st.columns(6, vertical_alignment="bottom")
        off = first.text_input("Lights-off", texts[0], key=f"{key} off", placeholder=f"Such as {example}")
        on = second.text_input("Lights-on", texts[1], key=f"{key} on", placeholder="Unknown")

        def change() -> str:
            editing.set_lights(session.workspace(), recording.id, off, on)
            return "The lights are saved."

        with saving:
            is_pressed = forms.submit_button("Save lights")
        if is_pressed:
            forms.apply_change(change)
    if reference:
        report = report_of_scoring(reference, recording)
        latency = "none" if report["sol_min"] is None else f"{report['sol_min']:.1f} min"
        st.caption(
            f"With these lights: recording time {report['trt_min']:.1f} min, sleep latency {latency}, "
            f"efficiency {report['sleep_efficiency_pct'] or 0:.1f} %."
        )
