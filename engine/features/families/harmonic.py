"""The centre, width and height of the spectrum within each of five bands."""

import numpy as np

from engine.features.family import Epochs, Family, Feature, in_band, shares
from engine.support.arrays import Array

_BANDS = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 12), "sigma": (12, 16), "beta": (16, 35)}
_MEASURES = (
    ("centre", "centre frequency", "Hz"),
    ("width", "bandwidth", "Hz"),
    ("height", "power at centre", "µV²/Hz"),
)
_FEATURES = [
    Feature(f"{band}_{key}", f"{band.capitalize()} {label}", unit, band, high)
    for band, (_, high) in _BANDS.items()
    for key, label, unit in _MEASURES
]


def _compute(epochs: Epochs) -> Array:
    """(epochs, 15): band by band, the power-weighted mean and SD in Hz and the µV²/Hz at that mean."""
    frequencies, density = epochs.welch(int(4 * epochs.rate))
    columns = []
    for low, high in _BANDS.values():
        inside = in_band(frequencies, low, high)
        weights = shares(density[:, inside])
        centre = weights @ frequencies[inside]
        width = np.sqrt(np.vecdot(weights, (frequencies[inside] - centre[:, None]) ** 2))
        nearness = np.maximum(0, 1 - np.abs(frequencies - centre[:, None]) / frequencies[1])
        columns += [centre, width, np.vecdot(nearness, density)]
    return np.column_stack(columns)


FAMILY = Family(
    "harmonic",
    1,
    "Harmonic parameters",
    "Where in each band the power is centred, how widely it spreads, and how strong it is there.",
    "Khalighi 2013",
    {band: f"Harmonic parameters, {band}" for band in _BANDS},
    lambda kind: _FEATURES,
    _compute,
)
