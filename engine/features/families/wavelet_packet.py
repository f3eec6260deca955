"""Compute the power of the EEG rhythms and their ratios, from a wavelet packet tree."""

import numpy as np
import pywt

from engine.features.families.band_entropy import SEVEN_BANDS
from engine.features.families.band_power import RATIO_MEANINGS
from engine.features.families.relative_power import INDEX_MEANINGS
from engine.features.family import EEG_AND_EOG, Epochs, Family, Feature, band_features
from engine.features.spectra import in_band
from engine.support.arrays import Array

_DEPTH = 7
_BANDS = {key: band for key, band in SEVEN_BANDS.items() if key != "k_complex"}


def _ratio(name: str, label: str, meaning: str, top_hz: float = 13) -> Feature:
    return Feature(name, label, "ratio", meaning, type="ratio", value_range="positive", top_hz=top_hz)


def _overall(name: str, label: str, unit: str, meaning: str) -> Feature:
    return Feature(name, label, unit, meaning, type="overall", value_range="positive")


_FEATURES = [
    *band_features(
        _BANDS,
        "power",
        "{} packet power",
        "µV²",
        "The power of the waves at {band}, the range of {contents}.",
        "positive",
    ),
    _overall(
        "power_all", "Packet power, all bands", "µV²", "The power of the waves in all the bands together."
    ),
    _ratio("alpha_index", "Alpha over delta and theta", INDEX_MEANINGS["alpha"]),
    _ratio("delta_index", "Delta over alpha and theta", INDEX_MEANINGS["delta"]),
    _ratio("theta_index", "Theta over delta and alpha", INDEX_MEANINGS["theta"]),
    _ratio("alpha_theta", "Alpha over theta", RATIO_MEANINGS["alpha", "theta"]),
    _ratio("delta_theta", "Delta over theta", RATIO_MEANINGS["delta", "theta"], top_hz=8),
    _overall(
        "mean_magnitude", "Mean packet magnitude", "µV", "The average height of the waves over all bands."
    ),
    _overall("sd", "SD of packet coefficients", "µV", "The standard deviation of the waves over all bands."),
]


def _leaves(data: Array) -> Array:
    """Split (epochs, samples) into db20 packets, (epochs, 2**_DEPTH, coefficients), by rising frequency."""
    nodes = data[:, None]
    for _ in range(_DEPTH):
        children = np.stack(pywt.dwt(nodes, "db20", "periodization"), axis=2)
        children[:, 1::2] = children[:, 1::2, ::-1].copy()  # Every second node's spectrum is mirrored.
        nodes = children.reshape(len(data), -1, children.shape[3])
    return nodes


def _compute(epochs: Epochs) -> Array:
    """Return (epochs, 14) in the order of `_FEATURES`. A leaf belongs to the bands that hold its centre."""
    leaves = _leaves(epochs.data)
    centres = (np.arange(2**_DEPTH) + 0.5) * epochs.rate / 2 ** (_DEPTH + 1)
    powers = []
    for _, low, high in _BANDS.values():
        powers.append((leaves[:, in_band(centres, low, high)] ** 2).mean(axis=(1, 2)))
    delta, theta, alpha = powers[:3]
    all_bands = leaves[:, in_band(centres, 0.5, 35)].reshape(len(epochs), -1)
    return np.column_stack(
        [
            *powers,
            (all_bands**2).mean(axis=1),
            alpha / (delta + theta),
            delta / (alpha + theta),
            theta / (delta + alpha),
            alpha / theta,
            delta / theta,
            np.abs(all_bands).mean(axis=1),
            all_bands.std(axis=1),
        ]
    )


FAMILY = Family(
    name="wavelet_packet",
    version=1,
    label="Wavelet packet rhythms",
    meaning="The strength of each EEG rhythm, and their ratios, from a fine wavelet division of the "
    "spectrum.",
    source="Gharbali",
    types={
        "power": "Packet power by rhythm",
        "ratio": "Packet rhythm ratios",
        "overall": "Overall packet level",
    },
    features=lambda kind: _FEATURES,
    compute=_compute,
    kinds=EEG_AND_EOG,
    cost=1.2,
)
