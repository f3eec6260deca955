"""Compute moments and quantiles of each epoch's sample values."""

import numpy as np

from engine.features.families import kernels
from engine.features.family import ALL_STAGING_KINDS, Epochs, Family, Feature
from engine.support.arrays import Array

PEAK_TO_PEAK_MEANING = "The distance from the lowest value in the epoch to the highest."
SD_MEANING = "The usual size of the trace, as its standard deviation; large in N3."
SKEWNESS_MEANING = "Whether the large deflections go mostly up (positive) or down (negative)."

_FEATURES = [
    Feature(
        "mean",
        "Mean",
        "µV",
        "The average value; near zero after filtering, but the level itself of an EMG envelope.",
    ),
    Feature(
        "minimum", "Minimum", "µV", "The lowest value in the epoch; a K-complex or a movement drives it down."
    ),
    Feature(
        "maximum", "Maximum", "µV", "The highest value in the epoch; a K-complex or a movement drives it up."
    ),
    Feature("peak_to_peak", "Peak-to-peak amplitude", "µV", PEAK_TO_PEAK_MEANING, value_range="positive"),
    Feature("sd", "Standard deviation", "µV", SD_MEANING, value_range="positive"),
    Feature(
        "variance",
        "Variance",
        "µV²",
        "The square of the standard deviation, which stresses the largest epochs.",
        value_range="positive",
    ),
    Feature(
        "energy",
        "Mean energy",
        "µV²",
        "The mean of the squared values: the trace's power, with any offset.",
        value_range="positive",
    ),
    Feature("skewness", "Skewness", "", SKEWNESS_MEANING),
    Feature(
        "kurtosis", "Kurtosis", "", "How much a few sharp events stand out from the rest; 0 for plain noise."
    ),
    Feature("p25", "Percentile 25", "µV", "The value below which the trace spends a quarter of the epoch."),
    Feature(
        "p50", "Percentile 50 (median)", "µV", "The value below which the trace spends half of the epoch."
    ),
    Feature(
        "p75",
        "Percentile 75",
        "µV",
        "The value below which the trace spends three quarters of the epoch; it grows with slow waves.",
    ),
]


def _compute(epochs: Epochs) -> Array:
    """Return (epochs, 12) in the order of `_FEATURES`. A flat epoch has no skewness or kurtosis."""
    data = epochs.data
    variance, skewness, kurtosis = kernels.moments(data).T
    low, p25, median, p75, high = kernels.sorted_quantiles(data, [0, 0.25, 0.5, 0.75, 1]).T
    nan_if_flat = np.where(high > low, 1, np.nan)
    return np.column_stack(
        [
            data.mean(axis=1),
            low,
            high,
            high - low,
            np.sqrt(variance),
            variance,
            (data**2).mean(axis=1),
            skewness * nan_if_flat,
            kurtosis * nan_if_flat,
            p25,
            median,
            p75,
        ]
    )


FAMILY = Family(
    name="amplitude",
    version=1,
    label="Amplitude statistics",
    meaning="The size and shape of the spread of sample values; all that a channel slower than 50 Hz "
    "can give.",
    source="Khalighi 2013; Gharbali",
    features=lambda kind: _FEATURES,
    compute=_compute,
    kinds=ALL_STAGING_KINDS,
    cost=0.01,
)
