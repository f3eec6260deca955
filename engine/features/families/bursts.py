"""How each band's power varies between the 2 s windows of an epoch."""

import numpy as np

from engine.features.families.band_power import BROAD
from engine.features.family import Bands, Epochs, Family, Feature, band_features, band_powers, decibels
from engine.support.arrays import Array

_MUSCLE: Bands = {"emg": ("EMG", 10, 45)}


def _bands(kind: str) -> Bands:
    return _MUSCLE if kind == "EMG" else BROAD


def _features(kind: str) -> list[Feature]:
    return [
        *band_features(_bands(kind), "peak", "strongest {} burst", "dB µV²"),
        *band_features(_bands(kind), "floor", "quietest {} level", "dB µV²"),
        *band_features(_bands(kind), "swing", "{} variability", "dB"),
    ]


def _compute(epochs: Epochs) -> Array:
    """(epochs, 3 × bands): every band's highest level in dB µV², then its lowest, then its SD in dB."""
    level = decibels(band_powers(*epochs.spectrogram, _bands(epochs.kind)))
    return np.c_[level.max(axis=1), level.min(axis=1), level.std(axis=1)]


FAMILY = Family(
    "bursts",
    1,
    "Bursts",
    "How each rhythm comes and goes within the epoch: spindles, K-complexes, twitches and atonia.",
    "Somnoscope",
    {"peak": "Strongest burst", "floor": "Quietest level", "swing": "Variability within the epoch"},
    _features,
    _compute,
)
