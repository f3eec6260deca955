"""Draw the signal viewer: traces under an overview of the whole night, driven by keys and clicks."""

from pathlib import Path
from typing import Any

import streamlit as st

from engine.scoring.edits import EditTarget
from pages.night import actions
from pages.night.state import NightView, current_view
from pages.night.viewer.overview import overview_data
from pages.night.viewer.traces import signal_data
from pages.shared import session
from pages.shared.reconnection import connection_id
from pages.shared.scripts import component

_KEY = "viewer"
_ACKNOWLEDGED = "last request of the viewer"
_MAX_STEPS_SENT = 100
_component = component(
    "signal_viewer",
    Path(__file__).with_name("viewer.js"),
    html='<div class="night">'
    '<canvas id="overview" role="img" aria-label="Hypnogram and spectrogram"></canvas>'
    '<canvas id="spectrum" role="img" aria-label="The spectrum of this epoch"></canvas></div>'
    '<div class="page"><canvas id="traces" role="img" aria-label="The signals of this epoch"></canvas>'
    '<div id="hint" role="status"></div></div>',
)


def follow_browser() -> None:
    """Put in view what requests.js has asked for. A tab sends its last request again with every rerun."""
    request = (st.session_state.get(_KEY) or {}).get("request")
    if not request or request["connection"] != connection_id():
        return
    if request["id"] == st.session_state.get(_ACKNOWLEDGED):
        return
    view = current_view()
    if request["night"] == view.recording.id:
        saved = request["saved"]
        if saved and saved["copy"] == actions.own_copy_id(view):
            actions.show_own_copy(view, saved["revised"])
        if place := request["place"]:
            actions.set_range_start(view, place["rangeStart"])
            actions.show_epoch(view, place["epoch"])
        if place and place["seeksLeastCertain"]:
            actions.show_least_certain(skips=not saved)
    st.session_state[_ACKNOWLEDGED] = request["id"]


def _editing_data(view: NightView) -> dict[str, Any] | None:
    """Return what the browser needs to say exactly what an edit or an undo applies to."""
    if not view.scoring:
        return None
    workspace = session.workspace()
    copy_id = workspace.store.scorings.own_correction_id(view.scoring.head)
    steps = workspace.store.scorings.steps(copy_id)[-_MAX_STEPS_SENT:]
    return {
        "target": EditTarget.of(workspace, view.recording, view.scoring).model_dump(),
        "copy": copy_id,
        "stages": view.scoring.stages.tolist(),
        "steps": [step._asdict() for step in steps],
    }


def show_viewer(view: NightView, key_bindings: dict[str, tuple[str, Any]], *, is_reviewing: bool) -> None:
    data = {
        "user": session.actor().name,
        "night": view.recording.id,
        "epoch": view.epoch,
        "epochCount": view.recording.grid.count,
        "epochSeconds": view.recording.grid.seconds,
        **signal_data(view),
        **overview_data(view, is_reviewing=is_reviewing),
        "editing": _editing_data(view),
        "keys": key_bindings,
        "reviewsInOrder": not view.reviews_by_certainty,
        "rangeStart": view.range_start,
        "typedJumps": st.session_state.get("typed_jumps", 0),
        "connection": connection_id(),
        "acknowledged": st.session_state.get(_ACKNOWLEDGED),
    }
    _component(data=data, key=_KEY, on_request_change=lambda: None)
