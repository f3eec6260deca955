"""Use principal component analysis as a projection, and as a ranking of the features."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.decomposition import PCA

from engine.selection.ranker import Ranker, best_first
from engine.support.arrays import Array


def _components(X: Array, count: int) -> Array:
    return PCA(min(count, *X.shape), svd_solver="covariance_eigh").fit(X.astype(float)).components_


class Pca(TransformerMixin, BaseEstimator):
    """Project onto the first `count` principal components, which are kept as plain arrays for model files."""

    def __init__(self, count: int = 12) -> None:
        self.count = count

    def fit(self, X: Array, y: object = None, groups: object = None) -> Self:
        self.mean_ = X.mean(axis=0)
        self.components_ = _components(X, self.count)
        return self

    def transform(self, X: Array) -> Array:
        return (X - self.mean_) @ self.components_.T


class PcaLoading(Ranker):
    """Rank the features by the magnitude of their loading on the first principal component."""

    def __init__(self, count: int = 30) -> None:
        self.count = count

    def _rank(self, X: Array, y: Array, groups: Array | None, count: int) -> Array:
        return best_first(np.abs(_components(X, 1)[0]))
