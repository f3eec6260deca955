"""Compute entropies of the histogram of each epoch's sample values."""

import numpy as np
from scipy.special import entr

from engine.features.families.kernels import histograms
from engine.features.family import Epochs, Family, Feature
from engine.features.spectra import shares
from engine.support.arrays import Array

_BINS = 32
_FEATURES = [
    Feature(
        "shannon",
        "Shannon entropy",
        "nat",
        "How evenly the values fill the epoch's range; low when one large event sets that range.",
        value_range="positive",
    ),
    Feature(
        "renyi",
        "Rényi entropy",
        "nat",
        "How evenly the values fill the epoch's range, judged mostly by the commonest ones.",
        value_range="positive",
    ),
    Feature(
        "tsallis",
        "Tsallis entropy",
        "",
        "The chance that two samples fall in different parts of the epoch's range.",
    ),
]


def _compute(epochs: Epochs) -> Array:
    """Return (epochs, 3), from bins that span the epoch's range. Rényi's and Tsallis's are of order 2."""
    data = epochs.data
    probabilities = shares(histograms(data, data.min(axis=1), np.ptp(data, axis=1) / _BINS, _BINS))
    collision = (probabilities**2).sum(axis=1)
    return np.c_[entr(probabilities).sum(axis=1), -np.log(collision), 1 - collision]


FAMILY = Family(
    name="amplitude_entropy",
    version=1,
    label="Amplitude entropy",
    meaning="How evenly the signal fills its range; low when one large event dominates the epoch.",
    source="Khalighi 2013; Gharbali",
    features=lambda kind: _FEATURES,
    compute=_compute,
    cost=0.02,
)
