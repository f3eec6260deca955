"""Energy and spread of the levels of the maximal overlap discrete wavelet transform."""

from functools import cache

import numpy as np
import pywt
from scipy import fft

from engine.domain.channel_kinds import CHANNEL_KINDS
from engine.features.families.wavelet_shape import level_bands
from engine.features.family import Epochs, Family, Feature, band_features, shares
from engine.support.arrays import Array

_DEPTH = 6
_MEASURES = (
    ("energy", "MODWT energy", "µV²"),
    ("share", "MODWT share of energy", "share"),
    # The plain mean of a detail level is zero by construction, so the mean magnitude stands in.
    ("mean", "MODWT mean magnitude", "µV"),
    ("sd", "MODWT SD", "µV"),
)


@cache
def _responses(samples: int) -> Array:
    """Complex responses, (levels, frequencies): the details from the finest, then the approximation.

    Filtering by FFT lets an epoch have any length.
    """
    wavelet = pywt.Wavelet("db4")
    turns = np.outer(fft.rfftfreq(samples), np.arange(wavelet.dec_len))
    smooth = np.ones(len(turns), complex)
    responses = []
    for level in range(_DEPTH):
        waves = np.exp(-2j * np.pi * turns * 2**level) / np.sqrt(2)
        responses.append(smooth * (waves @ wavelet.dec_hi))
        smooth = smooth * (waves @ wavelet.dec_lo)
    return np.array([*responses, smooth])


def _features(kind: str) -> list[Feature]:
    bands = level_bands(CHANNEL_KINDS[kind].analysis_rate, _DEPTH)
    features = []
    for key, label, unit in _MEASURES:
        features += band_features(bands, key, label + ", {}", unit)
    return features


def _compute(epochs: Epochs) -> Array:
    """(epochs, 28): each of `_MEASURES` in turn, for the seven db4 levels."""
    samples = epochs.data.shape[1]
    levels = fft.irfft(fft.rfft(epochs.data)[:, None] * _responses(samples), samples)
    energy = np.vecdot(levels, levels)
    return np.c_[energy, shares(energy), np.abs(levels).mean(axis=2), levels.std(axis=2, ddof=1)]


FAMILY = Family(
    "modwt",
    1,
    "Wavelet energy (MODWT)",
    "How the signal's energy divides among octaves, from muscle activity down to slow waves.",
    "Khalighi 2013",
    {key: label for key, label, _ in _MEASURES},
    _features,
    _compute,
    cost=0.4,
)
