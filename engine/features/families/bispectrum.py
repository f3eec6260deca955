"""Summaries of the bispectrum, which measures phase coupling between pairs of frequencies."""

import numpy as np
from scipy import fft
from scipy.special import entr

from engine.features.family import BRAIN, Epochs, Family, one_type_each, shares, windows
from engine.support.arrays import Array

_WINDOW, _TOP_HZ = 128, 35


def _compute(epochs: Epochs) -> Array:
    """(epochs, 4), from the bispectrum's magnitude: triple products averaged over Hann windows."""
    top = int(_TOP_HZ * _WINDOW / epochs.rate)
    pieces = windows(epochs.data, _WINDOW, _WINDOW // 2)
    spectra = fft.rfft((pieces - pieces.mean(axis=2, keepdims=True)) * np.hanning(_WINDOW)) / _WINDOW
    # The non-redundant triangle, cut to the pass band: second <= first, first + second <= top.
    pairs: list[tuple[int, int]] = []
    rows = []
    by_frequency = spectra.swapaxes(1, 2)
    for b in range(1, top // 2 + 1):
        pairs += [(a, b) for a in range(b, top - b + 1)]
        products = by_frequency[:, b : top - b + 1] * by_frequency[:, b, None]
        rows.append(np.vecdot(by_frequency[:, 2 * b : top + 1], products))
    first, second = np.array(pairs).T
    magnitude = np.abs(np.hstack(rows)) / pieces.shape[1]
    diagonal = first == second
    return np.c_[
        entr(shares(magnitude)).sum(axis=1),
        np.log(magnitude).sum(axis=1),
        np.log(magnitude[:, diagonal]) @ first[diagonal],
        shares(magnitude) @ first * epochs.rate / _WINDOW,
    ]


FAMILY = Family(
    "bispectrum",
    1,
    "Bispectrum",
    "How strongly rhythms are locked to one another in phase, which ordinary spectra cannot show.",
    "Boostani 2016, after Acharya 2010",
    compute=_compute,
    kinds=BRAIN,
    cost=0.4,
    **one_type_each(
        ("entropy", "Bispectral entropy", "nat"),
        ("log_sum", "Sum of log bispectral amplitude", ""),
        ("diagonal_moment", "First moment of the bispectrum's diagonal", ""),
        ("centre", "Weighted centre of the bispectrum", "Hz"),
    ),
)
