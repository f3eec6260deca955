"""The contract of a selector that orders features."""

from abc import abstractmethod
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import validate_data

from engine.support.arrays import Array


class Ranker(SelectorMixin, BaseEstimator):
    """After `fit`, `order_` holds the chosen columns, best first."""

    count: int

    def fit(self, X: Array, y: Array, groups: Array | None = None) -> Self:
        X, y = validate_data(self, X, y, dtype=[np.float64, np.float32])
        count = min(self.count, X.shape[1])
        self.order_ = np.asarray(self._rank(X, np.unique(y, return_inverse=True)[1], groups, count))[:count]
        return self

    @abstractmethod
    def _rank(self, X: Array, y: Array, groups: Array | None, count: int) -> Array | list[int]: ...

    def _get_support_mask(self) -> Array:
        return np.isin(np.arange(self.n_features_in_), self.order_)


def best_first(scores: Array) -> Array:
    return np.argsort(-np.nan_to_num(scores, nan=-np.inf), kind="stable")
