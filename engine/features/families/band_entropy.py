"""The seven bands and the coefficient histogram that Boostani's time-frequency families share."""

import numpy as np
from scipy.special import entr

from engine.features.families.kernels import histograms
from engine.features.family import Bands, shares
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
BIN_UV, BINS = 0.5, 512


def coefficient_entropy(microvolts: Array, *, renyi: bool) -> Array:
    """Coefficients (epochs, ...) in µV to the entropy of each epoch's histogram, (epochs,) in bits.

    Rényi's entropy of order 2 if `renyi`, otherwise Shannon's.
    """
    rows = np.ascontiguousarray(microvolts.reshape(len(microvolts), -1), np.float32)
    low = np.full(len(rows), -BINS * BIN_UV / 2)
    width = np.full(len(rows), BIN_UV)
    p = shares(histograms(rows, low, width, BINS))
    if renyi:
        return -np.log2((p**2).sum(axis=1))
    return entr(p).sum(axis=1) / np.log(2)
