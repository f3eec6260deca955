import numpy as np

from engine.selection.histograms import class_counts, discretise, mutual_information
from engine.selection.ranker import Ranker, best_first
from engine.support.arrays import Array, ratio


def fisher_scores(X: Array, y: Array) -> Array:
    """Variance between the classes over variance within them."""
    parts = [X[y == label] for label in np.unique(y)]
    centre = X.mean(axis=0, dtype=float)
    between = sum(len(part) * (part.mean(axis=0, dtype=float) - centre) ** 2 for part in parts)
    within = sum(len(part) * part.var(axis=0, dtype=float) for part in parts)
    return ratio(between, within + 1e-12 * between)


def _chi_square(counts: Array) -> float:
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    return float(np.nansum(ratio((counts - expected) ** 2, expected)))


class Univariate(Ranker):
    """Each feature judged alone, by "fisher", "chi-square" or "information"."""

    def __init__(self, count: int = 30, measure: str = "fisher") -> None:
        self.count = count
        self.measure = measure

    def _rank(self, X: Array, y: Array, groups: Array | None, count: int) -> Array:
        if self.measure == "fisher":
            self.scores_ = fisher_scores(X, y)
        else:
            measure = _chi_square if self.measure == "chi-square" else mutual_information
            self.scores_ = np.array([measure(counts) for counts in class_counts(discretise(X), y)])
        return best_first(self.scores_)
