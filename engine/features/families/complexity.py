"""Compute fractal dimensions and other nonlinear measures of the waveform."""

import numpy as np

from engine.features.families import kernels
from engine.features.family import Epochs, Family, Feature
from engine.features.spectra import windows
from engine.support.arrays import Array
from engine.support.compiled import kernel

HIGUCHI_MEANING = "How much longer the trace gets when it is followed more finely: 1 for smooth, 2 for noise."
PETROSIAN_MEANING = "How often the trace turns between rising and falling, as a fractal dimension."

_SHORTEST_HURST_WINDOW = 16
_FEATURES = [
    Feature("petrosian", "Petrosian dimension", "", PETROSIAN_MEANING, value_range="positive"),
    Feature(
        "katz",
        "Katz dimension",
        "",
        "How long the trace's path is for the distance that it strays, as a fractal dimension.",
        value_range="positive",
    ),
    Feature("higuchi", "Higuchi dimension", "", HIGUCHI_MEANING, value_range="positive"),
    Feature(
        "hurst",
        "Hurst exponent",
        "",
        "Whether the trace tends to go on as it goes (over 0.5) or to turn back (under 0.5).",
        value_range="positive",
    ),
    Feature(
        "lempel_ziv",
        "Lempel-Ziv complexity",
        "",
        "How hard the trace is to compress: near 1 for noise, and low in deep sleep.",
        value_range="positive",
    ),
    Feature(
        "curve_length",
        "Mean curve length",
        "µV",
        "The average step from one sample to the next.",
        value_range="positive",
    ),
    Feature(
        "zero_crossings",
        "Number of zero crossings",
        "count",
        "How many times the trace crosses zero in the epoch; few in N3.",
        value_range="count",
    ),
    Feature(
        "teager",
        "Mean Teager energy",
        "µV²",
        "An energy that grows with both the height and the speed of the waves.",
    ),
]


@kernel
def _count_phrases(bits: Array) -> int:
    """Count the phrases in (samples,) truth values, as Lempel and Ziv did in 1976.

    Each phrase is the shortest that has not begun at any earlier place.
    """
    count = 1
    start = 1
    candidates = np.empty(len(bits), np.int64)  # These are the earlier places that still match the phrase.
    while start < len(bits):
        candidate_count = start
        length = 0
        for i in range(start):
            candidates[i] = i
        while candidate_count and start + length < len(bits):
            matching = 0
            for i in range(candidate_count):
                candidates[matching] = candidates[i]
                matching += bits[candidates[i] + length] == bits[start + length]
            candidate_count = matching
            length += 1
        count += 1
        start += length
    return count


def _hurst_exponent(data: Array) -> Array:
    """Return the slope of log rescaled range against log window length for (epochs, samples), (epochs,).

    The windows are the epoch halved again and again, down to 16 samples.
    """
    max_halvings = int(np.log2(data.shape[1] / _SHORTEST_HURST_WINDOW))
    lengths = [data.shape[1] >> halvings for halvings in range(max_halvings + 1)]
    log_ranges = []
    for length in lengths:
        segments = windows(data, length, length)
        walk = np.cumsum(segments - segments.mean(axis=2, keepdims=True), axis=2)
        log_ranges.append(np.log(np.ptp(walk, axis=2).mean(axis=1) / segments.std(axis=2).mean(axis=1)))
    log_lengths = np.log(lengths) - np.log(lengths).mean()
    return np.column_stack(log_ranges) @ log_lengths / (log_lengths @ log_lengths)


def _compute(epochs: Epochs) -> Array:
    """Return (epochs, 8) in the order of `_FEATURES`."""
    data = epochs.data
    samples = data.shape[1]
    mean_step = np.abs(np.diff(data)).mean(axis=1)
    extent = np.abs(data - data[:, :1]).max(axis=1)
    katz = np.log10(samples - 1) / np.log10(extent / mean_step)
    above_median = data > np.median(data, axis=1, keepdims=True)
    lempel_ziv = np.array([_count_phrases(bits) for bits in above_median]) * np.log2(samples) / samples
    teager = (data[:, 1:-1] ** 2 - data[:, :-2] * data[:, 2:]).mean(axis=1)
    return np.c_[
        kernels.petrosian_dimension(data),
        katz,
        kernels.higuchi_dimension(data),
        _hurst_exponent(data),
        lempel_ziv,
        mean_step,
        kernels.sign_changes(data),
        teager,
    ]


FAMILY = Family(
    name="complexity",
    version=1,
    label="Fractal and nonlinear measures",
    meaning="How rough and intricate the trace is; highest in wake and lowest in deep sleep.",
    source="Gharbali; Boostani 2016",
    features=lambda kind: _FEATURES,
    compute=_compute,
    cost=1.6,
)
