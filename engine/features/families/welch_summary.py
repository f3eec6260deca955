"""Compute the extremes, mean and spread of each epoch's spectrum in decibels."""

import numpy as np

from engine.features.family import EEG_AND_EOG, Epochs, Family, Feature
from engine.features.spectra import decibels
from engine.support.arrays import Array

_WINDOW = 256
_FEATURES = [
    Feature(
        "minimum", "Lowest spectral level", "dB µV²/Hz", "The level of the weakest frequency in the spectrum."
    ),
    Feature(
        "maximum",
        "Highest spectral level",
        "dB µV²/Hz",
        "The level of the strongest frequency in the spectrum; high in N3.",
    ),
    Feature(
        "mean",
        "Mean spectral level",
        "dB µV²/Hz",
        "The average level of the spectrum, in which fast activity counts as much as slow.",
    ),
    Feature(
        "sd",
        "Spread of spectral levels",
        "dB",
        "How unequal the spectrum's levels are; large when slow waves dominate.",
    ),
]


def _compute(epochs: Epochs) -> Array:
    """Return (epochs, 4), taken across the frequencies of Welch's spectrum."""
    _, density = epochs.welch(_WINDOW)
    level = decibels(density)
    return np.c_[level.min(axis=1), level.max(axis=1), level.mean(axis=1), level.std(axis=1, ddof=1)]


FAMILY = Family(
    name="welch_summary",
    version=1,
    label="Spectrum summary",
    meaning="The lowest, highest and mean level of the whole spectrum, and the spread of its levels.",
    source="Boostani 2016, after Güneş 2010",
    features=lambda kind: _FEATURES,
    compute=_compute,
    kinds=EEG_AND_EOG,
)
