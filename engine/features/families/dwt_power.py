"""Power and spread of the discrete wavelet levels of epochs scaled to [-1, 1]."""

import numpy as np
import pywt

from engine.features.families.psd_intervals import unit_range
from engine.features.families.wavelet_shape import level_bands
from engine.features.family import BRAIN, Epochs, Family, band_features, decibels
from engine.support.arrays import Array

_BANDS = level_bands(100, 5)
_FEATURES = [
    *band_features(_BANDS, "power", "DWT power, {}", "dB"),
    *band_features(_BANDS, "sd", "DWT SD, {}", ""),
]


def _compute(epochs: Epochs) -> Array:
    """(epochs, 12): the power in dB of six db3 levels from the finest, then their SDs."""
    scaled, _ = unit_range(epochs.data)
    levels = pywt.wavedec(scaled, "db3", level=5)[::-1]
    powers = [decibels((level**2).mean(axis=1)) for level in levels]
    spreads = [level.std(axis=1, ddof=1) for level in levels]
    return np.column_stack([*powers, *spreads])


FAMILY = Family(
    "dwt_power",
    1,
    "Normalised wavelet power (DWT)",
    "Power in six octaves once each epoch is scaled to one size.",
    "Prucnal 2017",
    {"power": "DWT power", "sd": "DWT SD"},
    lambda kind: _FEATURES,
    _compute,
    kinds=BRAIN,
)
