"""Compute spectral and permutation entropy, two measures of how close an epoch is to noise."""

import numpy as np
from scipy.special import entr

from engine.features.families.band_power import SPECTRAL_ENTROPY_MEANING
from engine.features.families.kernels import permutation_entropy
from engine.features.family import Epochs, Family, Feature
from engine.features.spectra import shares
from engine.support.arrays import Array

_WINDOW = 256
_FEATURES = [
    Feature(
        "spectral", "Spectral entropy", "share of the maximum", SPECTRAL_ENTROPY_MEANING, value_range="unit"
    ),
    Feature(
        "permutation",
        "Permutation entropy",
        "share of the maximum",
        "How unpredictable the order of the trace's ups and downs is.",
        value_range="unit",
    ),
]


def _compute(epochs: Epochs) -> Array:
    """Return (epochs, 2), each from 0 to 1. The spectrum is Welch's."""
    _, density = epochs.welch(_WINDOW)
    spectral = entr(shares(density)).sum(axis=1) / np.log(density.shape[1])
    return np.c_[spectral, permutation_entropy(epochs.data, 1)]


FAMILY = Family(
    name="signal_entropy",
    version=1,
    label="Spectral and permutation entropy",
    meaning="How close the signal is to noise, judged by its spectrum and by the order of its ups and downs.",
    source="Gharbali",
    features=lambda kind: _FEATURES,
    compute=_compute,
)
