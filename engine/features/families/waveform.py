"""Size, outline, speed and irregularity of the trace, measured in the time domain."""

import numpy as np

from engine.features.families import kernels
from engine.features.family import Epochs, Family, Feature, decibels
from engine.support.arrays import Array

_HALF_SLOW_WAVE_UV = 37.5  # scorers count slow waves of 75 µV from peak to peak

_FEATURES = [
    Feature("sd", "Amplitude (SD)", "dB µV", "size"),
    Feature("iqr", "Amplitude (interquartile range)", "dB µV", "size"),
    Feature("range", "Amplitude (peak to peak)", "dB µV", "size"),
    Feature("steepness", "Mean steepness", "dB µV/s", "size"),
    Feature("high_amplitude", "Time beyond ±37.5 µV (square root)", "√share", "size"),
    Feature("skewness", "Asymmetry (skewness)", "", "outline"),
    Feature("peakedness", "Peakedness (log kurtosis)", "", "outline"),
    Feature("crossings", "Zero crossings", "1/s", "speed"),
    Feature("mobility", "Mean frequency (log Hjorth mobility)", "", "speed"),
    Feature("complexity", "Bandwidth (log Hjorth complexity)", "", "speed"),
    Feature("higuchi", "Roughness (Higuchi)", "", "irregularity"),
    Feature("petrosian", "Roughness (Petrosian)", "", "irregularity"),
    Feature(
        "disorder", "Disorder of fast activity (permutation entropy)", "share of the maximum", "irregularity"
    ),
    Feature(
        "slow_disorder",
        "Disorder of slow activity (permutation entropy)",
        "share of the maximum",
        "irregularity",
    ),
]


def _compute(epochs: Epochs) -> Array:
    """(epochs, 14), in the order and units of `_FEATURES`."""
    data = epochs.data
    variance, skewness, kurtosis = kernels.moments(data).T
    steps, beyond = kernels.steps_and_excess(data, _HALF_SLOW_WAVE_UV).T
    low, first, third, high = kernels.sorted_quantiles(data.astype(np.float32), [0, 0.25, 0.75, 1]).T
    return np.column_stack(
        [
            decibels(variance),
            2 * decibels(third - first),
            2 * decibels(high - low),
            2 * decibels(steps * epochs.rate),
            np.sqrt(beyond),
            skewness,
            np.log(kurtosis + 3),
            kernels.sign_changes(data) / epochs.seconds,
            np.log(kernels.hjorth_parameters(data)[:, 1:]),
            kernels.higuchi_dimension(data),
            kernels.petrosian_dimension(data),
            kernels.permutation_entropy(data, 1),
            kernels.permutation_entropy(data, 4),
        ]
    )


FAMILY = Family(
    "waveform",
    1,
    "Waveform",
    "What the eye sees in the trace: how large, how fast, how lopsided and how irregular it is.",
    "Somnoscope",
    {
        "size": "Amplitude",
        "outline": "Waveform outline",
        "speed": "Waveform speed",
        "irregularity": "Irregularity",
    },
    lambda kind: _FEATURES,
    _compute,
    kinds=("EEG", "EOG", "EMG", "ECG"),
)
