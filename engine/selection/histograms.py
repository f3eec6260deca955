"""Put features into equal-frequency bins, and compute the mutual information of binned variables."""

import numpy as np

from engine.support.arrays import Array
from engine.support.compiled import kernel

BINS = 8
_ROWS_FOR_EDGES = 4000


def discretise(X: Array) -> Array:
    """Return the (features, epochs) bin numbers of (epochs, features) values."""
    sample = np.sort(X[:: max(1, len(X) // _ROWS_FOR_EDGES)].T, axis=1)
    edges = sample[:, (np.arange(1, BINS) * sample.shape[1]) // BINS]
    # A top value that fills several bins must still get another bin than the lower values.
    edges = np.where(edges == sample[:, -1:], np.nextafter(edges, -np.inf), edges)
    bins = _count_edges_below(np.ascontiguousarray(X), np.ascontiguousarray(edges.T))
    return np.ascontiguousarray(bins.T)


@kernel
def _count_edges_below(X: Array, edges: Array) -> Array:
    bins = np.zeros(X.shape, np.uint8)
    for row in range(len(X)):
        for edge in edges:
            for column in range(X.shape[1]):
                bins[row, column] += X[row, column] > edge[column]
    return bins


@kernel
def joint_counts(first: Array, second: Array, second_bins: int) -> Array:
    """Return the (`BINS`, `second_bins`) contingency table of two (epochs,) arrays of bin numbers."""
    counts = np.zeros((BINS, second_bins), np.int32)
    for i in range(len(first)):
        counts[first[i], second[i]] += 1
    return counts


@kernel
def mutual_information(counts: Array) -> float:
    """Return the mutual information of a contingency table, in nats."""
    rows = counts.sum(axis=1)
    columns = counts.sum(axis=0)
    total = rows.sum()
    information = 0.0
    for a in range(len(rows)):
        for b in range(len(columns)):
            if counts[a, b]:
                information += counts[a, b] / total * np.log(counts[a, b] / rows[a] * total / columns[b])
    return information


def class_counts(bins: Array, y: Array) -> list[Array]:
    """Return each feature's (`BINS`, classes) contingency table, from (features, epochs) bin numbers."""
    labels = y.astype(np.uint8)
    n_classes = int(y.max()) + 1
    return [joint_counts(feature, labels, n_classes) for feature in bins]


def class_information(bins: Array, y: Array) -> Array:
    """Return the (features,) mutual information of each binned feature with the class, in nats."""
    return np.array([mutual_information(counts) for counts in class_counts(bins, y)])
