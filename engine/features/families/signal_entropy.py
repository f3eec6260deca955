"""Spectral and permutation entropy: two measures of how close an epoch is to noise."""

import numpy as np
from scipy.special import entr

from engine.features.families.kernels import permutation_entropy
from engine.features.family import Epochs, Family, one_type_each, shares
from engine.support.arrays import Array


def _compute(epochs: Epochs) -> Array:
    """(epochs, 2), each from 0 to 1. The spectrum is Welch's, with windows of 256 samples."""
    density = epochs.welch(256)[1]
    spectral = entr(shares(density)).sum(axis=1) / np.log(density.shape[1])
    return np.c_[spectral, permutation_entropy(epochs.data, 1)]


FAMILY = Family(
    "signal_entropy",
    1,
    "Spectral and permutation entropy",
    "How close the signal is to noise, judged by its spectrum and by the order of its ups and downs.",
    "Gharbali",
    compute=_compute,
    **one_type_each(
        ("spectral", "Spectral entropy", "share of the maximum"),
        ("permutation", "Permutation entropy", "share of the maximum"),
    ),
)
