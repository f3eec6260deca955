"""Define the k-nearest-neighbours classifier."""

import numpy as np
from sklearn.neighbors import NearestNeighbors

from engine.classifiers.base import PlainClassifier
from engine.support.arrays import Array


class NearestNeighbours(PlainClassifier):
    """Give each class its share of the nearest training epochs, by Euclidean distance."""

    def __init__(self, neighbours: int = 15) -> None:
        self.neighbours = neighbours

    def _fit(self, X: Array, y: Array) -> None:
        # Sorted by value, so that an exported model does not hold anyone's hypnogram in order.
        order = np.lexsort(X.T[:2])
        self.epochs_ = X[order]
        self.labels_ = y[order]

    def _probabilities(self, X: Array) -> Array:
        search = NearestNeighbors(n_neighbors=min(self.neighbours, len(self.epochs_))).fit(self.epochs_)
        neighbour_labels = self.labels_[search.kneighbors(X, return_distance=False)]
        return np.eye(len(self.classes_))[neighbour_labels].mean(axis=1)
