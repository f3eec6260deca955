"""Compute energy and spread of the levels of the maximal overlap discrete wavelet transform."""

from functools import lru_cache

import numpy as np
import pywt
from scipy import fft

from engine.domain.channel_kinds import CHANNEL_KINDS
from engine.features.families.wavelet_shape import level_bands
from engine.features.family import Epochs, Family, Feature, band_features
from engine.features.spectra import shares
from engine.support.arrays import Array

_DEPTH = 6


@lru_cache(maxsize=64)
def _frequency_responses(samples: int) -> Array:
    """Return complex responses, (levels, frequencies): the details from the finest, then the approximation.

    Filtering by FFT lets an epoch have any length.
    """
    wavelet = pywt.Wavelet("db4")
    cycles = np.outer(fft.rfftfreq(samples), np.arange(wavelet.dec_len))
    approximation = np.ones(len(cycles), complex)
    details = []
    for level in range(_DEPTH):
        waves = np.exp(-2j * np.pi * cycles * 2**level) / np.sqrt(2)
        details.append(approximation * (waves @ wavelet.dec_hi))
        approximation = approximation * (waves @ wavelet.dec_lo)
    return np.array([*details, approximation])


def _features(kind: str) -> list[Feature]:
    bands = level_bands(CHANNEL_KINDS[kind].analysis_rate, _DEPTH)
    return [
        *band_features(
            bands,
            "energy",
            "MODWT energy, {}",
            "µV²",
            "The summed squares of the waves at {band}, the range of {contents}.",
            "positive",
        ),
        *band_features(
            bands,
            "share",
            "MODWT share of energy, {}",
            "share",
            "The share of the epoch's energy that lies at {band}, the range of {contents}.",
            "unit",
        ),
        # The plain mean of a detail level is zero by construction, so the mean magnitude stands in.
        *band_features(
            bands,
            "mean",
            "MODWT mean magnitude, {}",
            "µV",
            "The average height of the waves at {band}.",
            "positive",
        ),
        *band_features(
            bands,
            "sd",
            "MODWT SD, {}",
            "µV",
            "The standard deviation of the waves at {band}, which stresses the large ones.",
            "positive",
        ),
    ]


def _compute(epochs: Epochs) -> Array:
    """Return (epochs, 28): each of the four measures in turn, for the seven db4 levels."""
    samples = epochs.data.shape[1]
    levels = fft.irfft(fft.rfft(epochs.data)[:, None] * _frequency_responses(samples), samples)
    energy = np.vecdot(levels, levels)
    return np.c_[energy, shares(energy), np.abs(levels).mean(axis=2), levels.std(axis=2, ddof=1)]


FAMILY = Family(
    name="modwt",
    version=1,
    label="Wavelet energy (MODWT)",
    meaning="How the signal's energy divides among octaves, from muscle activity down to slow waves.",
    source="Khalighi 2013",
    types={
        "energy": "MODWT energy",
        "share": "MODWT share of energy",
        "mean": "MODWT mean magnitude",
        "sd": "MODWT SD",
    },
    features=_features,
    compute=_compute,
    cost=0.4,
)
