"""Compiled measures of a waveform that several families use. Each takes one epoch a row."""

import numpy as np

from engine.arrays import Array
from engine.compiled import kernel


@kernel
def moments(data: Array) -> Array:
    """Variance, skewness and excess kurtosis."""
    result = np.empty((len(data), 3))
    for row in range(len(data)):
        x = data[row]
        mean = x.sum() / len(x)
        second = third = fourth = 0.0
        for i in range(len(x)):
            square = (x[i] - mean) * (x[i] - mean)
            second += square
            third += square * (x[i] - mean)
            fourth += square * square
        variance = second / len(x)
        result[row, 0] = variance
        result[row, 1] = third / len(x) / variance**1.5
        result[row, 2] = fourth / len(x) / variance**2 - 3
    return result


@kernel
def sign_changes(data: Array) -> Array:
    counts = np.empty(len(data))
    for row in range(len(data)):
        x = data[row]
        count = 0
        for i in range(len(x) - 1):
            count += (x[i] < 0) != (x[i + 1] < 0)
        counts[row] = count
    return counts


@kernel
def _curve_lengths(data: Array, longest_step: int) -> Array:
    samples = data.shape[1]
    lengths = np.zeros((len(data), longest_step))
    for step in range(1, longest_step + 1):
        # Higuchi's normalisation depends only on which of the `step` subsequences a sample begins.
        weights = np.empty(samples - step)
        for i in range(samples - step):
            weights[i] = (samples - 1) / ((samples - 1 - i % step) // step) / step**3
        for row in range(len(data)):
            here, later = data[row], data[row, step:]
            total = 0.0
            for i in range(samples - step):
                total += abs(later[i] - here[i]) * weights[i]
            lengths[row, step - 1] = total
    return lengths


def higuchi_dimension(data: Array, longest_step: int = 10) -> Array:
    scale = -np.log(np.arange(1, longest_step + 1))
    scale -= scale.mean()
    return np.log(_curve_lengths(data, longest_step)) @ scale / (scale @ scale)


def petrosian_dimension(data: Array) -> Array:
    samples = data.shape[1]
    turns = sign_changes(np.diff(data))
    return np.log10(samples) / (np.log10(samples) + np.log10(samples / (samples + 0.4 * turns)))


@kernel
def permutation_entropy(data: Array, delay: int) -> Array:
    """Of order 3, from 0 to 1."""
    entropies = np.zeros(len(data))
    total = data.shape[1] - 2 * delay
    patterns = np.empty(total, np.uint8)
    for row in range(len(data)):
        a, b, c = data[row], data[row, delay:], data[row, 2 * delay :]
        for i in range(total):
            patterns[i] = (a[i] <= b[i]) + 2 * (b[i] <= c[i]) + 4 * (a[i] <= c[i])
        for pattern in range(8):
            count = 0
            for i in range(total):
                count += patterns[i] == pattern
            if count:
                entropies[row] -= count / total * np.log(count / total) / np.log(6)
    return entropies


def hjorth_parameters(data: Array) -> Array:
    """Activity, mobility (a sample) and complexity."""
    slope = np.diff(data)
    activity, first, second = (moments(values)[:, 0] for values in (data, slope, np.diff(slope)))
    return np.c_[activity, np.sqrt(first / activity), np.sqrt(second * activity) / first]


def sorted_quantiles(data: Array, levels: list[float]) -> Array:
    """np.quantile along rows; a full sort is quicker than its partitions."""
    ordered = np.sort(data, axis=1)
    position = np.array(levels) * (data.shape[1] - 1)
    below = position.astype(int)
    low, high = ordered[:, below], ordered[:, np.minimum(below + 1, data.shape[1] - 1)]
    return low + (high - low) * (position - below)


@kernel
def histograms(data: Array, low: Array, width: Array, bins: int) -> Array:
    """Counts in equal bins from each row's `low`; values beyond the ends fall in the outer bins."""
    counts = np.zeros((len(data), bins))
    for row in range(len(data)):
        scale = 1 / width[row] if width[row] > 0 else 0.0
        for value in data[row]:
            counts[row, min(max(int((value - low[row]) * scale), 0), bins - 1)] += 1
    return counts
