"""Measure the size, outline, speed and irregularity of the trace in the time domain."""

import numpy as np

from engine.features.families import kernels
from engine.features.families.amplitude import PEAK_TO_PEAK_MEANING, SD_MEANING, SKEWNESS_MEANING
from engine.features.families.complexity import HIGUCHI_MEANING, PETROSIAN_MEANING
from engine.features.family import ALL_STAGING_KINDS, Epochs, Family, Feature
from engine.features.spectra import decibels
from engine.support.arrays import Array

_HALF_SLOW_WAVE_UV = 37.5  # Scorers count slow waves of 75 µV from peak to peak.

_FEATURES = [
    Feature("sd", "Amplitude (SD)", "dB µV", SD_MEANING, type="size"),
    Feature(
        "iqr",
        "Amplitude (interquartile range)",
        "dB µV",
        "The span of the middle half of the values, which brief artefacts do not touch.",
        type="size",
    ),
    Feature("range", "Amplitude (peak to peak)", "dB µV", PEAK_TO_PEAK_MEANING, type="size"),
    Feature(
        "steepness",
        "Mean steepness",
        "dB µV/s",
        "How fast the trace rises and falls on average; high with fast or large activity.",
        type="size",
    ),
    Feature(
        "high_amplitude",
        "Time beyond ±37.5 µV (square root)",
        "√share",
        "How much of the epoch lies beyond the 75 µV lines by which N3 is scored.",
        type="size",
        value_range="unit",
    ),
    Feature("skewness", "Asymmetry (skewness)", "", SKEWNESS_MEANING, type="outline"),
    Feature(
        "peakedness",
        "Peakedness (log kurtosis)",
        "",
        "How much a few sharp events, such as K-complexes, stand out from the rest.",
        type="outline",
    ),
    Feature(
        "crossings",
        "Zero crossings",
        "1/s",
        "How often the trace crosses zero; often in wake, and seldom in N3.",
        type="speed",
        value_range="positive",
    ),
    Feature(
        "mobility",
        "Mean frequency (log Hjorth mobility)",
        "",
        "The trace's average speed of oscillation, on a log scale.",
        type="speed",
    ),
    Feature(
        "complexity",
        "Bandwidth (log Hjorth complexity)",
        "",
        "How far the trace is from a single sine wave, on a log scale.",
        type="speed",
    ),
    Feature("higuchi", "Roughness (Higuchi)", "", HIGUCHI_MEANING, type="irregularity"),
    Feature("petrosian", "Roughness (Petrosian)", "", PETROSIAN_MEANING, type="irregularity"),
    Feature(
        "disorder",
        "Disorder of fast activity (permutation entropy)",
        "share of the maximum",
        "How unpredictable the ups and downs of neighbouring samples are.",
        type="irregularity",
        value_range="unit",
    ),
    Feature(
        "slow_disorder",
        "Disorder of slow activity (permutation entropy)",
        "share of the maximum",
        "How unpredictable the ups and downs of samples four apart are.",
        type="irregularity",
        value_range="unit",
    ),
]


def _compute(epochs: Epochs) -> Array:
    """Return (epochs, 14) in the order and units of `_FEATURES`."""
    data = epochs.data
    variance, skewness, kurtosis = kernels.moments(data).T
    mean_step, share_beyond = kernels.mean_step_and_share_beyond(data, _HALF_SLOW_WAVE_UV).T
    low, p25, p75, high = kernels.sorted_quantiles(data.astype(np.float32), [0, 0.25, 0.75, 1]).T
    return np.column_stack(
        [
            decibels(variance),
            2 * decibels(p75 - p25),
            2 * decibels(high - low),
            2 * decibels(mean_step * epochs.rate),
            np.sqrt(share_beyond),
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
    name="waveform",
    version=1,
    label="Waveform",
    meaning="What the eye sees in the trace: how large, how fast, how lopsided and how irregular it is.",
    source="Somnoscope",
    types={
        "size": "Amplitude",
        "outline": "Waveform outline",
        "speed": "Waveform speed",
        "irregularity": "Irregularity",
    },
    features=lambda kind: _FEATURES,
    compute=_compute,
    kinds=ALL_STAGING_KINDS,
)
