"""Measure how two channels compare in amplitude, and whether they move together."""

import numpy as np

from engine.domain.channel_kinds import EMG
from engine.features.family import Epochs, Family, Feature
from engine.features.spectra import decibels, windows
from engine.support.arrays import Array

_AMPLITUDE_FEATURES = [
    Feature(
        "ratio",
        "Amplitude ratio",
        "dB",
        "How much stronger the first channel is than the second.",
        type="balance",
    ),
    Feature(
        "coactivation",
        "Correlation of bursts",
        "r",
        "Whether the two channels grow loud and quiet at the same moments.",
        type="together",
    ),
]
_WAVEFORM_FEATURES = [
    Feature(
        "correlation",
        "Waveform correlation",
        "r",
        "Whether the two traces move together (1), or oppositely as in eye movements (-1).",
        type="together",
    ),
    Feature(
        "slope_correlation",
        "Correlation of quick deflections",
        "r",
        "Whether quick deflections agree (1), or oppose as in rapid eye movements (-1).",
        type="together",
    ),
    Feature(
        "opposition",
        "Strongest opposed deflection",
        "asinh µV²",
        "The size of the largest deflection in which the two traces go opposite ways.",
    ),
]


def _features(kind: str) -> list[Feature]:
    """Compare only amplitudes with an EMG, as its rate differs."""
    if kind.endswith(EMG.name):
        return _AMPLITUDE_FEATURES
    return _AMPLITUDE_FEATURES + _WAVEFORM_FEATURES


def _correlation(first: Array, second: Array) -> Array:
    """Return Pearson's r between the matching rows of two (epochs, values) arrays, (epochs,)."""
    first = first - first.mean(axis=1, keepdims=True)
    second = second - second.mean(axis=1, keepdims=True)
    return np.vecdot(first, second) / np.sqrt(np.vecdot(first, first) * np.vecdot(second, second))


def _half_second_means(values: Array, rate: float) -> Array:
    """Average (epochs, samples) into (epochs, half seconds)."""
    length = int(rate / 2)
    return windows(values, length, length) @ np.full(length, 1 / length)  # np.mean is slow on short rows.


def _compute(first: Epochs) -> Array:
    """Return (epochs, 5), or (epochs, 2) against an EMG."""
    second = first.partner
    assert second is not None
    first_power = _half_second_means(first.data**2, first.rate)
    second_power = _half_second_means(second.data**2, second.rate)
    columns = [
        decibels(first_power.mean(axis=1) / second_power.mean(axis=1)),
        _correlation(np.sqrt(first_power), np.sqrt(second_power)),
    ]
    if second.kind != EMG.name:
        lag = int(first.rate / 10)  # A quick deflection is a change within a tenth of a second.
        first_slope = first.data[:, lag:] - first.data[:, :-lag]
        second_slope = second.data[:, lag:] - second.data[:, :-lag]
        columns += [
            _correlation(first.data, second.data),
            _correlation(first_slope, second_slope),
            np.arcsinh(-_half_second_means(first.data * second.data, first.rate).min(axis=1)),
        ]
    return np.column_stack(columns)


FAMILY = Family(
    name="cross_channel",
    version=1,
    label="Between channels",
    meaning="Whether two channels move together or oppositely; eye movements oppose the two EOGs, "
    "brain waves do not.",
    source="Somnoscope",
    types={
        "balance": "Amplitude ratio",
        "together": "Correlation between channels",
        "opposition": "Opposed deflections",
    },
    features=_features,
    compute=_compute,
    kinds=("EOG+EOG", "EEG+EOG", "EEG+EMG"),
    cost=0.03,
)
