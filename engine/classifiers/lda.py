"""Classify by linear discriminant analysis. The computation is in `engine.support.lda`."""

import numpy as np

from engine.classifiers.base import PlainClassifier
from engine.support.arrays import Array
from engine.support.lda import SHRINKAGE, Discriminant, SufficientStatistics


class Lda(PlainClassifier):
    """Classify by shrinkage LDA, which equals scikit-learn's least-squares solver on z-scored features."""

    def __init__(self, shrinkage: float = SHRINKAGE) -> None:
        self.shrinkage = shrinkage

    def _fit(self, X: Array, y: Array) -> None:
        statistics = SufficientStatistics.from_labels(X, y, len(self.classes_))
        self.weights_, self.biases_ = statistics.discriminant(self.shrinkage)

    def _probabilities(self, X: Array) -> Array:
        return Discriminant(self.weights_, self.biases_).probabilities(X)


class LdaNearestCentre(Lda):
    """Pick the nearest class centre in Fisher's space, which is LDA with all classes equally likely."""

    def __init__(self, shrinkage: float = 1e-4) -> None:
        self.shrinkage = shrinkage

    def _fit(self, X: Array, y: Array) -> None:
        super()._fit(X, y)
        self.biases_ -= np.log(np.bincount(y) / len(y))
