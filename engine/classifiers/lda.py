import numpy as np

from engine.classifiers.base import PlainClassifier
from engine.selection.sums import SHRINKAGE, scatter_of
from engine.support.arrays import Array, softmax


class Lda(PlainClassifier):
    """Equals scikit-learn's least-squares LDA with this shrinkage on z-scored features."""

    def __init__(self, shrinkage: float = SHRINKAGE) -> None:
        self.shrinkage = shrinkage

    def _fit(self, X: Array, y: Array) -> None:
        self.weights_, self.biases_ = scatter_of(X, y, len(self.classes_)).discriminant(self.shrinkage)

    def _probabilities(self, X: Array) -> Array:
        return softmax(X @ self.weights_ + self.biases_)


class LdaNearestCentre(Lda):
    """The nearest class centre in Fisher's space, which is LDA with all classes equally likely."""

    def __init__(self, shrinkage: float = 1e-4) -> None:
        self.shrinkage = shrinkage

    def _fit(self, X: Array, y: Array) -> None:
        super()._fit(X, y)
        self.biases_ -= np.log(np.bincount(y) / len(y))
