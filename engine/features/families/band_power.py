"""Compute power in frequency bands, their ratios, and the edges and slope of the spectrum."""

import numpy as np
from scipy.special import entr

from engine.domain.channel_kinds import EMG
from engine.features.family import Epochs, Family, Feature, band_features
from engine.features.spectra import Bands, band_powers, decibels, in_band, shares
from engine.support.arrays import Array

_NARROW_BANDS: Bands = {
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
BROAD_BANDS: Bands = {
    "delta": ("delta", 0.5, 4),
    "theta": ("theta", 4, 8),
    "alpha": ("alpha", 8, 12),
    "sigma": ("sigma", 12, 16),
    "beta": ("beta", 16, 30),
}
_EMG_BANDS: Bands = {
    "emg1": ("very low EMG", 10, 20),
    "emg2": ("low EMG", 20, 30),
    "emg3": ("mid EMG", 30, 45),
    "emg4": ("high EMG", 45, 70),
}
RATIO_MEANINGS = {
    ("delta", "theta"): "Delta power against theta power; high in N3.",
    ("delta", "beta"): "Delta power against beta power, which follows the depth of sleep.",
    ("alpha", "theta"): "Alpha power against theta power; it drops at sleep onset.",
    ("sigma", "beta"): "Spindle power against beta power; high in N2 and low in REM.",
}
SPECTRAL_ENTROPY_MEANING = "How evenly power spreads over frequencies: 0 for one rhythm, 1 for white noise."


def narrow_bands(kind: str) -> Bands:
    """Return the bands whose powers are the family's first features."""
    return _EMG_BANDS if kind == EMG.name else _NARROW_BANDS


def _shape_range_hz(kind: str) -> tuple[float, float]:
    """Return the range over which the edges, entropy and slope are measured."""
    return (10, 45) if kind == EMG.name else (0.5, 30)


def _features(kind: str) -> list[Feature]:
    _, top_hz = _shape_range_hz(kind)
    features = [
        *band_features(
            narrow_bands(kind),
            "power",
            "{} power",
            "dB µV²",
            "How much activity there is at {band}, the range of {contents}.",
        ),
        Feature(
            "median_frequency",
            "Median frequency",
            "Hz",
            "The frequency with half of the power below it; it falls as sleep deepens.",
            type="edge",
            value_range="positive",
            top_hz=top_hz,
        ),
        Feature(
            "edge_frequency",
            "Spectral edge (95 %)",
            "Hz",
            "The frequency with 95 % of the power below it; high in wake and low in N3.",
            type="edge",
            value_range="positive",
            top_hz=top_hz,
        ),
        Feature(
            "entropy",
            "Spectral flatness (entropy)",
            "share of the maximum",
            SPECTRAL_ENTROPY_MEANING,
            type="shape",
            value_range="unit",
            top_hz=top_hz,
        ),
        Feature(
            "slope",
            "Spectral slope",
            "dB/decade",
            "How steeply power falls as frequency rises; steepest in deep sleep.",
            type="shape",
            top_hz=top_hz,
        ),
    ]
    if kind == EMG.name:
        return features
    meaning = "The share of the power up to 30 Hz that lies at {band}, the range of {contents}."
    features += band_features(BROAD_BANDS, "relative", "relative {} power", "share", meaning, "unit")
    for (above, below), meaning in RATIO_MEANINGS.items():
        label = f"{above.capitalize()} to {below} ratio"
        features.append(Feature(f"{above}_{below}", label, "dB", meaning, type="ratio", top_hz=top_hz))
    features.append(
        Feature(
            "edge_spread",
            "Spread of 8-16 Hz power",
            "Hz",
            "How far the 8-16 Hz power reaches above its middle; small with clear spindles.",
            type="edge",
            value_range="positive",
            top_hz=16,
        )
    )
    return features


def _spectral_edge(frequencies: Array, density: Array, share: float) -> Array:
    """Return the frequency below which `share` of the power lies, interpolated within its bin.

    `density` is (epochs, frequencies), and the result is (epochs,) in Hz.
    """
    cumulative = np.cumsum(shares(density), axis=1)
    edge_bin = np.argmax(cumulative >= share, axis=1)
    rows = np.arange(len(edge_bin))
    overshoot = (cumulative[rows, edge_bin] - share) / shares(density)[rows, edge_bin]
    return frequencies[edge_bin] + (0.5 - overshoot) * (frequencies[1] - frequencies[0])


def _compute(epochs: Epochs) -> Array:
    """Return (epochs, features) in the order of `_features`, from the mean spectrum of 2 s windows."""
    frequencies, density = epochs.spectrum
    inside = in_band(frequencies, *_shape_range_hz(epochs.kind))
    shape_hz = frequencies[inside]
    shape_density = density[:, inside]
    decades = np.log10(shape_hz) - np.log10(shape_hz).mean()
    columns = [
        decibels(band_powers(frequencies, density, narrow_bands(epochs.kind))),
        _spectral_edge(shape_hz, shape_density, 0.5),
        _spectral_edge(shape_hz, shape_density, 0.95),
        entr(shares(shape_density)).sum(axis=1) / np.log(len(shape_hz)),
        decibels(shape_density) @ decades / (decades @ decades),
    ]
    if epochs.kind != EMG.name:
        broad = band_powers(frequencies, density, BROAD_BANDS)
        columns.append(shares(broad))
        power = dict(zip(BROAD_BANDS, broad.T, strict=True))
        for above, below in RATIO_MEANINGS:
            columns.append(decibels(power[above] / power[below]))
        alpha_and_sigma = in_band(shape_hz, 8, 16)
        spectrum = (shape_hz[alpha_and_sigma], shape_density[:, alpha_and_sigma])
        columns.append(_spectral_edge(*spectrum, 0.95) - _spectral_edge(*spectrum, 0.5))
    return np.column_stack(columns)


FAMILY = Family(
    name="band_power",
    version=1,
    label="Band power",
    meaning="How strong each rhythm is: alpha in wake, theta in N1 and REM, sigma in N2, slow waves in N3.",
    source="Somnoscope",
    types={
        "power": "Absolute band power",
        "relative": "Relative band power",
        "ratio": "Band ratios",
        "edge": "Spectral edges",
        "shape": "Spectral shape",
    },
    features=_features,
    compute=_compute,
)
