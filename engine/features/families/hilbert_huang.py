"""Compute entropy by band of the Hilbert spectrum of each epoch's intrinsic modes."""

import numpy as np
from scipy.signal import hilbert

from engine.features.families.band_entropy import SEVEN_BANDS, coefficient_entropy, entropy_features
from engine.features.families.emd import decompose
from engine.features.family import EEG_AND_EOG, Epochs, Family
from engine.features.spectra import in_band
from engine.support.arrays import Array

_MODES = 7  # Later modes lie below 0.5 Hz.
_FEATURES = entropy_features(
    "renyi",
    "{} Rényi entropy, Hilbert-Huang",
    "How varied the signal's own oscillations are while they run at {band}.",
)


def _compute(epochs: Epochs) -> Array:
    """Return (epochs, 7) in bits. At each sample a band sums the amplitudes of the modes then inside it."""
    imfs = decompose(epochs.data, _MODES, epochs.settings.emd_backend).astype(np.float32)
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
    name="hilbert_huang",
    version=1,
    label="Hilbert-Huang Rényi entropy",
    meaning="How varied the activity in seven bands is, following the signal's own oscillations "
    "moment by moment.",
    source="Boostani 2016, after Fraiwan 2012",
    types={"renyi": "Hilbert-Huang Rényi entropy"},
    features=lambda kind: _FEATURES,
    compute=_compute,
    kinds=EEG_AND_EOG,
    cost=3.0,
    settings=("emd_backend",),
)
