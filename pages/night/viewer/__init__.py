"""The signal viewer: traces under the whole night's overview, driven by keys and clicks."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import streamlit as st

from engine.charts.night import TimeAxis
from engine.charts.style import top_to_bottom
from engine.cohort.sources import source_path
from engine.domain.stages import COLOURS, TASKS, task_with
from engine.features.slow_waves import share_within
from engine.recordings.montage import ranked_for_staging
from engine.scoring import review, viewer
from engine.scoring.display import DisplaySettings
from engine.store.fingerprint import signal_fingerprint
from engine.store.records import Recording, Scoring
from engine.support.errors import InputError
from engine.support.jsonable import to_jsonable
from pages.night.night_state import Shown, goes_by_certainty, range_start
from pages.shared import session
from pages.shared.scripts import clock_ticks, drawing_script, encoded, hypnogram_places
from pages.shared.text import show_error

_KEY = "viewer"
_MISSING = -32768
_component = st.components.v2.component(
    "signal_viewer",
    html='<div class="night">'
    '<canvas id="overview" role="img" aria-label="Hypnogram and spectrogram"></canvas>'
    '<canvas id="spectrum" role="img" aria-label="The spectrum of this epoch"></canvas></div>'
    '<canvas id="traces" role="img" aria-label="The signals of this epoch"></canvas>',
    css=Path(__file__).with_name("viewer.css").read_text(encoding="utf-8"),
    js=drawing_script(*(Path(__file__).with_name(f"{part}.js") for part in ("overview", "traces", "input"))),
)


@st.cache_resource(max_entries=40, show_spinner="Reading the night")
def _spectrogram(signals: str, _recording: Recording, path: Path) -> dict[str, Any] | None:
    found = viewer.night_spectrogram(_recording, path)
    return found and {
        "name": found[0],
        "levels": encoded(found[1]),
        "columns": found[1].shape[1],
        "top": viewer.SPECTROGRAM_TOP_HZ,
    }


def _hypnogram(scoring: Scoring) -> dict[str, Any]:
    task = TASKS[scoring.head.task]
    rows = top_to_bottom(task.classes)
    return {
        "name": scoring.head.label,
        "rows": rows,
        "colours": [COLOURS[row] for row in rows],
        "places": hypnogram_places(task, scoring.stages),
        "placeOfStage": hypnogram_places(task, np.arange(len(task.class_of_stage))),
    }


def _density(scoring: Scoring | None) -> dict[str, Any] | None:
    """An epoch that a person has reviewed is all of its stage."""
    if not scoring or scoring.probabilities is None:
        return None
    classes = scoring.head.classes
    known = task_with(classes).encode(scoring.stages)[:, None] == np.arange(len(classes))
    is_open = scoring.probabilistic.is_unreviewed[:, None] if scoring.probabilistic else False
    rows = top_to_bottom(classes)
    shares = np.where(is_open, scoring.probabilities, known)[:, list(map(classes.index, rows))]
    return {
        "shares": encoded((255 * shares).round().astype(np.uint8)),
        "colours": [COLOURS[r] for r in rows],
    }


def _marks(now: Shown, *, reviewing: bool) -> list[dict[str, Any]]:
    """A review's rows are there from its start, so that the traces never move under the scorer's eyes."""
    marks: list[dict[str, Any]] = []
    if now.scoring and now.other:
        differs = review.compare_scorings(now.scoring, now.other).differs
        marks.append({"name": "Differ", "epochs": np.flatnonzero(differs).tolist()})
    if (reviewed := np.flatnonzero(now.is_reviewed).tolist()) or reviewing:
        marks.append({"name": "Reviewed", "epochs": reviewed})
    revised = np.flatnonzero(now.is_revised).tolist()
    if revised or (reviewing and now.scoring and now.scoring.probabilistic):
        marks.append({"name": "Revised", "epochs": revised, "latest": now.last_revised})
    if noted := np.flatnonzero(now.has_note).tolist():
        marks.append({"name": "Notes", "epochs": noted})
    return marks


def _trace(
    trace: viewer.ViewerTrace, stretch: viewer.ViewerWindow, seconds: float, display: DisplaySettings
) -> dict[str, Any]:
    """As 16-bit steps about its centre, which halves what every key must wait for."""
    channel, known = trace.channel, trace.values[~np.isnan(trace.values)]
    low, high = (known.min(), known.max()) if len(known) else (0, 0)
    centre, unit = (low + high) / 2, max((high - low) / 65000, 1e-9)
    steps = np.nan_to_num(((trace.values - centre) / unit).round(), nan=_MISSING).astype("<i2")
    about = {"name": channel.name, "kind": channel.kind, "calibrated": channel.is_calibrated}
    about |= {"centre": float(centre), "unit": float(unit)}
    about["lane"] = display.lane(channel)._asdict()
    if (waves := trace.slow_waves) is not None:
        shares = [share_within(waves, epoch * seconds, (epoch + 1) * seconds) for epoch in stretch.epochs]
        about |= {"slowWaves": waves.round(2).tolist(), "slowShares": shares}
    return about | {"values": encoded(steps)}


def _spectrum(traces: list[viewer.ViewerTrace]) -> dict[str, Any] | None:
    """Of the best EEG among those shown."""
    spectra = {trace.channel: trace.spectra for trace in traces if trace.spectra is not None}
    if not spectra:
        return None
    lead = ranked_for_staging(spectra)[0]
    about = {"name": lead.name, "calibrated": lead.is_calibrated, "top": viewer.SPECTRUM_TOP_HZ}
    return about | {"decibels": to_jsonable(spectra[lead].round(1))}


def handle_actions(act: Callable[[str, Any], None]) -> None:
    """Carries out, in order and once each, what the user has typed and clicked."""
    for entry in (st.session_state.get(_KEY) or {}).get("actions") or []:
        if entry["number"] > st.session_state.get("acknowledged", 0):
            st.session_state["acknowledged"] = entry["number"]
            act(entry["action"], entry.get("value"))


def _signals(
    recording: Recording, stretch: viewer.ViewerWindow, display: DisplaySettings
) -> tuple[list[viewer.ViewerTrace], dict[str, Any] | None]:
    """The page's traces and the night's spectrogram, or else a message that says why there are none."""
    if not recording.has_signals:
        st.info("This night has hypnograms but no signals. Import its recording to see and review them.")
        return [], None
    path = source_path(session.workspace(), recording)
    try:
        traces = viewer.read_traces(recording, path, stretch, display)
        return traces, _spectrogram(signal_fingerprint(recording), recording, path)
    except InputError as error:
        show_error(error)
        return [], None


def show_viewer(now: Shown, keys: dict[str, tuple[str, Any]], *, reviewing: bool) -> None:
    recording, display = now.recording, now.display
    axis, stretch = TimeAxis.of(recording), viewer.ViewerWindow.around(recording, now.epoch, display)
    traces, spectrogram = _signals(recording, stretch, display)
    data = {
        "epoch": now.epoch,
        "count": recording.grid.count,
        "seconds": recording.grid.seconds,
        "stretch": {
            "first": stretch.epochs[0],
            "last": stretch.epochs[-1],
            "page": stretch.page_seconds,
            "start": stretch.start,
            "stop": stretch.stop,
        },
        "traces": [_trace(trace, stretch, recording.grid.seconds, display) for trace in traces],
        "spectrum": _spectrum(traces) if display.spectrum else None,
        "spectrogram": spectrogram,
        "hypnograms": [_hypnogram(scoring) for scoring in (now.scoring, now.other) if scoring],
        "density": _density(now.scoring) if display.hypnodensity else None,
        "marks": _marks(now, reviewing=reviewing),
        "ticks": clock_ticks(axis),
        "keys": keys,
        "inOrder": not goes_by_certainty(now),
        "rangeFrom": range_start(now),
        "jumps": st.session_state.get("jumps", 0),
        "acknowledged": st.session_state.get("acknowledged", 0),
    }
    _component(data=data, key=_KEY, on_actions_change=lambda: None)
