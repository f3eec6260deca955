"""Prepare the signals that the Night page draws: a page of traces, and the whole night's spectrogram."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from scipy.signal import butter

from engine.cohort.sources import open_source
from engine.features.filtering import filter_zero_phase
from engine.features.preprocessing import bridge_gaps, notch_sections
from engine.features.slow_waves import slow_waves
from engine.features.spectra import short_time_spectra
from engine.recordings.montage import Channel, ranked_for_staging
from engine.recordings.signals.signal_file import SignalFile
from engine.scoring.display import Band, DisplaySettings
from engine.store.records import Recording
from engine.support.arrays import Array

SPECTRUM_TOP_HZ = 30
SPECTROGRAM_TOP_HZ = 25
_SETTLING_SECONDS = 12
"""This much more is read on either side of a window, so that the filters have settled within it."""
_PADDING_SECONDS = 3
_POINTS_PER_PAGE = 3000
_SEGMENT_SECONDS = 2
"""This is the length of Welch's segments, which gives steps of 0.5 Hz."""
_MAX_SPECTROGRAM_COLUMNS = 1000
_SPECTROGRAM_QUANTILES = (0.03, 0.985)
"""These are the quantiles of log power at the two ends of the colour scale."""


@dataclass(frozen=True)
class ViewerWindow:
    """Hold the page around an epoch, with one more epoch on either side so that the page turns at once."""

    epochs: range
    """These are the epochs that the browser can turn to without asking the server."""
    page_seconds: float
    start: float
    """Like `stop`, this is in seconds from the start of the night's first epoch."""
    stop: float

    @classmethod
    def around(cls, recording: Recording, epoch: int, display: DisplaySettings) -> "ViewerWindow":
        grid = recording.grid
        epochs = range(max(epoch - 1, 0), min(epoch + 2, grid.count))
        page = display.page_seconds or grid.seconds
        margin = max(page - grid.seconds, 0) / 2
        return cls(epochs, page, epochs.start * grid.seconds - margin, epochs.stop * grid.seconds + margin)


@dataclass(frozen=True)
class ViewerTrace:
    """Hold one channel within a `ViewerWindow`, filtered and decimated for drawing."""

    channel: Channel
    values: Array
    """The (points,) values are in the kind's unit, evenly spaced over the window.

    NaN means that nothing was recorded.
    """
    slow_waves: Array | None
    """The waves are found if they are asked for and the EEG is calibrated.

    They are (waves, 2) seconds from the start of the first epoch.
    """
    spectra: Array | None
    """An EEG has (window epochs, frequencies) spectra in dB of µV²/Hz before filtering, in 0.5 Hz steps."""


def _decimate(values: Array, max_points: int) -> Array:
    """Keep the lowest and the highest sample of each bin, so that no peak is lost."""
    if len(values) <= max_points:
        return values
    starts = np.linspace(0, len(values), max_points // 2, endpoint=False).astype(int)
    return np.c_[np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)].ravel()


@lru_cache(maxsize=64)
def _filter_sections(rate: float, band: Band, notch_hz: float | None) -> Array:
    """Return the second-order sections, (sections, 6), of the display filters that lie below Nyquist."""
    sections = [np.empty((0, 6))]
    for cutoff_hz, filter_type in zip(band, ("highpass", "lowpass"), strict=True):
        if cutoff_hz and cutoff_hz < rate / 2:
            sections.append(butter(2, cutoff_hz, filter_type, fs=rate, output="sos"))
    if notch_hz and notch_hz < rate / 2:
        sections.append(notch_sections(notch_hz, rate))
    return np.vstack(sections)


def _welch(values: Array, rate: float) -> tuple[Array, Array]:
    """Return the frequencies in Hz, and the mean power density of half-overlapping segments."""
    length = round(_SEGMENT_SECONDS * rate)
    frequencies, density = short_time_spectra(values, rate, length, length // 2)
    return frequencies, density.mean(axis=-2)


def _epoch_spectra(values: Array, rate: float, onsets: Array, epoch_seconds: float) -> Array:
    """Return (epochs, frequencies) in dB, for the epochs that begin `onsets` seconds into `values`."""
    epochs = [values[round(onset * rate) :][: int(epoch_seconds * rate)] for onset in onsets]
    frequencies, densities = _welch(np.array(epochs), rate)
    steps_hz = np.arange(1, 2 * SPECTRUM_TOP_HZ + 1) / 2
    power = np.array([np.interp(steps_hz, frequencies, density, right=np.nan) for density in densities])
    return 10 * np.log10(np.where(power > 0, power, np.nan))


def _read_trace(
    file: SignalFile, recording: Recording, channel: Channel, window: ViewerWindow, display: DisplaySettings
) -> ViewerTrace:
    grid = recording.grid
    rate = channel.rate
    read_start = window.start - _SETTLING_SECONDS
    raw = channel.read(file, grid.offset + read_start, grid.offset + window.stop + _SETTLING_SECONDS)
    values = raw
    waves = None
    spectra = None
    if channel.is_waveform:
        bridged = bridge_gaps(raw)
        sections = _filter_sections(rate, display.band(channel.kind), display.notch_hz)
        if len(sections):
            filtered = filter_zero_phase(sections, bridged, int(_PADDING_SECONDS * rate))
            values = np.where(np.isnan(raw), np.nan, filtered)
        if channel.kind == "EEG":
            onsets = np.array(window.epochs) * grid.seconds - read_start
            spectra = _epoch_spectra(raw, rate, onsets, grid.seconds)
            if channel.is_calibrated and display.slow_waves:
                waves = read_start + slow_waves(bridged, rate)
    seconds = window.stop - window.start
    in_window = values[round(_SETTLING_SECONDS * rate) :][: max(1, round(seconds * rate))]
    max_points = int(_POINTS_PER_PAGE * seconds / window.page_seconds)
    return ViewerTrace(channel, _decimate(in_window, max_points), waves, spectra)


def read_traces(
    recording: Recording, path: Path, window: ViewerWindow, display: DisplaySettings
) -> list[ViewerTrace]:
    """Return the visible channels in the user's order, reading only this window of the file."""
    file = open_source(recording, path)
    channels = display.visible(recording.channels)
    return [_read_trace(file, recording, channel, window, display) for channel in channels]


def night_spectrogram(recording: Recording, path: Path) -> tuple[str, Array] | None:
    """Return the name of the best channel for staging, and its spectrogram as an image.

    The image is (frequencies, times), with the highest frequency first and levels from 0 to 255.
    """
    candidates = [channel for channel in ranked_for_staging(recording.channels) if channel.is_waveform]
    if not candidates:
        return None
    channel = candidates[0]
    file = open_source(recording, path)
    grid = recording.grid
    epochs = np.linspace(0, grid.count - 1, min(grid.count, _MAX_SPECTROGRAM_COLUMNS)).astype(int)
    columns = []
    for onset in grid.onsets()[epochs]:
        frequencies, density = _welch(channel.read(file, onset, onset + grid.seconds), channel.rate)
        columns.append(density[(frequencies > 0) & (frequencies <= SPECTROGRAM_TOP_HZ + 0.01)])
    power = np.array(columns).T[::-1]
    log_power = np.log10(np.where(power > 0, power, np.nan))
    if not np.isfinite(log_power).any():
        return channel.name, np.zeros(power.shape, np.uint8)
    low, high = np.nanquantile(log_power, _SPECTROGRAM_QUANTILES)
    levels = np.clip((log_power - low) / max(high - low, 1e-9), 0, 1) * 255
    return channel.name, np.nan_to_num(levels).astype(np.uint8)
