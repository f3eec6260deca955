"""The power of the EEG rhythms and their ratios, from a wavelet packet tree."""

import numpy as np
import pywt

from engine.features.families.band_entropy import SEVEN_BANDS
from engine.features.family import BRAIN, Epochs, Family, Feature, band_features, in_band
from engine.support.arrays import Array

_DEPTH = 7
_BANDS = {key: band for key, band in SEVEN_BANDS.items() if key != "k_complex"}
_FEATURES = [
    *band_features(_BANDS, "power", "{} packet power", "µV²"),
    Feature("power_all", "Packet power, all bands", "µV²", "overall"),
    Feature("alpha_index", "Alpha over delta and theta", "ratio", "ratio", 13),
    Feature("delta_index", "Delta over alpha and theta", "ratio", "ratio", 13),
    Feature("theta_index", "Theta over delta and alpha", "ratio", "ratio", 13),
    Feature("alpha_theta", "Alpha over theta", "ratio", "ratio", 13),
    Feature("delta_theta", "Delta over theta", "ratio", "ratio", 8),
    Feature("mean_magnitude", "Mean packet magnitude", "µV", "overall"),
    Feature("sd", "SD of packet coefficients", "µV", "overall"),
]


def _leaves(data: Array) -> Array:
    """(epochs, samples) to db20 packets (epochs, 2**_DEPTH, coefficients), from the lowest frequency."""
    nodes = data[:, None]
    for _ in range(_DEPTH):
        children = np.stack(pywt.dwt(nodes, "db20", "periodization"), axis=2)
        children[:, 1::2] = children[:, 1::2, ::-1].copy()  # every second node's spectrum is mirrored
        nodes = children.reshape(len(data), -1, children.shape[3])
    return nodes


def _compute(epochs: Epochs) -> Array:
    """(epochs, 14), in the order and units of `_FEATURES`. A leaf belongs to the bands of its centre."""
    nodes = _leaves(epochs.data)
    centres = (np.arange(2**_DEPTH) + 0.5) * epochs.rate / 2 ** (_DEPTH + 1)
    power = [
        (nodes[:, in_band(centres, low, high)] ** 2).mean(axis=(1, 2)) for _, low, high in _BANDS.values()
    ]
    delta, theta, alpha = power[:3]
    every = nodes[:, in_band(centres, 0.5, 35)].reshape(len(epochs), -1)
    ratios = [
        alpha / (delta + theta),
        delta / (alpha + theta),
        theta / (delta + alpha),
        alpha / theta,
        delta / theta,
    ]
    return np.column_stack(
        [*power, (every**2).mean(axis=1), *ratios, np.abs(every).mean(axis=1), every.std(axis=1)]
    )


FAMILY = Family(
    "wavelet_packet",
    1,
    "Wavelet packet rhythms",
    "The strength of each EEG rhythm, and their ratios, from a fine wavelet division of the spectrum.",
    "Gharbali",
    {"power": "Packet power by rhythm", "ratio": "Packet rhythm ratios", "overall": "Overall packet level"},
    lambda kind: _FEATURES,
    _compute,
    kinds=BRAIN,
    cost=1.2,
)
