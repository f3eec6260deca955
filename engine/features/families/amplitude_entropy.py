"""Entropies of the histogram of each epoch's sample values."""

import numpy as np
from scipy.special import entr

from engine.features.families.kernels import histograms
from engine.features.family import Epochs, Family, one_type_each, shares
from engine.support.arrays import Array

_BINS = 32


def _compute(epochs: Epochs) -> Array:
    """(epochs, 3): Shannon's and Rényi's in nats, then Tsallis's, over bins that span the epoch's range."""
    data = epochs.data
    p = shares(histograms(data, data.min(axis=1), np.ptp(data, axis=1) / _BINS, _BINS))
    collision = (p**2).sum(axis=1)  # both generalised entropies are of order 2
    return np.c_[entr(p).sum(axis=1), -np.log(collision), 1 - collision]


FAMILY = Family(
    "amplitude_entropy",
    1,
    "Amplitude entropy",
    "How evenly the signal fills its range; low when one large event dominates the epoch.",
    "Khalighi 2013; Gharbali",
    compute=_compute,
    cost=0.02,
    **one_type_each(
        ("shannon", "Shannon entropy", "nat"),
        ("renyi", "Rényi entropy", "nat"),
        ("tsallis", "Tsallis entropy", ""),
    ),
)
