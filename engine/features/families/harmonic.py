"""Compute the centre, width and height of the spectrum within each of five bands."""

import numpy as np

from engine.features.family import Epochs, Family, Feature
from engine.features.spectra import in_band, shares
from engine.support.arrays import Array

_BANDS = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 12), "sigma": (12, 16), "beta": (16, 35)}
_MEASURES = (
    ("centre", "centre frequency", "Hz", "The frequency around which the {} band's power is centred."),
    ("width", "bandwidth", "Hz", "How widely the {} band's power spreads; narrow for a clear rhythm."),
    ("height", "power at centre", "µV²/Hz", "How strong the spectrum is at the centre of the {} band."),
)


def _features(kind: str) -> list[Feature]:
    features = []
    for band, (_, high) in _BANDS.items():
        for key, label, unit, meaning in _MEASURES:
            features.append(
                Feature(
                    f"{band}_{key}",
                    f"{band.capitalize()} {label}",
                    unit,
                    meaning.format(band),
                    type=band,
                    value_range="positive",
                    top_hz=high,
                )
            )
    return features


def _compute(epochs: Epochs) -> Array:
    """Return (epochs, 15): for each band, the power-weighted mean and SD in Hz, and the density there."""
    frequencies, density = epochs.welch(int(4 * epochs.rate))
    columns = []
    for low, high in _BANDS.values():
        inside = in_band(frequencies, low, high)
        weights = shares(density[:, inside])
        centre = weights @ frequencies[inside]
        width = np.sqrt(np.vecdot(weights, (frequencies[inside] - centre[:, None]) ** 2))
        interpolation_weights = np.maximum(0, 1 - np.abs(frequencies - centre[:, None]) / frequencies[1])
        columns += [centre, width, np.vecdot(interpolation_weights, density)]
    return np.column_stack(columns)


FAMILY = Family(
    name="harmonic",
    version=1,
    label="Harmonic parameters",
    meaning="Where in each band the power is centred, how widely it spreads, and how strong it is there.",
    source="Khalighi 2013",
    types={band: f"Harmonic parameters, {band}" for band in _BANDS},
    features=_features,
    compute=_compute,
)
