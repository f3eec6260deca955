"""Define the base of the wrapper selectors, which score subsets of features with a classifier."""

from abc import abstractmethod
from typing import Any

import numpy as np

from engine.selection.column_groups import ColumnGroups, base_columns, columns_of
from engine.selection.criteria import VALIDATION_ROWS, Criterion, make_criterion
from engine.selection.ranker import Ranker, best_first
from engine.selection.univariate import fisher_scores
from engine.support.arrays import Array

# Memory grows with the square of the candidates, so a very wide table is first cut by Fisher score.
_MAX_CANDIDATE_COLUMNS = 600
_MAX_CANDIDATE_GROUPS = 150


class Wrapper(Ranker):
    """A wrapper scores subsets with its `estimator`, or with the quick LDA if that is None."""

    estimator: Any
    validation_rows = VALIDATION_ROWS

    def _rank(self, X: Array, y: Array, groups: Array | None, count: int) -> Array:
        candidates = best_first(fisher_scores(X, y))[: max(_MAX_CANDIDATE_COLUMNS, count)]
        criterion = make_criterion(X[:, candidates], y, groups, self.estimator, self.validation_rows)
        return candidates[self._search(criterion, len(candidates), count)]

    def rank_whole(self, X: Array, y: Array, groups: Array | None, column_groups: ColumnGroups) -> Array:
        """Return the indices of up to `count` whole features, best first."""
        y = np.unique(y, return_inverse=True)[1]
        candidates = best_first(fisher_scores(X[:, base_columns(column_groups)], y))[:_MAX_CANDIDATE_GROUPS]
        X = X[:, columns_of(column_groups, candidates)]
        sizes = [len(column_groups[feature]) for feature in candidates]
        candidate_groups = np.split(np.arange(X.shape[1]), np.cumsum(sizes)[:-1])
        criterion = make_criterion(X, y, groups, self.estimator, self.validation_rows, candidate_groups)
        if self.count < len(candidates):
            return candidates[self._search(criterion, len(candidates), self.count)]
        return candidates[self._rank_all(criterion, len(candidates))]

    def _rank_all(self, criterion: Criterion, n_candidates: int) -> list[int]:
        return self._search(criterion, n_candidates, n_candidates)

    @abstractmethod
    def _search(self, criterion: Criterion, n_candidates: int, count: int) -> list[int]:
        """Return up to `count` candidates, best first. They are numbered from the highest Fisher score."""


def toggle_best(criterion: Criterion, candidates: list[int], *, above: float = -1) -> float | None:
    """Toggle the best candidate and return its accuracy, or return None if that does not beat `above`."""
    if not candidates:
        return None
    accuracies = criterion.accuracies_if_toggled(candidates)
    if accuracies.max() <= above:
        return None
    criterion.toggle(candidates[int(accuracies.argmax())])
    return float(accuracies.max())


def rank_by_forward_selection(criterion: Criterion, subset: list[int]) -> list[int]:
    """Return a subset in the order in which forward selection adds its features."""
    for feature in list(criterion.chosen):
        criterion.toggle(feature)
    for _ in subset:
        toggle_best(criterion, [feature for feature in subset if feature not in criterion.chosen])
    return criterion.chosen
