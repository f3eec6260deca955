"""How a wrapper judges a subset: accuracy in validation across the training people."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from sklearn.base import clone

from engine.selection.sums import Scatter, Sums
from engine.support.arrays import Array, subsample
from engine.support.compiled import kernel

INNER_FOLDS = 5
RIDGE = 1e-4
_MOST_TRAINING_ROWS = 4000


def inner_folds(groups: Array | None, count: int) -> Array:
    """Each row's fold: by person, or by stretch of time when there is only one person."""
    people = np.zeros(count, int) if groups is None else np.unique(groups, return_inverse=True)[1]
    return people % INNER_FOLDS if people.max() else np.arange(count) * INNER_FOLDS // count


def inner_scatters(X: Array, y: Array, groups: Array | None, rows: Array) -> Iterator[tuple[Scatter, Array]]:
    """For each inner fold: what LDA learns from the others, and those of `rows` that the fold tests."""
    folds, origin = inner_folds(groups, len(X)), X[0].astype(float)
    parts = Sums.by_fold(X, y, folds, int(y.max()) + 1, origin)
    total = Sums.total(parts.values())
    for fold, part in parts.items():
        if len(own := rows[folds[rows] == fold]):
            yield (total - part).standardised(origin), own


class Criterion:
    """Holds a current subset. This one refits any classifier, on a sample of the epochs."""

    def __init__(self, X: Array, y: Array, groups: Array | None, estimator: Any) -> None:
        rows = subsample(len(X), _MOST_TRAINING_ROWS)
        self._X, self._y, self._estimator = X[rows], y[rows], estimator
        self._folds = inner_folds(groups, len(X))[rows] % 3
        self.chosen: list[int] = []

    def accuracy(self, subset: Sequence[int] | Array) -> float:
        X, correct = self._X[:, subset], 0
        for fold in np.unique(self._folds):
            test = self._folds == fold
            correct += (
                clone(self._estimator).fit(X[~test], self._y[~test]).predict(X[test]) == self._y[test]
            ).sum()
        return correct / len(X)

    def accuracies_if_toggled(self, candidates: Sequence[int]) -> Array:
        return np.array([self.accuracy(sorted(set(self.chosen) ^ {candidate})) for candidate in candidates])

    def toggle(self, column: int) -> None:
        if column in self.chosen:
            self.chosen.remove(column)
        else:
            self.chosen.append(column)

    def choose_all(self, width: int) -> None:
        self.chosen = list(range(width))


class QuickLda(Criterion):
    """LDA kept current by the sweep operator: adding or removing a feature is one rank-one update,
    and trying every candidate is one pass over the validation epochs."""

    def __init__(self, X: Array, y: Array, groups: Array | None, most_rows: int) -> None:
        rows = subsample(len(X), most_rows)
        rows = rows[np.argsort(y[rows], kind="stable")]
        self._folds_swept = [
            _SweptFold(scatter, X[own], y[own]) for scatter, own in inner_scatters(X, y, groups, rows)
        ]
        self._count, self.chosen = len(rows), []

    def accuracy(self, subset: Sequence[int] | Array) -> float:
        return sum(fold.correct(np.asarray(subset)) for fold in self._folds_swept) / self._count

    def accuracies_if_toggled(self, candidates: Sequence[int]) -> Array:
        columns = np.asarray(candidates, np.int64)
        return np.sum([fold.correct_if_toggled(columns) for fold in self._folds_swept], axis=0) / self._count

    def toggle(self, column: int) -> None:
        for fold in self._folds_swept:
            fold.sweep(column)
        super().toggle(column)

    def choose_all(self, width: int) -> None:
        for fold in self._folds_swept:
            fold.sweep_all()
        super().choose_all(width)


class _SweptFold:
    def __init__(self, scatter: Scatter, X: Array, y: Array) -> None:
        """`y` is sorted."""
        self._y, self._log_prior = y, np.maximum(scatter.log_prior, -1e9)
        self._bounds = np.searchsorted(y, np.arange(len(scatter.means) + 1))
        self._plain = (
            scatter.within + RIDGE * np.eye(X.shape[1]),
            np.ascontiguousarray(scatter.means.T),
            np.ascontiguousarray(((X - scatter.centre) * scatter.scale).T),
        )
        self._matrix, self._means, self._data = (part.copy() for part in self._plain)
        self._scores = np.repeat(self._log_prior[:, None], len(y), axis=1)

    def correct(self, subset: Array) -> int:
        matrix, means, data = self._plain
        weights = np.linalg.solve(matrix[np.ix_(subset, subset)], means[subset])
        scores = data[subset].T @ weights + self._log_prior - (means[subset] * weights).sum(axis=0) / 2
        return int((scores.argmax(axis=1) == self._y).sum())

    def correct_if_toggled(self, columns: Array) -> Array:
        return _correct_if_toggled(
            self._data, self._means, np.diag(self._matrix).copy(), self._scores, self._bounds, columns
        )

    def sweep(self, at: int) -> None:
        """The pivot is positive for a feature outside the subset and negative for one inside."""
        pivot = self._matrix[at, at]
        self._scores -= (self._data[at] - self._means[at, :, None]) ** 2 / (2 * pivot)
        column = self._matrix[at].copy()
        for part in (self._matrix, self._means, self._data):
            _eliminate(part, column, at)
        self._matrix[:, at] = self._matrix[at]
        self._matrix[at, at] = -1 / pivot

    def sweep_all(self) -> None:
        """What sweeping every feature in turn would leave, but for a term that all classes share."""
        matrix, means, data = self._plain
        inverse = np.linalg.inv(matrix)
        self._matrix, self._means, self._data = -inverse, inverse @ means, inverse @ data
        self._scores = (
            self._means.T @ data + (self._log_prior - (means * self._means).sum(axis=0) / 2)[:, None]
        )


@kernel
def _eliminate(part: Array, column: Array, at: int) -> None:
    row = part[at].copy()
    for other in range(len(part)):
        values, factor = part[other], column[other] / column[at]
        for i in range(len(row)):
            values[i] -= factor * row[i]
    for i in range(len(row)):
        part[at, i] = row[i] / abs(column[at])


@kernel
def _correct_if_toggled(
    data: Array, means: Array, pivots: Array, scores: Array, bounds: Array, columns: Array
) -> Array:
    correct, lead = np.zeros(len(columns), np.int64), np.empty(data.shape[1])
    for place, at in enumerate(columns):
        for true in range(len(scores)):
            first, last = bounds[true], bounds[true + 1]
            values, own = data[at, first:last], scores[true, first:last]
            for i in range(last - first):
                lead[i] = 1.0
            for rival in range(len(scores)):
                if rival != true:
                    slope = (means[at, true] - means[at, rival]) / pivots[at]
                    offset = -slope * (means[at, true] + means[at, rival]) / 2
                    theirs = scores[rival, first:last]
                    for i in range(last - first):
                        lead[i] = lead[i] if own[i] - theirs[i] + slope * values[i] + offset > 0 else 0.0
            correct[place] += int(lead[: last - first].sum())
    return correct
