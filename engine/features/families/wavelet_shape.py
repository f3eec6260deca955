"""The size and spikiness of each discrete wavelet level."""

import numpy as np
import pywt

from engine.domain.channel_kinds import CHANNEL_KINDS
from engine.features.families import kernels
from engine.features.family import Bands, Epochs, Family, Feature, band_features, decibels
from engine.support.arrays import Array

_LOW_PASS, _HIGH_PASS = map(np.array, pywt.Wavelet("db4").filter_bank[:2])


def level_bands(rate: float, depth: int) -> Bands:
    """The true band in Hz of each detail level from the finest, then of the approximation."""
    bands = {
        f"d{level}": (f"D{level}", rate / 2 ** (level + 1), rate / 2**level) for level in range(1, depth + 1)
    }
    bands[f"a{depth}"] = (f"A{depth}", 0, rate / 2 ** (depth + 1))
    return {key: (name, round(low, 2), round(high, 2)) for key, (name, low, high) in bands.items()}


def _depth(kind: str) -> int:
    return 2 if kind == "EMG" else 5


def _features(kind: str) -> list[Feature]:
    bands = level_bands(CHANNEL_KINDS[kind].analysis_rate, _depth(kind))
    return [
        *band_features(bands, "size", "wavelet amplitude, {}", "dB µV"),
        *band_features(bands, "spikiness", "wavelet spikiness, {}", ""),
    ]


def _compute(epochs: Epochs) -> Array:
    """(epochs, 2 × levels): each db4 level's mean magnitude in dB µV, then its log kurtosis."""
    levels, smooth = [], np.ascontiguousarray(epochs.data, float)
    for _ in range(_depth(epochs.kind)):
        levels.append(kernels.wavelet_level(smooth, _HIGH_PASS))
        smooth = kernels.wavelet_level(smooth, _LOW_PASS)
    levels.append(smooth)
    sizes = [2 * decibels(np.abs(level).mean(axis=1)) for level in levels]
    spikiness = [np.log(kernels.moments(level)[:, 2] + 3) for level in levels]
    return np.column_stack([*sizes, *spikiness])


FAMILY = Family(
    "wavelet_shape",
    1,
    "Wavelet shape",
    "Whether the activity in each octave is steady or comes in brief, sharp events.",
    "Somnoscope",
    {"size": "Wavelet amplitude", "spikiness": "Wavelet spikiness"},
    _features,
    _compute,
)
