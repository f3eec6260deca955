import numpy as np
from sklearn.neighbors import NearestNeighbors

from engine.classifiers.base import PlainClassifier
from engine.support.arrays import Array


class NearestNeighbours(PlainClassifier):
    def __init__(self, neighbours: int = 15) -> None:
        self.neighbours = neighbours

    def _fit(self, X: Array, y: Array) -> None:
        order = np.lexsort(X.T[:2])  # so that an exported model does not spell out anyone's night
        self.epochs_, self.labels_ = X[order], y[order]

    def _probabilities(self, X: Array) -> Array:
        search = NearestNeighbors(n_neighbors=min(self.neighbours, len(self.epochs_))).fit(self.epochs_)
        return np.eye(len(self.classes_))[self.labels_[search.kneighbors(X, return_distance=False)]].mean(
            axis=1
        )
