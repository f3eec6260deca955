"""Define the contract of a selector that ranks features."""

from abc import abstractmethod
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import validate_data

from engine.support.arrays import Array


class Ranker(SelectorMixin, BaseEstimator):
    """A ranker is a selector whose `order_`, after `fit`, holds up to `count` column indices, best first."""

    count: int

    def fit(self, X: Array, y: Array, groups: Array | None = None) -> Self:
        """Rank (epochs, columns) features. `groups` gives each epoch's person, for inner validation."""
        X, y = validate_data(self, X, y, dtype=[np.float64, np.float32])
        count = min(self.count, X.shape[1])
        labels = np.unique(y, return_inverse=True)[1]
        self.order_ = np.asarray(self._rank(X, labels, groups, count))[:count]
        return self

    @abstractmethod
    def _rank(self, X: Array, y: Array, groups: Array | None, count: int) -> Array | list[int]:
        """Return column indices, best first. `y` numbers the classes from 0."""

    def _get_support_mask(self) -> Array:
        return np.isin(np.arange(self.n_features_in_), self.order_)


def best_first(scores: Array) -> Array:
    """Return the indices that sort scores from the highest, with missing scores last."""
    return np.argsort(-np.nan_to_num(scores, nan=-np.inf), kind="stable")
