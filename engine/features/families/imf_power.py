"""The power of each intrinsic mode of epochs scaled to [-1, 1]."""

import numpy as np

from engine.features.families.emd import decompose
from engine.features.families.psd_intervals import unit_range
from engine.features.family import BRAIN, Epochs, Family, Feature, decibels
from engine.support.arrays import Array

_COUNT = 12
_ABSENT_DB = -60.0


def _compute(epochs: Epochs) -> Array:
    """(epochs, 12) in dB, the fastest mode first; an absent or fainter mode gets `_ABSENT_DB`."""
    scaled, microvolts = unit_range(epochs.data)
    imfs = decompose(scaled * microvolts, _COUNT, epochs.settings.emd_backend)  # its thresholds assume µV
    power = np.vecdot(imfs, imfs) / imfs.shape[2] / microvolts**2
    return np.maximum(decibels(power), _ABSENT_DB)


FAMILY = Family(
    "imf_power",
    1,
    "Intrinsic mode power (EMD)",
    "The power of the signal's own oscillations, peeled off one by one from the fastest to the slowest.",
    "Prucnal 2017",
    {"power": "Intrinsic mode power"},
    lambda kind: [Feature(f"imf{k}", f"Power of mode {k}", "dB", "power") for k in range(1, _COUNT + 1)],
    _compute,
    kinds=BRAIN,
    cost=2.4,
    settings=("emd_backend",),
)
