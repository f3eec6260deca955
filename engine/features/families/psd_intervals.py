"""Power in 15 intervals of the spectrum of epochs scaled to [-1, 1]."""

from itertools import pairwise

from scipy.signal import detrend

from engine.features.family import BRAIN, Bands, Epochs, Family, band_features, band_powers
from engine.support.arrays import Array

# The paper gives the intervals' midpoints; these are the edges they imply.
_EDGES = (0.1, 1.1, 2.05, 3, 4.6, 6.15, 7.9, 9.5, 11.2, 13, 16.9, 21, 25.1, 33.3, 41.5, 50)
_RHYTHMS = ("delta", "theta", "alpha", "beta", "gamma")
_INTERVALS: Bands = {
    f"{_RHYTHMS[at // 3]}{at % 3 + 1}": (f"{_RHYTHMS[at // 3]} {at % 3 + 1}", low, high)
    for at, (low, high) in enumerate(pairwise(_EDGES))
}


def unit_range(data: Array) -> tuple[Array, Array]:
    """Detrends each row of (epochs, samples) and scales it to [-1, 1].

    Returns those rows and the µV that one unit then stands for, (epochs, 1).
    """
    data = detrend(data)
    low, high = data.min(axis=1, keepdims=True), data.max(axis=1, keepdims=True)
    half_range = (high - low) / 2
    return (data - low) / half_range - 1, half_range


def _compute(epochs: Epochs) -> Array:
    """(epochs, 15) without unit, from Welch's spectrum with windows of 512 samples."""
    scaled, _ = unit_range(epochs.data)
    frequencies, density = Epochs(scaled, epochs.rate).welch(512)
    return band_powers(frequencies, density, _INTERVALS)


FAMILY = Family(
    "psd_intervals",
    1,
    "Normalised spectrum",
    "Power in 15 intervals once each epoch is scaled to one size, so that only its shape counts.",
    "Prucnal 2017",
    {"power": "Normalised interval power"},
    lambda kind: band_features(_INTERVALS, "power", "normalised {} power", ""),
    _compute,
    kinds=BRAIN,
)
