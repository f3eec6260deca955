"""What the selectors that try subsets on a classifier share."""

from abc import abstractmethod
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.selection.criteria import Criterion, QuickLda
from engine.selection.ranker import Ranker, best_first
from engine.selection.univariate import fisher_scores

VALIDATION_ROWS = 8000
MOST_CANDIDATES = 600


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
