import numpy as np
from scipy.spatial.distance import cdist

from engine.selection.ranker import Ranker, best_first
from engine.support.arrays import Array, subsample

_POOL, _PROBES = 3000, 500


class Relief(Ranker):
    """ReliefF (Kononenko 1994) on a seeded sample of epochs; with one neighbour, plain Relief."""

    def __init__(self, count: int = 30, neighbours: int = 10, random_state: int = 0) -> None:
        self.count = count
        self.neighbours = neighbours
        self.random_state = random_state

    def _rank(self, X: Array, y: Array, groups: Array | None, count: int) -> Array:
        pool = subsample(len(X), _POOL, self.random_state)
        X, y = X[pool].astype(float), y[pool]
        X /= np.where(np.ptp(X, axis=0) > 0, np.ptp(X, axis=0), 1)
        probes = subsample(len(X), _PROBES, self.random_state)
        distances = cdist(X[probes], X, "cityblock")
        distances[np.arange(len(probes)), probes] = np.inf
        prior = np.bincount(y) / len(y)
        self.scores_ = np.zeros(X.shape[1])
        for label in np.unique(y):
            members = np.flatnonzero(y == label)
            nearest = members[np.argsort(distances[:, members], axis=1)[:, : self.neighbours]]
            differences = np.abs(X[nearest] - X[probes, None]).mean(axis=1)
            miss_weight = prior[label] / np.maximum(1 - prior[y[probes]], 1e-9)
            self.scores_ += np.where(y[probes] == label, -1, miss_weight) @ differences / len(probes)
        return best_first(self.scores_)
