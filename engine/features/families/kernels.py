"""Define the compiled measures of a waveform that several families use. Each takes (epochs, samples)."""

from functools import lru_cache

import numpy as np

from engine.support.arrays import Array
from engine.support.compiled import kernel


@kernel
def moments(data: Array) -> Array:
    """Return the variance in µV², the skewness and the excess kurtosis, (epochs, 3)."""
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
    """Count each epoch's changes of sign, (epochs,). Zero counts as positive."""
    counts = np.empty(len(data))
    for row in range(len(data)):
        x = data[row]
        count = 0
        for i in range(len(x) - 1):
            count += (x[i] < 0) != (x[i + 1] < 0)
        counts[row] = count
    return counts


@lru_cache(maxsize=64)
def _higuchi_weights(samples: int, longest_step: int) -> Array:
    """Return Higuchi's normalisation, (steps, samples). It depends only on a sample's subsequence."""
    step = np.arange(1, longest_step + 1)[:, None]
    sample = np.arange(samples)
    return ((samples - 1) / ((samples - 1 - sample % step) // step) / step**3).astype(np.float32)


@kernel
def _curve_lengths(data: Array, weights: Array) -> Array:
    """Return the mean curve length at each step, (epochs, steps), given `_higuchi_weights`."""
    lengths = np.zeros((len(data), len(weights)))
    for row in range(len(data)):
        for step in range(len(weights)):
            here = data[row]
            later = data[row, step + 1 :]
            step_weights = weights[step]
            total = np.float32(0)
            for i in range(len(later)):
                total += abs(later[i] - here[i]) * step_weights[i]
            lengths[row, step] = total
    return lengths


def higuchi_dimension(data: Array, longest_step: int = 10) -> Array:
    """Return the slope of log curve length against log 1/step, (epochs,), from about 1 to 2."""
    scale = -np.log(np.arange(1, longest_step + 1))
    scale -= scale.mean()
    weights = _higuchi_weights(data.shape[1], longest_step)
    lengths = _curve_lengths(np.ascontiguousarray(data, np.float32), weights)
    return np.log(lengths) @ scale / (scale @ scale)


def petrosian_dimension(data: Array) -> Array:
    """Return a fractal dimension from how often the slope changes sign, (epochs,)."""
    samples = data.shape[1]
    turns = sign_changes(np.diff(data))
    return np.log10(samples) / (np.log10(samples) + np.log10(samples / (samples + 0.4 * turns)))


@kernel
def permutation_entropy(data: Array, delay: int) -> Array:
    """Return the entropy of the order of three samples that lie `delay` apart, (epochs,), from 0 to 1."""
    entropies = np.zeros(len(data))
    total = data.shape[1] - 2 * delay
    patterns = np.empty(total, np.uint8)
    for row in range(len(data)):
        a = data[row]
        b = data[row, delay:]
        c = data[row, 2 * delay :]
        for i in range(total):
            patterns[i] = (a[i] <= b[i]) + 2 * (b[i] <= c[i]) + 4 * (a[i] <= c[i])
        for pattern in (0, 1, 2, 5, 6, 7):  # The other two would contradict themselves.
            count = 0
            for i in range(total):
                count += patterns[i] == np.uint8(pattern)
            if count:
                entropies[row] -= count / total * np.log(count / total) / np.log(6)
    return entropies


@kernel
def wavelet_level(data: Array, taps: Array) -> Array:
    """Filter by 8 taps and decimate to (epochs, half the samples), as PyWavelets' "periodization" does."""
    samples = data.shape[1]
    half = (samples + 1) // 2
    result = np.empty((len(data), half))
    wrapped = np.empty(2 * half + 6)
    t0, t1, t2, t3, t4, t5, t6, t7 = taps[7], taps[6], taps[5], taps[4], taps[3], taps[2], taps[1], taps[0]
    for row in range(len(data)):
        for i in range(samples):
            wrapped[3 + i] = data[row, i]
        wrapped[2 + 2 * half] = data[row, samples - 1]  # An odd length repeats its last sample.
        for i in range(3):
            wrapped[i] = wrapped[2 * half + i]
            wrapped[3 + 2 * half + i] = wrapped[3 + i]
        for i in range(half):
            early = t0 * wrapped[2 * i] + t1 * wrapped[2 * i + 1] + t2 * wrapped[2 * i + 2]
            late = t5 * wrapped[2 * i + 5] + t6 * wrapped[2 * i + 6] + t7 * wrapped[2 * i + 7]
            result[row, i] = early + t3 * wrapped[2 * i + 3] + t4 * wrapped[2 * i + 4] + late
    return result


@kernel
def mean_step_and_share_beyond(data: Array, limit: float) -> Array:
    """Return the mean step between samples and the share of samples beyond ±limit, (epochs, 2)."""
    result = np.empty((len(data), 2))
    for row in range(len(data)):
        x = data[row]
        steps = 0.0
        beyond = int(abs(x[0]) > limit)
        for i in range(len(x) - 1):
            steps += abs(x[i + 1] - x[i])
            beyond += abs(x[i + 1]) > limit
        result[row, 0] = steps / (len(x) - 1)
        result[row, 1] = beyond / len(x)
    return result


def hjorth_parameters(data: Array) -> Array:
    """Return the activity in µV², the mobility in radians per sample and the complexity, (epochs, 3)."""
    slope = np.diff(data)
    activity = moments(data)[:, 0]
    slope_variance = moments(slope)[:, 0]
    curvature_variance = moments(np.diff(slope))[:, 0]
    mobility = np.sqrt(slope_variance / activity)
    complexity = np.sqrt(curvature_variance * activity) / slope_variance
    return np.c_[activity, mobility, complexity]


def sorted_quantiles(data: Array, levels: list[float]) -> Array:
    """Return what np.quantile does, (epochs, levels). A full sort is quicker than its partitions."""
    ordered = np.sort(data, axis=1)
    position = np.array(levels) * (data.shape[1] - 1)
    below = position.astype(int)
    low = ordered[:, below]
    high = ordered[:, np.minimum(below + 1, data.shape[1] - 1)]
    return low + (high - low) * (position - below)


@kernel
def histograms(data: Array, low: Array, width: Array, bins: int) -> Array:
    """Count each epoch's samples in equal bins that start at `low`, (epochs, bins).

    `low` and `width` are (epochs,), in the data's unit. Values beyond the ends fall in the outer bins.
    """
    counts = np.zeros((len(data), bins))
    for row in range(len(data)):
        scale = 1 / width[row] if width[row] > 0 else 0.0
        for value in data[row]:
            counts[row, min(max(int((value - low[row]) * scale), 0), bins - 1)] += 1
    return counts
