"""Find the slow waves by which N3 is scored: those of 0.5 to 2 Hz, and over 75 µV from peak to peak."""

import numpy as np
from scipy.signal import butter, sosfiltfilt

from engine.support.arrays import Array

_BAND_HZ = (0.3, 4)  # This is wide enough to leave the height of a wave of 0.5 or 2 Hz within 1 %.
_MIN_SECONDS = 0.5
_MAX_SECONDS = 2.0
_MIN_HEIGHT_UV = 75


def slow_waves(values: Array, rate: float) -> Array:
    """Return the start and end in seconds of each slow wave, (waves, 2). A wave begins downwards.

    `values` are (samples,) in µV, without gaps.
    """
    filtered = sosfiltfilt(butter(4, _BAND_HZ, "bandpass", fs=rate, output="sos"), values)
    crossings = np.flatnonzero((filtered[:-1] >= 0) & (filtered[1:] < 0)) + 1
    if len(crossings) < 2:
        return np.empty((0, 2))
    heights = (np.maximum.reduceat(filtered, crossings) - np.minimum.reduceat(filtered, crossings))[:-1]
    lengths = np.diff(crossings)
    is_slow = (lengths >= _MIN_SECONDS * rate - 1) & (lengths <= _MAX_SECONDS * rate + 1)
    return np.c_[crossings[:-1], crossings[1:]][is_slow & (heights > _MIN_HEIGHT_UV)] / rate


def share_within(waves: Array, start: float, stop: float) -> float:
    """Return the share of the time from `start` to `stop` seconds that the waves take up."""
    return float(np.diff(np.clip(waves, start, stop)).sum() / (stop - start))
