"""Draw the signal viewer: traces under an overview of the whole night, driven by keys and clicks."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import streamlit as st

from pages.night.state import NightView
from pages.night.viewer.overview import overview_data
from pages.night.viewer.traces import signal_data
from pages.shared.scripts import component

_KEY = "viewer"
_ACKNOWLEDGED = "last action of the viewer"
_component = component(
    "signal_viewer",
    Path(__file__).with_name("viewer.js"),
    html='<div class="night">'
    '<canvas id="overview" role="img" aria-label="Hypnogram and spectrogram"></canvas>'
    '<canvas id="spectrum" role="img" aria-label="The spectrum of this epoch"></canvas></div>'
    '<canvas id="traces" role="img" aria-label="The signals of this epoch"></canvas>',
)


def handle_actions(perform: Callable[[str, Any], None]) -> None:
    """Perform the actions that actions.js has sent, in order and once each."""
    state = st.session_state.get(_KEY) or {}
    for entry in state.get("actions") or []:
        if entry["number"] > st.session_state.get(_ACKNOWLEDGED, 0):
            st.session_state[_ACKNOWLEDGED] = entry["number"]
            perform(entry["action"], entry.get("value"))


def show_viewer(view: NightView, key_bindings: dict[str, tuple[str, Any]], *, is_reviewing: bool) -> None:
    data = {
        "epoch": view.epoch,
        "epochCount": view.recording.grid.count,
        "epochSeconds": view.recording.grid.seconds,
        **signal_data(view),
        **overview_data(view, is_reviewing=is_reviewing),
        "keys": key_bindings,
        "reviewsInOrder": not view.reviews_by_certainty,
        "rangeStart": view.range_start,
        "typedJumps": st.session_state.get("typed_jumps", 0),
        "acknowledged": st.session_state.get(_ACKNOWLEDGED, 0),
    }
    _component(data=data, key=_KEY, on_actions_change=lambda: None)
