"""Show the Edit tab, which corrects what is known of a night and its person without another import."""

import streamlit as st

from engine.store.records import Recording
from pages.cohort import attribute_types, edit_channels, edit_night, edit_person, edit_scorings
from pages.shared import session, url_state, widgets

_TABS = {
    "person": widgets.Tab("Person", edit_person.show),
    "night": widgets.Tab("Lights and attributes", edit_night.show),
    "scorings": widgets.Tab("Scorings", edit_scorings.show),
    "channels": widgets.Tab("Channels", edit_channels.show),
    "types": widgets.Tab("Attribute types", attribute_types.show),
}


def show_editing(recordings: list[Recording]) -> None:
    by_id = {recording.id: recording for recording in recordings}
    recording_id = url_state.current("night", list(by_id), "night")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        resets = ["epoch", "scoring", "against"]
        widgets.select("Night", "night", recording_id, list(by_id), resets=resets, width=440)
        tab = widgets.pick_tab("edit", _TABS)
    if not session.may():
        st.info("Viewers cannot change these. Ask an analyst or an admin.")
    tab.show(by_id[recording_id])
    st.caption(
        "What you set here stays through later imports. Results that it affects are marked as out of date."
    )
