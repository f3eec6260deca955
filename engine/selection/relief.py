"""Run Relief and ReliefF, which favour features that differ between nearby epochs of different classes."""

import numpy as np
from scipy.spatial.distance import cdist

from engine.selection.ranker import Ranker, best_first
from engine.support.arrays import Array, subsample

_MAX_EPOCHS = 3000
_MAX_QUERIES = 500
"""The nearest neighbours of at most this many epochs are looked up."""


class Relief(Ranker):
    """Run ReliefF (Kononenko 1994) on a seeded sample of epochs. With one neighbour, it is plain Relief."""

    def __init__(self, count: int = 30, neighbours: int = 10, random_state: int = 0) -> None:
        self.count = count
        self.neighbours = neighbours
        self.random_state = random_state

    def _rank(self, X: Array, y: Array, groups: Array | None, count: int) -> Array:
        sample = subsample(len(X), _MAX_EPOCHS, self.random_state)
        X = X[sample].astype(float)
        y = y[sample]
        extent = np.ptp(X, axis=0)
        X /= np.where(extent > 0, extent, 1)
        queries = subsample(len(X), _MAX_QUERIES, self.random_state)
        distances = cdist(X[queries], X, "cityblock")
        distances[np.arange(len(queries)), queries] = np.inf
        prior = np.bincount(y) / len(y)
        self.scores_ = np.zeros(X.shape[1])
        for label in np.unique(y):
            members = np.flatnonzero(y == label)
            nearest = members[np.argsort(distances[:, members], axis=1)[:, : self.neighbours]]
            differences = np.abs(X[nearest] - X[queries, None]).mean(axis=1)
            miss_weight = prior[label] / np.maximum(1 - prior[y[queries]], 1e-9)
            self.scores_ += np.where(y[queries] == label, -1, miss_weight) @ differences / len(queries)
        return best_first(self.scores_)
