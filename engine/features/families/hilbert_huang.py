"""Entropy by band of the Hilbert spectrum of each epoch's intrinsic modes."""

import numpy as np
from scipy.signal import hilbert

from engine.features.families.band_entropy import SEVEN_BANDS, coefficient_entropy
from engine.features.families.emd import decompose
from engine.features.family import BRAIN, Epochs, Family, band_features, in_band
from engine.support.arrays import Array

_COUNT = 7  # later modes lie below 0.5 Hz


def _compute(epochs: Epochs) -> Array:
    """(epochs, 7) in bits. At each sample a band sums the amplitudes of the modes then inside it."""
    imfs = decompose(epochs.data, _COUNT, epochs.settings.emd_backend).astype(np.float32)
    analytic = hilbert(imfs)
    phase_step = np.angle(analytic[..., 1:] * analytic[..., :-1].conj())
    frequency = phase_step * np.float32(epochs.rate / (2 * np.pi))
    amplitude = np.abs(analytic[..., 1:])
    columns = []
    for _, low, high in SEVEN_BANDS.values():
        band = (amplitude * in_band(frequency, low, high)).sum(axis=1)
        columns.append(coefficient_entropy(band, renyi=True))
    return np.column_stack(columns)


FAMILY = Family(
    "hilbert_huang",
    1,
    "Hilbert-Huang Rényi entropy",
    "How varied the activity in seven bands is, following the signal's own oscillations moment by moment.",
    "Boostani 2016, after Fraiwan 2012",
    {"renyi": "Hilbert-Huang Rényi entropy"},
    lambda kind: band_features(SEVEN_BANDS, "renyi", "{} Rényi entropy, Hilbert-Huang", "bit"),
    _compute,
    kinds=BRAIN,
    cost=3.0,
    settings=("emd_backend",),
)
