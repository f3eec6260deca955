"""Compute the power of each intrinsic mode of epochs scaled to [-1, 1]."""

import numpy as np

from engine.features.families.emd import decompose
from engine.features.families.psd_intervals import scale_to_unit_range
from engine.features.family import EEG_AND_EOG, Epochs, Family, Feature
from engine.features.spectra import decibels
from engine.support.arrays import Array

_MODES = 12
_ABSENT_DB = -60.0


def _features(kind: str) -> list[Feature]:
    features = []
    for mode in range(1, _MODES + 1):
        meaning = f"The power of the signal's own oscillation number {mode}, counted from the fastest."
        features.append(Feature(f"imf{mode}", f"Power of mode {mode}", "dB", meaning, type="power"))
    return features


def _compute(epochs: Epochs) -> Array:
    """Return (epochs, 12) in dB, from the fastest mode. An absent or fainter mode gets `_ABSENT_DB`."""
    scaled, microvolts = scale_to_unit_range(epochs.data)
    imfs = decompose(scaled * microvolts, _MODES, epochs.settings.emd_backend)  # Its thresholds assume µV.
    power = np.vecdot(imfs, imfs) / imfs.shape[2] / microvolts**2
    return np.maximum(decibels(power), _ABSENT_DB)


FAMILY = Family(
    name="imf_power",
    version=1,
    label="Intrinsic mode power (EMD)",
    meaning="The power of the signal's own oscillations, peeled off one by one from the fastest to "
    "the slowest.",
    source="Prucnal 2017",
    types={"power": "Intrinsic mode power"},
    features=_features,
    compute=_compute,
    kinds=EEG_AND_EOG,
    cost=2.4,
    settings=("emd_backend",),
)
