"""What the Night page draws: a page of traces, and the whole night's spectrogram."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from scipy.signal import butter

from engine.cohort.sources import open_source
from engine.features.family import short_time_spectra
from engine.features.filtering import filter_zero_phase
from engine.features.preprocessing import bridge_gaps, notch_sections
from engine.features.slow_waves import slow_waves
from engine.recordings.montage import Channel, ranked_for_staging
from engine.recordings.signals.signal_file import SignalFile
from engine.scoring.display import Band, DisplaySettings
from engine.store.records import Recording
from engine.support.arrays import Array

_SETTLING_SECONDS = 12
_POINTS_A_PAGE = 3000
SPECTRUM_TOP_HZ = 30
SPECTROGRAM_TOP_HZ, _SPECTROGRAM_COLUMNS = 25, 1000


@dataclass(frozen=True)
class ViewerWindow:
    """A page around an epoch, with an epoch more on either side, so that a key can turn the page at once."""

    epochs: range
    """Those that the browser can turn to."""
    page_seconds: float
    start: float
    """Seconds from the start of the first epoch, like `stop`."""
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
    channel: Channel
    values: Array
    """(points,) in its kind's unit, evenly over the stretch; missing where nothing was recorded."""
    slow_waves: Array | None
    """(waves, 2) seconds from the start of the first epoch; None unless wanted, and an EEG in true µV."""
    spectra: Array | None
    """Of an EEG, (the stretch's epochs, half-Hz steps from 0.5 Hz) in dB of µV²/Hz, before any filter."""


def _thinned(values: Array, most: int) -> Array:
    """Each stretch's lowest and highest sample, so that no peak is lost."""
    if len(values) <= most:
        return values
    starts = np.linspace(0, len(values), most // 2, endpoint=False).astype(int)
    return np.c_[np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)].ravel()


@lru_cache(maxsize=64)
def _sections(rate: float, band: Band, notch_hz: float | None) -> Array:
    """(sections, 6) of the filters that the rate allows."""
    sections = [np.empty((0, 6))]
    for hz, shape in zip(band, ("highpass", "lowpass"), strict=True):
        if hz and hz < rate / 2:
            sections.append(butter(2, hz, shape, fs=rate, output="sos"))
    if notch_hz and notch_hz < rate / 2:
        sections.append(notch_sections(notch_hz, rate))
    return np.vstack(sections)


def _spectra(values: Array, rate: float, starts: Array, seconds: float) -> Array:
    """`starts` are the epochs', in seconds into `values`."""
    window, steps = round(2 * rate), np.arange(1, 2 * SPECTRUM_TOP_HZ + 1) / 2
    epochs = [values[round(start * rate) :][: int(seconds * rate)] for start in starts]
    frequencies, density = short_time_spectra(np.array(epochs), rate, window, window // 2)
    power = np.array([np.interp(steps, frequencies, each, right=np.nan) for each in density.mean(axis=1)])
    return 10 * np.log10(np.where(power > 0, power, np.nan))


def _trace(
    file: SignalFile, recording: Recording, channel: Channel, stretch: ViewerWindow, display: DisplaySettings
) -> ViewerTrace:
    grid, rate, first = recording.grid, channel.rate, stretch.start - _SETTLING_SECONDS
    raw = channel.read(file, grid.offset + first, grid.offset + stretch.stop + _SETTLING_SECONDS)
    values, waves, spectra = raw, None, None
    if channel.is_waveform:
        bridged = bridge_gaps(raw)
        sections = _sections(rate, display.band(channel.kind), display.notch_hz)
        if len(sections):
            values = np.where(np.isnan(raw), np.nan, filter_zero_phase(sections, bridged, int(3 * rate)))
        if channel.kind == "EEG":
            spectra = _spectra(raw, rate, np.array(stretch.epochs) * grid.seconds - first, grid.seconds)
        if channel.kind == "EEG" and channel.is_calibrated and display.slow_waves:
            waves = first + slow_waves(bridged, rate)
    seconds = stretch.stop - stretch.start
    shown = values[round(_SETTLING_SECONDS * rate) :][: max(1, round(seconds * rate))]
    return ViewerTrace(
        channel, _thinned(shown, int(_POINTS_A_PAGE * seconds / stretch.page_seconds)), waves, spectra
    )


def read_traces(
    recording: Recording, path: Path, stretch: ViewerWindow, display: DisplaySettings
) -> list[ViewerTrace]:
    """In the user's order. Only this stretch of the file is read."""
    file = open_source(recording, path)
    return [_trace(file, recording, c, stretch, display) for c in display.visible(recording.channels)]


def night_spectrogram(recording: Recording, path: Path) -> tuple[str, Array] | None:
    """The lead EEG's name, and levels from 0 to 255 by frequency (highest first) and time."""
    channel = next((c for c in ranked_for_staging(recording.channels) if c.is_waveform), None)
    if channel is None:
        return None
    file, grid, window = open_source(recording, path), recording.grid, round(2 * channel.rate)
    columns = []
    for start in grid.onsets()[
        np.linspace(0, grid.count - 1, min(grid.count, _SPECTROGRAM_COLUMNS)).astype(int)
    ]:
        frequencies, density = short_time_spectra(
            channel.read(file, start, start + grid.seconds), channel.rate, window, window // 2
        )
        columns.append(density.mean(axis=0)[(frequencies > 0) & (frequencies <= SPECTROGRAM_TOP_HZ + 0.01)])
    power = np.array(columns).T[::-1]
    level = np.log10(np.where(power > 0, power, np.nan))
    low, high = np.nanquantile(level, [0.03, 0.985]) if np.isfinite(level).any() else (0, 1)
    return channel.name, np.nan_to_num(np.clip((level - low) / max(high - low, 1e-9), 0, 1) * 255).astype(
        np.uint8
    )
