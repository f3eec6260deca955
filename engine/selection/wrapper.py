"""What the selectors that try subsets on a classifier share."""

from abc import abstractmethod
from typing import Any

import numpy as np

from engine.selection.criteria import Criterion, QuickLda
from engine.selection.ranker import Ranker, best_first
from engine.selection.univariate import fisher_scores
from engine.selection.whole import Members, WholeCriterion, WholeLda, columns_of
from engine.support.arrays import Array

VALIDATION_ROWS = 8000
MOST_CANDIDATES, _MOST_WHOLE_CANDIDATES = 600, 150


def make_criterion(
    X: Array, y: Array, groups: Array | None, estimator: Any, rows: int = VALIDATION_ROWS
) -> Criterion:
    return QuickLda(X, y, groups, rows) if estimator is None else Criterion(X, y, groups, estimator)


def toggle_best(criterion: Criterion, candidates: list[int], *, above: float = -1) -> float | None:
    """Toggles the candidate that scores best, if it beats `above`, and returns its accuracy."""
    if not candidates:
        return None
    accuracies = criterion.accuracies_if_toggled(candidates)
    if accuracies.max() <= above:
        return None
    criterion.toggle(candidates[int(accuracies.argmax())])
    return float(accuracies.max())


class Wrapper(Ranker):
    """Without an `estimator`, subsets are judged by the quick LDA."""

    estimator: Any
    validation_rows = VALIDATION_ROWS

    def _rank(self, X: Array, y: Array, groups: Array | None, count: int) -> Array:
        # Memory grows with the square of the candidates, so a very wide table is first cut by Fisher score.
        pool = best_first(fisher_scores(X, y))[: max(MOST_CANDIDATES, count)]
        criterion = make_criterion(X[:, pool], y, groups, self.estimator, self.validation_rows)
        return pool[self._search(criterion, len(pool), count)]

    def rank_whole(self, X: Array, y: Array, groups: Array | None, members: Members) -> Array:
        """Up to `count` whole features, best first."""
        y, own = np.unique(y, return_inverse=True)[1], [columns[0] for columns in members]
        pool = best_first(fisher_scores(X[:, own], y))[:_MOST_WHOLE_CANDIDATES]
        X, sizes = X[:, columns_of(members, pool)], [len(members[at]) for at in pool]
        pooled = np.split(np.arange(X.shape[1]), np.cumsum(sizes)[:-1])
        criterion: Criterion
        if self.estimator is None:
            criterion = WholeLda(X, y, groups, self.validation_rows, pooled)
        else:
            criterion = WholeCriterion(X, y, groups, self.estimator, pooled)
        if self.count < len(pool):
            return pool[self._search(criterion, len(pool), self.count)]
        return pool[self._order_all(criterion, len(pool))]

    def _order_all(self, criterion: Criterion, width: int) -> list[int]:
        return self._search(criterion, width, width)

    @abstractmethod
    def _search(self, criterion: Criterion, width: int, count: int) -> list[int]:
        """Candidates are numbered from the most promising."""


def in_order_of_worth(criterion: Criterion, subset: list[int]) -> list[int]:
    for column in list(criterion.chosen):
        criterion.toggle(column)
    while toggle_best(criterion, [column for column in subset if column not in criterion.chosen]) is not None:
        pass
    return criterion.chosen


def error_by_count(X: Array, y: Array, groups: Array | None, estimator: Any) -> Array:
    """Validation error with the first column, the first two, and so on."""
    criterion = make_criterion(X, np.unique(y, return_inverse=True)[1], groups, estimator)
    errors = []
    for column in range(X.shape[1]):
        errors.append(1 - criterion.accuracies_if_toggled([column])[0])
        criterion.toggle(column)
    return np.array(errors)
