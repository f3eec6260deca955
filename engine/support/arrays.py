"""Define the array type and the small array helpers that every layer shares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def ratio(numerator: Any, denominator: Any) -> Array:
    """Return numerator / denominator, with NaN where the denominator is zero."""
    numerator, denominator = np.broadcast_arrays(np.asarray(numerator, float), np.asarray(denominator, float))
    return np.divide(numerator, denominator, out=np.full(numerator.shape, np.nan), where=denominator != 0)


def mean_of_defined(values: Array, axis: int = -1) -> Array:
    """Return `np.nanmean`, without its warning where every value is missing."""
    return ratio(np.nansum(values, axis=axis), (~np.isnan(values)).sum(axis=axis))


def run_bounds(values: Array) -> tuple[Array, Array]:
    """Return the starts and the exclusive ends of the runs of equal values in a 1-D array."""
    if not len(values):
        return np.empty(0, int), np.empty(0, int)
    edges = np.flatnonzero(values[1:] != values[:-1]) + 1
    return np.r_[0, edges], np.r_[edges, len(values)]


def softmax(scores: Array) -> Array:
    """Return the softmax of each row of (rows, classes), as float64."""
    raised = np.exp(scores - scores.max(axis=1, keepdims=True), dtype=np.float64)
    return raised / raised.sum(axis=1, keepdims=True)


def column_medians(values: Array) -> Array:
    """Return each column's median, ignoring NaN. It is NaN where a column has no value."""
    return column_quantiles(values, [0.5])[0]


def column_quantiles(values: Array, levels: list[float]) -> Array:
    """Return `np.nanquantile` over rows, (levels, columns), without its Python loop or its warnings."""
    ordered = np.sort(values, axis=0)
    last = np.maximum((~np.isnan(ordered)).sum(axis=0) - 1, 0)
    position = np.outer(levels, last)
    below = np.floor(position).astype(int)
    low = np.take_along_axis(ordered, below, axis=0)
    high = np.take_along_axis(ordered, np.minimum(below + 1, last), axis=0)
    return low + (high - low) * (position - below)


def subsample(count: int, max_count: int, seed: int = 0) -> Array:
    """Return the numbers below `count` in order: all of them, or a seeded draw of `max_count`."""
    if count <= max_count:
        return np.arange(count)
    return np.sort(np.random.default_rng(seed).choice(count, max_count, replace=False))
