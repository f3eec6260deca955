"""Define the seven bands and the coefficient histogram that Boostani's time-frequency families share."""

import numpy as np
from scipy.special import entr

from engine.features.families.kernels import histograms
from engine.features.family import Feature, band_features
from engine.features.spectra import Bands, shares
from engine.support.arrays import Array

SEVEN_BANDS: Bands = {
    "k_complex": ("K-complex", 0.5, 1.5),
    "delta": ("delta", 0.5, 4),
    "theta": ("theta", 4, 8),
    "alpha": ("alpha", 8, 13),
    "spindle": ("spindle", 12, 14),
    "beta1": ("beta 1", 13, 22),
    "beta2": ("beta 2", 22, 35),
}
# The papers leave the bins open. Bins fitted to each epoch would discard amplitude, so these are fixed.
BIN_UV = 0.5
BINS = 512


def entropy_features(type_name: str, label: str, meaning: str) -> list[Feature]:
    """Return an entropy in bits for each of the seven bands."""
    return band_features(SEVEN_BANDS, type_name, label, "bit", meaning, "positive")


def coefficient_entropy(microvolts: Array, *, renyi: bool) -> Array:
    """Return the entropy of each epoch's histogram of coefficients, (epochs,) in bits.

    The coefficients are (epochs, ...) in µV. The entropy is Rényi's of order 2 or else Shannon's.
    """
    rows = np.ascontiguousarray(microvolts.reshape(len(microvolts), -1), np.float32)
    low = np.full(len(rows), -BINS * BIN_UV / 2)
    width = np.full(len(rows), BIN_UV)
    probabilities = shares(histograms(rows, low, width, BINS))
    if renyi:
        return -np.log2((probabilities**2).sum(axis=1))
    return entr(probabilities).sum(axis=1) / np.log(2)
