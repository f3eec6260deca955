"""The array type and the small array helpers that every layer shares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def ratio(top: Any, bottom: Any) -> Array:
    """top / bottom, missing where the bottom is zero."""
    top, bottom = np.broadcast_arrays(np.asarray(top, float), np.asarray(bottom, float))
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom != 0)


def mean_of_defined(values: Array, axis: int = -1) -> Array:
    """np.nanmean, without its warning where every value is missing."""
    return ratio(np.nansum(values, axis=axis), (~np.isnan(values)).sum(axis=axis))


def run_bounds(values: Array) -> tuple[Array, Array]:
    """Starts and ends (exclusive) of each stretch of equal values."""
    if not len(values):
        return np.empty(0, int), np.empty(0, int)
    edges = np.flatnonzero(values[1:] != values[:-1]) + 1
    return np.r_[0, edges], np.r_[edges, len(values)]


def softmax(scores: Array) -> Array:
    raised = np.exp(scores - scores.max(axis=1, keepdims=True), dtype=np.float64)
    return raised / raised.sum(axis=1, keepdims=True)


def column_medians(values: Array) -> Array:
    """Each column's median, ignoring missing values; missing where a column has none."""
    return column_quantiles(values, [0.5])[0]


def column_quantiles(values: Array, levels: list[float]) -> Array:
    """np.nanquantile over rows, without its per-column Python loop or its warnings."""
    ordered = np.sort(values, axis=0)
    last = np.maximum((~np.isnan(ordered)).sum(axis=0) - 1, 0)
    position = np.outer(levels, last)
    below = np.floor(position).astype(int)
    low = np.take_along_axis(ordered, below, axis=0)
    high = np.take_along_axis(ordered, np.minimum(below + 1, last), axis=0)
    return low + (high - low) * (position - below)


def subsample(count: int, most: int, seed: int = 0) -> Array:
    """Sorted row numbers: all of them, or a seeded draw of `most`."""
    if count <= most:
        return np.arange(count)
    return np.sort(np.random.default_rng(seed).choice(count, most, replace=False))
