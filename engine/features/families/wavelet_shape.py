"""Compute the size and spikiness of each discrete wavelet level."""

import numpy as np
import pywt

from engine.domain.channel_kinds import CHANNEL_KINDS, EMG
from engine.features.families import kernels
from engine.features.family import Epochs, Family, Feature, band_features
from engine.features.spectra import Bands, decibels
from engine.support.arrays import Array

_LOW_PASS, _HIGH_PASS = map(np.array, pywt.Wavelet("db4").filter_bank[:2])


def level_bands(rate: float, depth: int) -> Bands:
    """Return the band of each detail level from the finest, and then that of the approximation."""
    bands: Bands = {}
    for level in range(1, depth + 1):
        high = rate / 2**level
        bands[f"d{level}"] = (f"D{level}", round(high / 2, 2), round(high, 2))
    bands[f"a{depth}"] = (f"A{depth}", 0, round(rate / 2 ** (depth + 1), 2))
    return bands


def _depth(kind: str) -> int:
    return 2 if kind == EMG.name else 5


def _features(kind: str) -> list[Feature]:
    bands = level_bands(CHANNEL_KINDS[kind].analysis_rate, _depth(kind))
    return [
        *band_features(
            bands,
            "size",
            "wavelet amplitude, {}",
            "dB µV",
            "The usual height of the waves at {band}, the range of {contents}.",
        ),
        *band_features(
            bands,
            "spikiness",
            "wavelet spikiness, {}",
            "",
            "Whether the activity at {band} comes in brief events (high) or is steady (low).",
        ),
    ]


def _compute(epochs: Epochs) -> Array:
    """Return (epochs, 2 × levels): each db4 level's mean magnitude in dB µV, and then its log kurtosis."""
    levels = []
    approximation = np.ascontiguousarray(epochs.data, float)
    for _ in range(_depth(epochs.kind)):
        levels.append(kernels.wavelet_level(approximation, _HIGH_PASS))
        approximation = kernels.wavelet_level(approximation, _LOW_PASS)
    levels.append(approximation)
    sizes = [2 * decibels(np.abs(level).mean(axis=1)) for level in levels]
    spikiness = [np.log(kernels.moments(level)[:, 2] + 3) for level in levels]
    return np.column_stack([*sizes, *spikiness])


FAMILY = Family(
    name="wavelet_shape",
    version=1,
    label="Wavelet shape",
    meaning="Whether the activity in each octave is steady or comes in brief, sharp events.",
    source="Somnoscope",
    types={"size": "Wavelet amplitude", "spikiness": "Wavelet spikiness"},
    features=_features,
    compute=_compute,
)
