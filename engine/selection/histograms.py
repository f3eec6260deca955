"""Features cut into equally filled bins, and the mutual information of two such."""

import numpy as np

from engine.support.arrays import Array
from engine.support.compiled import kernel

BINS = 8
_ROWS_FOR_EDGES = 4000


def discretise(X: Array) -> Array:
    """Bin numbers, (features, epochs)."""
    sample = np.sort(X[:: max(1, len(X) // _ROWS_FOR_EDGES)].T, axis=1)
    edges = sample[:, (np.arange(1, BINS) * sample.shape[1]) // BINS]
    # A feature whose top value fills several bins must still be told from its lower values.
    edges = np.where(edges == sample[:, -1:], np.nextafter(edges, -np.inf), edges)
    return np.ascontiguousarray(_count_edges_below(np.ascontiguousarray(X), np.ascontiguousarray(edges.T)).T)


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
    counts = np.zeros((BINS, second_bins), np.int32)
    for i in range(len(first)):
        counts[first[i], second[i]] += 1
    return counts


@kernel
def mutual_information(counts: Array) -> float:
    rows, columns = counts.sum(axis=1), counts.sum(axis=0)
    total, information = rows.sum(), 0.0
    for a in range(len(rows)):
        for b in range(len(columns)):
            if counts[a, b]:
                information += counts[a, b] / total * np.log(counts[a, b] / rows[a] * total / columns[b])
    return information


def class_counts(bins: Array, y: Array) -> list[Array]:
    labels, classes = y.astype(np.uint8), int(y.max()) + 1
    return [joint_counts(feature, labels, classes) for feature in bins]
