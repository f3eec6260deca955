"""Compute power in 15 intervals of the spectrum of epochs scaled to [-1, 1]."""

from itertools import pairwise, product

from scipy.signal import detrend

from engine.features.family import EEG_AND_EOG, Epochs, Family, band_features
from engine.features.spectra import Bands, band_powers
from engine.support.arrays import Array

# The paper gives the intervals' midpoints; these are the edges they imply.
_EDGES = (0.1, 1.1, 2.05, 3, 4.6, 6.15, 7.9, 9.5, 11.2, 13, 16.9, 21, 25.1, 33.3, 41.5, 50)
_THIRDS_OF_RHYTHMS = tuple(product(("delta", "theta", "alpha", "beta", "gamma"), (1, 2, 3)))
_INTERVALS: Bands = {
    f"{rhythm}{third}": (f"{rhythm} {third}", low, high)
    for (rhythm, third), (low, high) in zip(_THIRDS_OF_RHYTHMS, pairwise(_EDGES), strict=True)
}
_FEATURES = band_features(
    _INTERVALS,
    "power",
    "normalised {} power",
    "",
    "The power at {band}, once the epoch is scaled to one size.",
    "positive",
)
_WINDOW = 512


def scale_to_unit_range(data: Array) -> tuple[Array, Array]:
    """Detrend each row of (epochs, samples) and scale it to [-1, 1].

    Return those rows and the µV that one unit then stands for, (epochs, 1).
    """
    data = detrend(data)
    low = data.min(axis=1, keepdims=True)
    half_range = (data.max(axis=1, keepdims=True) - low) / 2
    return (data - low) / half_range - 1, half_range


def _compute(epochs: Epochs) -> Array:
    """Return (epochs, 15) without unit, from Welch's spectrum."""
    scaled, _ = scale_to_unit_range(epochs.data)
    frequencies, density = Epochs(scaled, epochs.rate).welch(_WINDOW)
    return band_powers(frequencies, density, _INTERVALS)


FAMILY = Family(
    name="psd_intervals",
    version=1,
    label="Normalised spectrum",
    meaning="Power in 15 intervals once each epoch is scaled to one size, so that only its shape counts.",
    source="Prucnal 2017",
    types={"power": "Normalised interval power"},
    features=lambda kind: _FEATURES,
    compute=_compute,
    kinds=EEG_AND_EOG,
)
