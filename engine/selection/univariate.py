"""Define the filters that score each feature on its own."""

import numpy as np

from engine.selection.histograms import class_counts, class_information, discretise
from engine.selection.ranker import Ranker, best_first
from engine.support.arrays import Array, ratio


def fisher_scores(X: Array, y: Array) -> Array:
    """Return each column's variance between the classes, divided by its variance within them."""
    centre = X.mean(axis=0, dtype=float)
    between = np.zeros(X.shape[1])
    within = np.zeros(X.shape[1])
    for label in np.unique(y):
        rows = X[y == label]
        between += len(rows) * (rows.mean(axis=0, dtype=float) - centre) ** 2
        within += len(rows) * rows.var(axis=0, dtype=float)
    return ratio(between, within + 1e-12 * between)


def _chi_square(counts: Array) -> float:
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    return float(np.nansum(ratio((counts - expected) ** 2, expected)))


class Univariate(Ranker):
    """Rank the features by one `measure`: "fisher", "chi-square" or "information"."""

    def __init__(self, count: int = 30, measure: str = "fisher") -> None:
        self.count = count
        self.measure = measure

    def _rank(self, X: Array, y: Array, groups: Array | None, count: int) -> Array:
        if self.measure == "fisher":
            self.scores_ = fisher_scores(X, y)
        elif self.measure == "chi-square":
            self.scores_ = np.array([_chi_square(counts) for counts in class_counts(discretise(X), y)])
        else:
            self.scores_ = class_information(discretise(X), y)
        return best_first(self.scores_)
