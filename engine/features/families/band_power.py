"""Power in frequency bands, their ratios, and the edges and slope of the spectrum."""

import numpy as np
from scipy.special import entr

from engine.features.family import (
    Bands,
    Epochs,
    Family,
    Feature,
    band_features,
    band_powers,
    decibels,
    in_band,
    shares,
)
from engine.support.arrays import Array

_NARROW: Bands = {
    "slow": ("slow-wave", 0.5, 1.5),
    "delta1": ("low delta", 1.5, 2.5),
    "delta2": ("high delta", 2.5, 4),
    "theta1": ("low theta", 4, 6),
    "theta2": ("high theta", 6, 8),
    "alpha1": ("low alpha", 8, 10),
    "alpha2": ("high alpha", 10, 12),
    "sigma1": ("slow sigma", 12, 14),
    "sigma2": ("fast sigma", 14, 16),
    "beta1": ("low beta", 16, 20),
    "beta2": ("mid beta", 20, 25),
    "beta3": ("high beta", 25, 30),
    "gamma1": ("low gamma", 30, 38),
    "gamma2": ("high gamma", 38, 46),
}
BROAD: Bands = {
    "delta": ("delta", 0.5, 4),
    "theta": ("theta", 4, 8),
    "alpha": ("alpha", 8, 12),
    "sigma": ("sigma", 12, 16),
    "beta": ("beta", 16, 30),
}
_MUSCLE: Bands = {
    "emg1": ("very low EMG", 10, 20),
    "emg2": ("low EMG", 20, 30),
    "emg3": ("mid EMG", 30, 45),
    "emg4": ("high EMG", 45, 70),
}
_RATIOS = (("delta", "theta"), ("delta", "beta"), ("alpha", "theta"), ("sigma", "beta"))


def narrow_bands(kind: str) -> Bands:
    """Those whose powers are its first features."""
    return _MUSCLE if kind == "EMG" else _NARROW


def _features(kind: str) -> list[Feature]:
    muscle = kind == "EMG"
    top = 45 if muscle else 30
    features = band_features(narrow_bands(kind), "power", "{} power", "dB µV²")
    features += [
        Feature("median_frequency", "Median frequency", "Hz", "edge", top),
        Feature("edge_frequency", "Spectral edge (95 %)", "Hz", "edge", top),
        Feature("entropy", "Spectral flatness (entropy)", "share of the maximum", "shape", top),
        Feature("slope", "Spectral slope", "dB/decade", "shape", top),
    ]
    if not muscle:
        features += band_features(BROAD, "relative", "relative {} power", "share")
        features += [
            Feature(f"{a}_{b}", f"{a.capitalize()} to {b} ratio", "dB", "ratio", 30) for a, b in _RATIOS
        ]
        features.append(Feature("edge_spread", "Spread of 8-16 Hz power", "Hz", "edge", 16))
    return features


def _edge(frequencies: Array, density: Array, share: float) -> Array:
    """The frequency below which `share` of the power lies, interpolated within its bin.

    `density` is (epochs, frequencies); the result is (epochs,) in Hz.
    """
    below = np.cumsum(shares(density), axis=1)
    at = np.argmax(below >= share, axis=1)
    rows = np.arange(len(at))
    overshoot = (below[rows, at] - share) / shares(density)[rows, at]
    return frequencies[at] + (0.5 - overshoot) * (frequencies[1] - frequencies[0])


def _compute(epochs: Epochs) -> Array:
    """(epochs, features) in the order of `_features`, from the mean spectrum of 2 s windows."""
    muscle = epochs.kind == "EMG"
    frequencies, density = epochs.spectrum
    if muscle:
        bands = _MUSCLE
        inside = in_band(frequencies, 10, 45)
    else:
        bands = _NARROW
        inside = in_band(frequencies, 0.5, 30)
    hz, part = frequencies[inside], density[:, inside]
    decades = np.log10(hz) - np.log10(hz).mean()
    columns = [
        decibels(band_powers(frequencies, density, bands)),
        _edge(hz, part, 0.5),
        _edge(hz, part, 0.95),
        entr(shares(part)).sum(axis=1) / np.log(len(hz)),
        decibels(part) @ decades / (decades @ decades),
    ]
    if not muscle:
        broad = band_powers(frequencies, density, BROAD)
        power = dict(zip(BROAD, broad.T, strict=True))
        fast = in_band(hz, 8, 16)
        columns += [shares(broad), *(decibels(power[a] / power[b]) for a, b in _RATIOS)]
        columns.append(_edge(hz[fast], part[:, fast], 0.95) - _edge(hz[fast], part[:, fast], 0.5))
    return np.column_stack(columns)


FAMILY = Family(
    "band_power",
    1,
    "Band power",
    "How strong each rhythm is: alpha in wake, theta in N1 and REM, sigma in N2, slow waves in N3.",
    "Somnoscope",
    {
        "power": "Absolute band power",
        "relative": "Relative band power",
        "ratio": "Band ratios",
        "edge": "Spectral edges",
        "shape": "Spectral shape",
    },
    _features,
    _compute,
    kinds=("EEG", "EOG", "EMG"),
)
