"""Compute power and spread of the discrete wavelet levels of epochs scaled to [-1, 1]."""

import numpy as np
import pywt

from engine.domain.channel_kinds import EEG
from engine.features.families.psd_intervals import scale_to_unit_range
from engine.features.families.wavelet_shape import level_bands
from engine.features.family import EEG_AND_EOG, Epochs, Family, band_features
from engine.features.spectra import decibels
from engine.support.arrays import Array

_DEPTH = 5
_BANDS = level_bands(EEG.analysis_rate, _DEPTH)
_FEATURES = [
    *band_features(
        _BANDS,
        "power",
        "DWT power, {}",
        "dB",
        "The power of the waves at {band}, once the epoch is scaled to one size.",
    ),
    *band_features(
        _BANDS,
        "sd",
        "DWT SD, {}",
        "",
        "The standard deviation of the waves at {band}, once the epoch is scaled to one size.",
        "positive",
    ),
]


def _compute(epochs: Epochs) -> Array:
    """Return (epochs, 12): the power in dB of six db3 levels from the finest, and then their SDs."""
    scaled, _ = scale_to_unit_range(epochs.data)
    levels = pywt.wavedec(scaled, "db3", level=_DEPTH)[::-1]
    powers = [decibels((level**2).mean(axis=1)) for level in levels]
    deviations = [level.std(axis=1, ddof=1) for level in levels]
    return np.column_stack([*powers, *deviations])


FAMILY = Family(
    name="dwt_power",
    version=1,
    label="Normalised wavelet power (DWT)",
    meaning="Power in six octaves once each epoch is scaled to one size.",
    source="Prucnal 2017",
    types={"power": "DWT power", "sd": "DWT SD"},
    features=lambda kind: _FEATURES,
    compute=_compute,
    kinds=EEG_AND_EOG,
)
