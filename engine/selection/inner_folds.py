"""Validate within a training set, so that a selector or classifier can make its own choices."""

from collections.abc import Iterator

import numpy as np

from engine.support.arrays import Array
from engine.support.lda import StandardisedMoments, SufficientStatistics

INNER_FOLDS = 5


def inner_folds(groups: Array | None, n_rows: int) -> Array:
    """Return each row's fold: by person, or by stretch of time when there is only one person."""
    if groups is not None:
        people = np.unique(groups, return_inverse=True)[1]
        if people.max():
            return people % INNER_FOLDS
    return np.arange(n_rows) * INNER_FOLDS // n_rows


def inner_moments(
    X: Array, y: Array, groups: Array | None, rows: Array
) -> Iterator[tuple[StandardisedMoments, Array]]:
    """Yield for each inner fold the moments of the other folds, and those of `rows` that it tests."""
    folds = inner_folds(groups, len(X))
    by_fold = SufficientStatistics.by_fold(X, y, folds, int(y.max()) + 1)
    total = SufficientStatistics.total(by_fold.values())
    for fold, held_out in by_fold.items():
        test_rows = rows[folds[rows] == fold]
        if len(test_rows):
            yield (total - held_out).standardised(), test_rows
