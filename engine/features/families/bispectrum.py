"""Compute summaries of the bispectrum, which measures phase coupling between pairs of frequencies."""

import numpy as np
from scipy import fft
from scipy.special import entr

from engine.features.family import EEG_AND_EOG, Epochs, Family, Feature
from engine.features.spectra import shares, windows
from engine.support.arrays import Array

_WINDOW = 128
_TOP_HZ = 35
_FEATURES = [
    Feature(
        "entropy",
        "Bispectral entropy",
        "nat",
        "How evenly the locking of phases spreads over all pairs of frequencies.",
        value_range="positive",
    ),
    Feature(
        "log_sum",
        "Sum of log bispectral amplitude",
        "",
        "How strongly rhythms are locked in phase, summed over all pairs of frequencies.",
    ),
    Feature(
        "diagonal_moment",
        "First moment of the bispectrum's diagonal",
        "",
        "How strongly rhythms are locked to their doubles, with more weight on fast ones.",
    ),
    Feature(
        "centre",
        "Weighted centre of the bispectrum",
        "Hz",
        "The frequency around which the locking of phases is centred.",
        value_range="positive",
    ),
]


def _compute(epochs: Epochs) -> Array:
    """Return (epochs, 4), from the magnitude of the triple products averaged over Hann windows."""
    top_bin = int(_TOP_HZ * _WINDOW / epochs.rate)
    segments = windows(epochs.data, _WINDOW, _WINDOW // 2)
    spectra = fft.rfft((segments - segments.mean(axis=2, keepdims=True)) * np.hanning(_WINDOW)) / _WINDOW
    by_frequency = spectra.swapaxes(1, 2)
    # The pairs form the non-redundant triangle, cut to the pass band: low <= high, low + high <= top_bin.
    pairs: list[tuple[int, int]] = []
    sums = []
    for low in range(1, top_bin // 2 + 1):
        pairs += [(high, low) for high in range(low, top_bin - low + 1)]
        products = by_frequency[:, low : top_bin - low + 1] * by_frequency[:, low, None]
        sums.append(np.vecdot(by_frequency[:, 2 * low : top_bin + 1], products))
    high_bins, low_bins = np.array(pairs).T
    magnitude = np.abs(np.hstack(sums)) / segments.shape[1]
    diagonal = high_bins == low_bins
    return np.c_[
        entr(shares(magnitude)).sum(axis=1),
        np.log(magnitude).sum(axis=1),
        np.log(magnitude[:, diagonal]) @ high_bins[diagonal],
        shares(magnitude) @ high_bins * epochs.rate / _WINDOW,
    ]


FAMILY = Family(
    name="bispectrum",
    version=1,
    label="Bispectrum",
    meaning="How strongly rhythms are locked to one another in phase, which ordinary spectra cannot show.",
    source="Boostani 2016, after Acharya 2010",
    features=lambda kind: _FEATURES,
    compute=_compute,
    kinds=EEG_AND_EOG,
    cost=0.4,
)
