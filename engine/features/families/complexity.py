"""Fractal dimensions and other nonlinear measures of the waveform."""

import numpy as np

from engine.features.families import kernels
from engine.features.family import Epochs, Family, one_type_each, windows
from engine.support.arrays import Array
from engine.support.compiled import kernel


@kernel
def _phrases(bits: Array) -> int:
    """Lempel and Ziv's 1976 count of the phrases in (samples,) truth values.

    Each phrase is the shortest that has not begun at any earlier place.
    """
    count, start = 1, 1
    sources = np.empty(len(bits), np.int64)
    while start < len(bits):
        alive, length = start, 0
        for i in range(start):
            sources[i] = i
        while alive and start + length < len(bits):
            kept = 0
            for i in range(alive):
                sources[kept] = sources[i]
                kept += bits[sources[i] + length] == bits[start + length]
            alive, length = kept, length + 1
        count += 1
        start += length
    return count


def _hurst(data: Array) -> Array:
    """(epochs, samples) to Hurst exponents, (epochs,).

    The slope of log rescaled range against log window length, halving the epoch down to 16 samples.
    """
    most_halvings = int(np.log2(data.shape[1] / 16))
    lengths = [data.shape[1] >> halvings for halvings in range(most_halvings + 1)]
    logs = []
    for length in lengths:
        pieces = windows(data, length, length)
        walk = np.cumsum(pieces - pieces.mean(axis=2, keepdims=True), axis=2)
        logs.append(np.log(np.ptp(walk, axis=2).mean(axis=1) / pieces.std(axis=2).mean(axis=1)))
    scale = np.log(lengths) - np.log(lengths).mean()
    return np.column_stack(logs) @ scale / (scale @ scale)


def _compute(epochs: Epochs) -> Array:
    """(epochs, 8), in the units listed below. Lempel-Ziv reads a sample as above the median or not."""
    data = epochs.data
    samples = data.shape[1]
    step = np.abs(np.diff(data)).mean(axis=1)
    extent = np.abs(data - data[:, :1]).max(axis=1)
    above = data > np.median(data, axis=1, keepdims=True)
    return np.c_[
        kernels.petrosian_dimension(data),
        np.log10(samples - 1) / np.log10(extent / step),
        kernels.higuchi_dimension(data),
        _hurst(data),
        np.array([_phrases(bits) for bits in above]) * np.log2(samples) / samples,
        step,
        kernels.sign_changes(data),
        (data[:, 1:-1] ** 2 - data[:, :-2] * data[:, 2:]).mean(axis=1),
    ]


FAMILY = Family(
    "complexity",
    1,
    "Fractal and nonlinear measures",
    "How rough and intricate the trace is; highest in wake and lowest in deep sleep.",
    "Gharbali; Boostani 2016",
    compute=_compute,
    cost=1.6,
    **one_type_each(
        ("petrosian", "Petrosian dimension", ""),
        ("katz", "Katz dimension", ""),
        ("higuchi", "Higuchi dimension", ""),
        ("hurst", "Hurst exponent", ""),
        ("lempel_ziv", "Lempel-Ziv complexity", ""),
        ("curve_length", "Mean curve length", "µV"),
        ("zero_crossings", "Number of zero crossings", "count"),
        ("teager", "Mean Teager energy", "µV²"),
    ),
)
