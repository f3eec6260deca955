"""The waves by which a scorer tells N3: 0.5 to 2 Hz, and over 75 µV from peak to peak."""

import numpy as np
from scipy.signal import butter, sosfiltfilt

from engine.support.arrays import Array

_BAND_HZ = (0.3, 4)  # wide enough to leave the height of a wave of 0.5 or 2 Hz within 1 %
_SHORTEST_S, _LONGEST_S, _HEIGHT_UV = 0.5, 2.0, 75


def slow_waves(values: Array, rate: float) -> Array:
    """(samples,) in µV without gaps, to (waves, 2) first and last seconds. A wave begins downwards."""
    slow = sosfiltfilt(butter(4, _BAND_HZ, "bandpass", fs=rate, output="sos"), values)
    crossings = np.flatnonzero((slow[:-1] >= 0) & (slow[1:] < 0)) + 1
    if len(crossings) < 2:
        return np.empty((0, 2))
    heights = (np.maximum.reduceat(slow, crossings) - np.minimum.reduceat(slow, crossings))[:-1]
    lengths = np.diff(crossings)
    is_slow = (lengths >= _SHORTEST_S * rate - 1) & (lengths <= _LONGEST_S * rate + 1)
    return np.c_[crossings[:-1], crossings[1:]][is_slow & (heights > _HEIGHT_UV)] / rate


def share_within(waves: Array, start: float, stop: float) -> float:
    """How much of a stretch, in seconds, the waves take up."""
    return float(np.diff(np.clip(waves, start, stop)).sum() / (stop - start))
