"""How two channels compare in amplitude, and whether they move together."""

import numpy as np

from engine.features.family import Epochs, Family, Feature, decibels, windows
from engine.support.arrays import Array

_AMPLITUDE = [
    Feature("ratio", "Amplitude ratio", "dB", "balance"),
    Feature("coactivation", "Correlation of bursts", "r", "together"),
]
_WAVEFORM = [
    Feature("correlation", "Waveform correlation", "r", "together"),
    Feature("slope_correlation", "Correlation of quick deflections", "r", "together"),
    Feature("opposition", "Strongest opposed deflection", "asinh µV²", "opposition"),
]


def _correlation(first: Array, second: Array) -> Array:
    """Pearson's r between matching rows of two (epochs, values) arrays, (epochs,)."""
    first = first - first.mean(axis=1, keepdims=True)
    second = second - second.mean(axis=1, keepdims=True)
    return np.vecdot(first, second) / np.sqrt(np.vecdot(first, first) * np.vecdot(second, second))


def _half_second_means(values: Array, rate: float) -> Array:
    """(epochs, samples) to (epochs, half seconds), in the same unit."""
    length = int(rate / 2)
    return windows(values, length, length) @ np.full(length, 1 / length)  # np.mean is slow on short rows


def _compute(epochs: Epochs) -> Array:
    """(epochs, 5), or (epochs, 2) against an EMG, whose rate differs so that only amplitudes compare."""
    other = epochs.partner
    assert other is not None
    own = _half_second_means(epochs.data**2, epochs.rate)
    theirs = _half_second_means(other.data**2, other.rate)
    columns = [decibels(own.mean(axis=1) / theirs.mean(axis=1)), _correlation(np.sqrt(own), np.sqrt(theirs))]
    if other.kind != "EMG":
        lag = int(epochs.rate / 10)
        own_slope = epochs.data[:, lag:] - epochs.data[:, :-lag]
        their_slope = other.data[:, lag:] - other.data[:, :-lag]
        columns += [
            _correlation(epochs.data, other.data),
            _correlation(own_slope, their_slope),
            np.arcsinh(-_half_second_means(epochs.data * other.data, epochs.rate).min(axis=1)),
        ]
    return np.column_stack(columns)


FAMILY = Family(
    "cross_channel",
    1,
    "Between channels",
    "Whether two channels move together or oppositely; eye movements oppose the two EOGs, "
    "brain waves do not.",
    "Somnoscope",
    {
        "balance": "Amplitude ratio",
        "together": "Correlation between channels",
        "opposition": "Opposed deflections",
    },
    lambda kind: _AMPLITUDE if kind.endswith("EMG") else _AMPLITUDE + _WAVEFORM,
    _compute,
    kinds=("EOG+EOG", "EEG+EOG", "EEG+EMG"),
    cost=0.03,
)
