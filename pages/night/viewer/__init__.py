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
from pages.night.state import Shown, goes_by_certainty, range_start
from pages.shared import session
from pages.shared.drawing import clock_ticks, encode_array, hypnogram_rows
from pages.shared.scripts import component
from pages.shared.text import show_error

_KEY = "viewer"
_MISSING = -32768
_component = component(
    "signal_viewer",
    Path(__file__).with_name("viewer.js"),
    html='<div class="night">'
    '<canvas id="overview" role="img" aria-label="Hypnogram and spectrogram"></canvas>'
    '<canvas id="spectrum" role="img" aria-label="The spectrum of this epoch"></canvas></div>'
    '<canvas id="traces" role="img" aria-label="The signals of this epoch"></canvas>',
)


@st.cache_resource(max_entries=40, show_spinner="Reading the night")
def _spectrogram(signals: str, _recording: Recording, path: Path) -> dict[str, Any] | None:
    found = viewer.night_spectrogram(_recording, path)
    return found and {
        "channel": found[0],
        "levels": encode_array(found[1]),
        "columns": found[1].shape[1],
        "maxHz": viewer.SPECTROGRAM_TOP_HZ,
    }


def _hypnogram(scoring: Scoring) -> dict[str, Any]:
    task = TASKS[scoring.head.task]
    rows = top_to_bottom(task.classes)
    return {
        "name": scoring.head.label,
        "stages": rows,
        "colours": [COLOURS[row] for row in rows],
        "rows": hypnogram_rows(task, scoring.stages),
        "rowOfStage": hypnogram_rows(task, np.arange(len(task.class_of_stage))),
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
        "probabilities": encode_array((255 * shares).round().astype(np.uint8)),
        "colours": [COLOURS[r] for r in rows],
    }


def _marks(now: Shown, *, reviewing: bool) -> list[dict[str, Any]]:
    """A review's rows are there from its start, so that the traces never move under the scorer's eyes."""
    marks: list[dict[str, Any]] = []
    if now.scoring and now.other:
        differs = review.compare_scorings(now.scoring, now.other).differs
        marks.append(
            {
                "kind": "differ",
                "label": "Differ",
                "highlighted": [],
                "epochs": np.flatnonzero(differs).tolist(),
            }
        )
    if (reviewed := np.flatnonzero(now.is_reviewed).tolist()) or reviewing:
        marks.append({"kind": "reviewed", "label": "Reviewed", "highlighted": [], "epochs": reviewed})
    revised = np.flatnonzero(now.is_revised).tolist()
    if revised or (reviewing and now.scoring and now.scoring.probabilistic):
        marks.append(
            {"kind": "revised", "label": "Revised", "epochs": revised, "highlighted": now.last_revised or []}
        )
    if noted := np.flatnonzero(now.has_note).tolist():
        marks.append({"kind": "notes", "label": "Notes", "highlighted": [], "epochs": noted})
    return marks


def _trace(
    trace: viewer.ViewerTrace, stretch: viewer.ViewerWindow, seconds: float, display: DisplaySettings
) -> dict[str, Any]:
    """As 16-bit steps about its centre, which halves what every key must wait for."""
    channel, known = trace.channel, trace.values[~np.isnan(trace.values)]
    low, high = (known.min(), known.max()) if len(known) else (0, 0)
    centre, unit = (low + high) / 2, max((high - low) / 65000, 1e-9)
    steps = np.nan_to_num(((trace.values - centre) / unit).round(), nan=_MISSING).astype("<i2")
    about = {"name": channel.name, "kind": channel.kind, "isCalibrated": channel.is_calibrated}
    about |= {"offset": float(centre), "resolution": float(unit)}
    about["lane"] = display.lane(channel)._asdict()
    if (waves := trace.slow_waves) is not None:
        shares = [share_within(waves, epoch * seconds, (epoch + 1) * seconds) for epoch in stretch.epochs]
        about |= {"slowWaves": waves.round(2).tolist(), "slowWaveShares": shares}
    return about | {"samples": encode_array(steps)}


def _spectrum(traces: list[viewer.ViewerTrace]) -> dict[str, Any] | None:
    """Of the best EEG among those shown."""
    spectra = {trace.channel: trace.spectra for trace in traces if trace.spectra is not None}
    if not spectra:
        return None
    lead = ranked_for_staging(spectra)[0]
    about = {"channel": lead.name, "isCalibrated": lead.is_calibrated, "maxHz": viewer.SPECTRUM_TOP_HZ}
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
        "epochCount": recording.grid.count,
        "epochSeconds": recording.grid.seconds,
        "stretch": {
            "firstEpoch": stretch.epochs[0],
            "lastEpoch": stretch.epochs[-1],
            "pageSeconds": stretch.page_seconds,
            "start": stretch.start,
            "stop": stretch.stop,
        },
        "traces": [_trace(trace, stretch, recording.grid.seconds, display) for trace in traces],
        "spectrum": _spectrum(traces) if display.spectrum else None,
        "spectrogram": spectrogram,
        "hypnograms": [_hypnogram(scoring) for scoring in (now.scoring, now.other) if scoring],
        "hypnodensity": _density(now.scoring) if display.hypnodensity else None,
        "marks": _marks(now, reviewing=reviewing),
        "ticks": clock_ticks(axis),
        "keys": keys,
        "reviewsInOrder": not goes_by_certainty(now),
        "rangeStart": range_start(now),
        "typedJumps": st.session_state.get("jumps", 0),
        "acknowledged": st.session_state.get("acknowledged", 0),
    }
    _component(data=data, key=_KEY, on_actions_change=lambda: None)
