"""Correcting what is known of a night and its person, without importing again."""

import streamlit as st

from engine.store.records import Recording
from pages.cohort import edit_channels, edit_night, edit_person, edit_scorings
from pages.shared import session, url_state, widgets

_PARTS = {
    "person": ("Person", edit_person.show),
    "night": ("Lights and attributes", edit_night.show),
    "scorings": ("Scorings", edit_scorings.show),
    "channels": ("Channels", edit_channels.show),
}


def show_editing(recordings: list[Recording]) -> None:
    nights = {recording.id: recording for recording in recordings}
    chosen = url_state.current("night", list(nights), "night")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        widgets.select(
            "Night",
            "night",
            chosen,
            list(nights),
            resets=["epoch", "scoring", "against"],
            width=440,
        )
        part = widgets.tabs("edit", {key: label for key, (label, _) in _PARTS.items()})
    if not session.may():
        st.info("Viewers cannot change these. Ask an analyst or an admin.")
    _PARTS[part][1](nights[chosen])
    st.caption(
        "What you set here stays through later imports. Results that it affects are marked as out of date."
    )
