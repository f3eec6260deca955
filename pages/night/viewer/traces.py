"""Prepare the data from which the viewer draws a night's signals: traces, spectra and the spectrogram."""

from pathlib import Path
from typing import Any

import numpy as np
import streamlit as st

from engine.cohort.sources import source_path
from engine.features.slow_waves import share_within
from engine.recordings.montage import ranked_for_staging
from engine.scoring import viewer
from engine.scoring.viewer import ViewerTrace, ViewerWindow
from engine.store.fingerprint import signal_fingerprint
from engine.store.records import Recording
from engine.support.arrays import Array
from engine.support.errors import InputError
from engine.support.jsonable import to_jsonable
from pages.night.state import NightView
from pages.shared import session
from pages.shared.drawing import encode_array
from pages.shared.text import show_error

_MISSING_SAMPLE = -32768
_QUANTISATION_LEVELS = 65000
_MIN_RESOLUTION = 1e-9


@st.cache_resource(max_entries=40, show_spinner="Reading the night")
def _spectrogram(fingerprint: str, _recording: Recording, path: Path) -> dict[str, Any] | None:
    spectrogram = viewer.night_spectrogram(_recording, path)
    if spectrogram is None:
        return None
    channel, levels = spectrogram
    return {
        "channel": channel,
        "levels": encode_array(levels),
        "columns": levels.shape[1],
        "maxHz": viewer.SPECTROGRAM_TOP_HZ,
    }


def _quantise(values: Array) -> dict[str, Any]:
    """Return a signal as 16-bit steps about its centre, which halves the data that each key waits for."""
    known = values[~np.isnan(values)]
    if not len(known):
        known = np.zeros(1)
    offset = (known.min() + known.max()) / 2
    resolution = max((known.max() - known.min()) / _QUANTISATION_LEVELS, _MIN_RESOLUTION)
    steps = np.nan_to_num(((values - offset) / resolution).round(), nan=_MISSING_SAMPLE).astype("<i2")
    return {"samples": encode_array(steps), "offset": float(offset), "resolution": float(resolution)}


def _trace(view: NightView, window: ViewerWindow, trace: ViewerTrace) -> dict[str, Any]:
    channel = trace.channel
    data = {
        "name": channel.name,
        "kind": channel.kind,
        "isCalibrated": channel.is_calibrated,
        "lane": view.display.lane(channel)._asdict(),
        **_quantise(trace.values),
    }
    waves = trace.slow_waves
    if waves is not None:
        seconds = view.recording.grid.seconds
        data["slowWaves"] = waves.round(2).tolist()
        data["slowWaveShares"] = [
            share_within(waves, epoch * seconds, (epoch + 1) * seconds) for epoch in window.epochs
        ]
    return data


def _spectrum(traces: list[ViewerTrace]) -> dict[str, Any] | None:
    """Return each epoch's spectrum of the EEG channel that suits staging best among those shown."""
    spectra = {trace.channel: trace.spectra for trace in traces if trace.spectra is not None}
    if not spectra:
        return None
    channel = ranked_for_staging(spectra)[0]
    return {
        "channel": channel.name,
        "isCalibrated": channel.is_calibrated,
        "maxHz": viewer.SPECTRUM_TOP_HZ,
        "decibels": to_jsonable(spectra[channel].round(1)),
    }


def _read_signals(view: NightView, window: ViewerWindow) -> tuple[list[ViewerTrace], dict[str, Any] | None]:
    """Return the window's traces and the night's spectrogram, or show why there are none."""
    recording = view.recording
    if not recording.has_signals:
        st.info("This night has hypnograms but no signals. Import its recording to see and review them.")
        return [], None
    path = source_path(session.workspace(), recording)
    try:
        traces = viewer.read_traces(recording, path, window, view.display)
        return traces, _spectrogram(signal_fingerprint(recording), recording, path)
    except InputError as error:
        show_error(error)
        return [], None


def signal_data(view: NightView) -> dict[str, Any]:
    """Return the signals around the epoch in view. The browser pages within them without the server."""
    window = ViewerWindow.around(view.recording, view.epoch, view.display)
    traces, spectrogram = _read_signals(view, window)
    return {
        "signalWindow": {
            "firstEpoch": window.epochs[0],
            "lastEpoch": window.epochs[-1],
            "pageSeconds": window.page_seconds,
            "start": window.start,
            "stop": window.stop,
        },
        "traces": [_trace(view, window, trace) for trace in traces],
        "spectrum": _spectrum(traces) if view.display.spectrum else None,
        "spectrogram": spectrogram,
    }
