"""Compiled measures of a waveform that several families use. Each takes (epochs, samples)."""

from functools import cache

import numpy as np

from engine.support.arrays import Array
from engine.support.compiled import kernel


@kernel
def moments(data: Array) -> Array:
    """(epochs, samples) to (epochs, 3): variance in µV², skewness and excess kurtosis."""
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
    """(epochs, samples) to counts, (epochs,). Zero counts as positive."""
    counts = np.empty(len(data))
    for row in range(len(data)):
        x = data[row]
        count = 0
        for i in range(len(x) - 1):
            count += (x[i] < 0) != (x[i + 1] < 0)
        counts[row] = count
    return counts


@cache
def _higuchi_weights(samples: int, longest_step: int) -> Array:
    """(steps, samples). His normalisation depends only on which of a step's subsequences a sample is in."""
    step = np.arange(1, longest_step + 1)[:, None]
    sample = np.arange(samples)
    return ((samples - 1) / ((samples - 1 - sample % step) // step) / step**3).astype(np.float32)


@kernel
def _curve_lengths(data: Array, weights: Array) -> Array:
    """(epochs, samples) and `_higuchi_weights` to the mean curve length at each step, (epochs, steps)."""
    lengths = np.zeros((len(data), len(weights)))
    for row in range(len(data)):
        for at in range(len(weights)):
            here, later, own = data[row], data[row, at + 1 :], weights[at]
            total = np.float32(0)
            for i in range(len(later)):
                total += abs(later[i] - here[i]) * own[i]
            lengths[row, at] = total
    return lengths


def higuchi_dimension(data: Array, longest_step: int = 10) -> Array:
    """(epochs, samples) to (epochs,): the slope of log curve length against log 1/step, about 1 to 2."""
    scale = -np.log(np.arange(1, longest_step + 1))
    scale -= scale.mean()
    weights = _higuchi_weights(data.shape[1], longest_step)
    lengths = _curve_lengths(np.ascontiguousarray(data, np.float32), weights)
    return np.log(lengths) @ scale / (scale @ scale)


def petrosian_dimension(data: Array) -> Array:
    """(epochs, samples) to (epochs,): a fractal dimension from how often the slope changes sign."""
    samples = data.shape[1]
    turns = sign_changes(np.diff(data))
    return np.log10(samples) / (np.log10(samples) + np.log10(samples / (samples + 0.4 * turns)))


@kernel
def permutation_entropy(data: Array, delay: int) -> Array:
    """(epochs, samples) to (epochs,), from 0 to 1: the entropy of the order of three samples.

    The three lie `delay` samples apart.
    """
    entropies = np.zeros(len(data))
    total = data.shape[1] - 2 * delay
    patterns = np.empty(total, np.uint8)
    for row in range(len(data)):
        a, b, c = data[row], data[row, delay:], data[row, 2 * delay :]
        for i in range(total):
            patterns[i] = (a[i] <= b[i]) + 2 * (b[i] <= c[i]) + 4 * (a[i] <= c[i])
        for pattern in (0, 1, 2, 5, 6, 7):  # the other two would contradict themselves
            count = 0
            for i in range(total):
                count += patterns[i] == np.uint8(pattern)
            if count:
                entropies[row] -= count / total * np.log(count / total) / np.log(6)
    return entropies


@kernel
def wavelet_level(data: Array, taps: Array) -> Array:
    """(epochs, samples) through 8 taps to (epochs, half the samples), as PyWavelets' mode "periodization"."""
    samples = data.shape[1]
    half = (samples + 1) // 2
    result, wrapped = np.empty((len(data), half)), np.empty(2 * half + 6)
    t0, t1, t2, t3, t4, t5, t6, t7 = taps[7], taps[6], taps[5], taps[4], taps[3], taps[2], taps[1], taps[0]
    for row in range(len(data)):
        for i in range(samples):
            wrapped[3 + i] = data[row, i]
        wrapped[2 + 2 * half] = data[row, samples - 1]  # an odd length repeats its last sample
        for i in range(3):
            wrapped[i], wrapped[3 + 2 * half + i] = wrapped[2 * half + i], wrapped[3 + i]
        for i in range(half):
            early = t0 * wrapped[2 * i] + t1 * wrapped[2 * i + 1] + t2 * wrapped[2 * i + 2]
            late = t5 * wrapped[2 * i + 5] + t6 * wrapped[2 * i + 6] + t7 * wrapped[2 * i + 7]
            result[row, i] = early + t3 * wrapped[2 * i + 3] + t4 * wrapped[2 * i + 4] + late
    return result


@kernel
def steps_and_excess(data: Array, limit: float) -> Array:
    """(epochs, samples) to (epochs, 2): the mean step between samples, and the share beyond ±limit."""
    result = np.empty((len(data), 2))
    for row in range(len(data)):
        x, steps, beyond = data[row], 0.0, int(abs(data[row, 0]) > limit)
        for i in range(len(x) - 1):
            steps += abs(x[i + 1] - x[i])
            beyond += abs(x[i + 1]) > limit
        result[row, 0], result[row, 1] = steps / (len(x) - 1), beyond / len(x)
    return result


def hjorth_parameters(data: Array) -> Array:
    """(epochs, samples) to (epochs, 3): activity in µV², mobility in rad a sample, and complexity."""
    slope = np.diff(data)
    activity, first, second = (moments(values)[:, 0] for values in (data, slope, np.diff(slope)))
    return np.c_[activity, np.sqrt(first / activity), np.sqrt(second * activity) / first]


def sorted_quantiles(data: Array, levels: list[float]) -> Array:
    """(epochs, samples) to (epochs, levels), as np.quantile; a full sort is quicker than its partitions."""
    ordered = np.sort(data, axis=1)
    position = np.array(levels) * (data.shape[1] - 1)
    below = position.astype(int)
    low, high = ordered[:, below], ordered[:, np.minimum(below + 1, data.shape[1] - 1)]
    return low + (high - low) * (position - below)


@kernel
def histograms(data: Array, low: Array, width: Array, bins: int) -> Array:
    """(epochs, samples) to counts (epochs, bins), in equal bins that start at `low`.

    `low` and `width` are (epochs,), in the data's unit. Values beyond the ends fall in the outer bins.
    """
    counts = np.zeros((len(data), bins))
    for row in range(len(data)):
        scale = 1 / width[row] if width[row] > 0 else 0.0
        for value in data[row]:
            counts[row, min(max(int((value - low[row]) * scale), 0), bins - 1)] += 1
    return counts
