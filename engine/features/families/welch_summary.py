"""The extremes, mean and spread of each epoch's spectrum in decibels."""

import numpy as np

from engine.features.family import BRAIN, Epochs, Family, decibels, one_type_each
from engine.support.arrays import Array


def _compute(epochs: Epochs) -> Array:
    """(epochs, 4), taken across the frequencies of Welch's spectrum with windows of 256 samples."""
    level = decibels(epochs.welch(256)[1])
    return np.c_[level.min(axis=1), level.max(axis=1), level.mean(axis=1), level.std(axis=1, ddof=1)]


FAMILY = Family(
    "welch_summary",
    1,
    "Spectrum summary",
    "The whole spectrum boiled down to its lowest, highest and mean level and its spread.",
    "Boostani 2016, after Güneş 2010",
    compute=_compute,
    kinds=BRAIN,
    **one_type_each(
        ("minimum", "Lowest spectral level", "dB µV²/Hz"),
        ("maximum", "Highest spectral level", "dB µV²/Hz"),
        ("mean", "Mean spectral level", "dB µV²/Hz"),
        ("sd", "Spread of spectral levels", "dB"),
    ),
)
