"""Moments and quantiles of each epoch's sample values."""

import numpy as np

from engine.features.families import kernels
from engine.features.family import EVERY_KIND, Epochs, Family, one_type_each
from engine.support.arrays import Array


def _compute(epochs: Epochs) -> Array:
    """(epochs, 12), in the units listed below. A flat epoch has no skewness or kurtosis."""
    data = epochs.data
    variance, skewness, kurtosis = kernels.moments(data).T
    low, p25, median, p75, high = kernels.sorted_quantiles(data, [0, 0.25, 0.5, 0.75, 1]).T
    shapeless = np.where(high > low, 1, np.nan)
    spread = [np.sqrt(variance), variance, (data**2).mean(axis=1)]
    return np.column_stack(
        [
            data.mean(axis=1),
            low,
            high,
            high - low,
            *spread,
            skewness * shapeless,
            kurtosis * shapeless,
            p25,
            median,
            p75,
        ]
    )


FAMILY = Family(
    "amplitude",
    1,
    "Amplitude statistics",
    "The size and shape of the spread of sample values; all that a channel slower than 50 Hz can give.",
    "Khalighi 2013; Gharbali",
    compute=_compute,
    kinds=EVERY_KIND,
    cost=0.01,
    **one_type_each(
        ("mean", "Mean", "µV"),
        ("minimum", "Minimum", "µV"),
        ("maximum", "Maximum", "µV"),
        ("peak_to_peak", "Peak-to-peak amplitude", "µV"),
        ("sd", "Standard deviation", "µV"),
        ("variance", "Variance", "µV²"),
        ("energy", "Mean energy", "µV²"),
        ("skewness", "Skewness", ""),
        ("kurtosis", "Kurtosis", ""),
        ("p25", "Percentile 25", "µV"),
        ("p50", "Percentile 50 (median)", "µV"),
        ("p75", "Percentile 75", "µV"),
    ),
)
