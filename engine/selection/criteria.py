"""Score a subset of features for a wrapper, by its accuracy in inner folds of the training people."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import clone

from engine.selection.column_groups import ColumnGroups, columns_of, single_columns
from engine.selection.inner_folds import inner_folds, inner_moments
from engine.selection.sweep import SingleColumnSweptLda, SweptLda
from engine.support.arrays import Array, subsample

VALIDATION_ROWS = 8000
_MAX_REFIT_ROWS = 4000
_REFIT_FOLDS = 3


class Criterion(ABC):
    """A criterion holds a current subset, `chosen`, and gives the accuracy of others.

    To toggle a feature is to add or remove it.
    """

    def __init__(self) -> None:
        self.chosen: list[int] = []

    @abstractmethod
    def accuracy(self, subset: Sequence[int] | Array) -> float: ...

    def accuracies_if_toggled(self, candidates: Sequence[int]) -> Array:
        return np.array([self.accuracy(sorted(set(self.chosen) ^ {candidate})) for candidate in candidates])

    def toggle(self, feature: int) -> None:
        if feature in self.chosen:
            self.chosen.remove(feature)
        else:
            self.chosen.append(feature)

    def choose_all(self, n_features: int) -> None:
        self.chosen = list(range(n_features))


class RefitCriterion(Criterion):
    """Refit any classifier for each subset, on a sample of the epochs."""

    def __init__(
        self, X: Array, y: Array, groups: Array | None, estimator: Any, column_groups: ColumnGroups | None
    ) -> None:
        super().__init__()
        rows = subsample(len(X), _MAX_REFIT_ROWS)
        self._X = X[rows]
        self._y = y[rows]
        self._folds = inner_folds(groups, len(X))[rows] % _REFIT_FOLDS
        self._estimator = estimator
        self._column_groups = column_groups or single_columns(X.shape[1])

    def accuracy(self, subset: Sequence[int] | Array) -> float:
        X = self._X[:, columns_of(self._column_groups, subset)]
        n_correct = 0
        for fold in np.unique(self._folds):
            test = self._folds == fold
            fitted = clone(self._estimator).fit(X[~test], self._y[~test])
            n_correct += (fitted.predict(X[test]) == self._y[test]).sum()
        return n_correct / len(X)


class LdaCriterion(Criterion):
    """Update an LDA for each inner fold in place of refitting it. Recipes call this "quick-lda"."""

    def __init__(
        self,
        X: Array,
        y: Array,
        groups: Array | None,
        max_rows: int,
        column_groups: ColumnGroups | None = None,
    ) -> None:
        super().__init__()
        rows = subsample(len(X), max_rows)
        rows = rows[np.argsort(y[rows], kind="stable")]
        self._n_rows = len(rows)
        self._folds: list[SweptLda] = []
        for moments, test in inner_moments(X, y, groups, rows):
            if column_groups is None:
                self._folds.append(SingleColumnSweptLda(moments, X[test], y[test]))
            else:
                self._folds.append(SweptLda(moments, X[test], y[test], column_groups))

    def accuracy(self, subset: Sequence[int] | Array) -> float:
        return sum(fold.n_correct(subset) for fold in self._folds) / self._n_rows

    def accuracies_if_toggled(self, candidates: Sequence[int]) -> Array:
        return np.sum([fold.n_correct_if_toggled(candidates) for fold in self._folds], axis=0) / self._n_rows

    def toggle(self, feature: int) -> None:
        for fold in self._folds:
            fold.toggle(feature, joins=feature not in self.chosen)
        super().toggle(feature)

    def choose_all(self, n_features: int) -> None:
        for fold in self._folds:
            fold.add_all()
        super().choose_all(n_features)


def make_criterion(
    X: Array,
    y: Array,
    groups: Array | None,
    estimator: Any,
    max_rows: int = VALIDATION_ROWS,
    column_groups: ColumnGroups | None = None,
) -> Criterion:
    """Return the criterion for this estimator, or the quick LDA's if it is None.

    `column_groups` must cover all the columns. Without them, each column is a feature.
    """
    if estimator is None:
        return LdaCriterion(X, y, groups, max_rows, column_groups)
    return RefitCriterion(X, y, groups, estimator, column_groups)
