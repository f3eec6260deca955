"""Measure how each band's power varies between the 2 s windows of an epoch."""

import numpy as np

from engine.domain.channel_kinds import EMG
from engine.features.families.band_power import BROAD_BANDS
from engine.features.family import Epochs, Family, Feature, band_features
from engine.features.spectra import Bands, band_powers, decibels
from engine.support.arrays import Array

_EMG_BANDS: Bands = {"emg": ("EMG", 10, 45)}


def _bands(kind: str) -> Bands:
    return _EMG_BANDS if kind == EMG.name else BROAD_BANDS


def _features(kind: str) -> list[Feature]:
    bands = _bands(kind)
    return [
        *band_features(
            bands,
            "peak",
            "strongest {} burst",
            "dB µV²",
            "The power of the strongest 2 s at {band}, the range of {contents}.",
        ),
        *band_features(
            bands,
            "floor",
            "quietest {} level",
            "dB µV²",
            "The power of the quietest 2 s at {band}, which brief events do not touch.",
        ),
        *band_features(
            bands,
            "swing",
            "{} variability",
            "dB",
            "How much the power at {band} comes and goes within the epoch.",
        ),
    ]


def _compute(epochs: Epochs) -> Array:
    """Return (epochs, 3 × bands): each band's highest level in dB µV², then its lowest, then its SD in dB."""
    level = decibels(band_powers(*epochs.spectrogram, _bands(epochs.kind)))
    return np.c_[level.max(axis=1), level.min(axis=1), level.std(axis=1)]


FAMILY = Family(
    name="bursts",
    version=1,
    label="Bursts",
    meaning="How each rhythm comes and goes within the epoch: spindles, K-complexes, twitches and atonia.",
    source="Somnoscope",
    types={"peak": "Strongest burst", "floor": "Quietest level", "swing": "Variability within the epoch"},
    features=_features,
    compute=_compute,
)
