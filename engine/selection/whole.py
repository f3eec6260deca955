"""Judging subsets of whole features, each of which brings several columns: itself and its context copies."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.selection.criteria import Criterion, inner_scatters
from engine.selection.sums import Scatter
from engine.support.arrays import Array, subsample

Members = Sequence[Array]
"""For each whole feature, the numbers of its columns, its own first."""


def columns_of(members: Members, features: Sequence[int] | Array) -> Array:
    return np.concatenate([members[at] for at in features])


class WholeCriterion(Criterion):
    """Refits any classifier."""

    def __init__(self, X: Array, y: Array, groups: Array | None, estimator: Any, members: Members) -> None:
        super().__init__(X, y, groups, estimator)
        self._members = members

    def accuracy(self, subset: Sequence[int] | Array) -> float:
        return super().accuracy(columns_of(self._members, subset))


class WholeLda(Criterion):
    """The quick LDA, swept a block of columns at a time."""

    def __init__(self, X: Array, y: Array, groups: Array | None, most_rows: int, members: Members) -> None:
        rows = subsample(len(X), most_rows)
        self._folds_swept = [
            _BlockFold(scatter, X[own], y[own]) for scatter, own in inner_scatters(X, y, groups, rows)
        ]
        self._members, self._count, self.chosen = members, len(rows), []

    def accuracy(self, subset: Sequence[int] | Array) -> float:
        columns = columns_of(self._members, subset)
        return sum(fold.correct(columns) for fold in self._folds_swept) / self._count

    def accuracies_if_toggled(self, candidates: Sequence[int]) -> Array:
        counts = [
            [fold.correct_if_swept(self._members[at]) for at in candidates] for fold in self._folds_swept
        ]
        return np.sum(counts, axis=0) / self._count

    def toggle(self, column: int) -> None:
        for fold in self._folds_swept:
            fold.sweep(self._members[column], sign=-1 if column in self.chosen else 1)
        super().toggle(column)

    def choose_all(self, width: int) -> None:
        for fold in self._folds_swept:
            fold.sweep(columns_of(self._members, np.arange(width)), sign=1)
        super().choose_all(width)


class _BlockFold:
    def __init__(self, scatter: Scatter, X: Array, y: Array) -> None:
        self._y, self._log_prior = y, np.maximum(scatter.log_prior, -1e9)
        # (columns, columns), (columns, classes) and (columns, epochs)
        self._plain = (scatter.shrunk(), scatter.means.T, ((X - scatter.centre) * scatter.scale).T)
        self._matrix, self._means, self._data = (np.array(part, order="C") for part in self._plain)
        self._scores = np.repeat(self._log_prior[:, None], len(y), axis=1)

    def _right(self, scores: Array) -> int:
        return int((scores.argmax(axis=0) == self._y).sum())

    def correct(self, columns: Array) -> int:
        return self._right(self._log_prior[:, None] + _gain(*self._plain, columns))

    def correct_if_swept(self, block: Array) -> int:
        return self._right(self._scores + _gain(self._matrix, self._means, self._data, block))

    def sweep(self, block: Array, sign: int) -> None:
        """`sign` is 1 for a block that joins the subset, and -1 for one that leaves it."""
        self._scores += _gain(self._matrix, self._means, self._data, block)
        inverse = np.linalg.inv(self._matrix[np.ix_(block, block)])
        factors = self._matrix[:, block] @ inverse
        for part in (self._matrix, self._means, self._data):
            own = part[block]
            part -= factors @ own
            part[block] = sign * inverse @ own
        self._matrix[:, block] = self._matrix[block].T
        self._matrix[np.ix_(block, block)] = -inverse


def _gain(matrix: Array, means: Array, data: Array, block: Array) -> Array:
    """(classes, epochs) that a block adds to the scores, but for a term that all classes share."""
    weights = np.linalg.solve(matrix[np.ix_(block, block)], means[block])
    return weights.T @ data[block] - (means[block] * weights).sum(axis=0)[:, None] / 2
