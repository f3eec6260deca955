"""The classifier of the `best` recipe. It reads whole nights in order.

1. LDA gives each epoch a first opinion.
2. A logistic regression revises it from the opinions on the epochs around.
3. The night is taught to itself: an LDA fitted to that night's own features and revised opinions, never to
   its labels, gives an opinion that suits this sleeper and these electrodes.
4. A logistic regression and boosted trees weigh both opinions and their neighbours; their mean is the answer.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.signal import lfilter

from engine.classifiers.base import PlainClassifier
from engine.classifiers.boosting import GradientBoosting
from engine.classifiers.logistic import Logistic
from engine.selection.inner_folds import inner_folds
from engine.selection.ranker import best_first
from engine.selection.univariate import fisher_scores
from engine.support.arrays import Array, run_bounds, softmax, subsample
from engine.support.lda import (
    Discriminant,
    SufficientStatistics,
    held_out_discriminants,
    shrink_in_place,
    solve_discriminant,
)

_SELF_TRAINING_PSEUDOCOUNT = 5
"""Imaginary epochs at the night's mean, which keep a rare class's mean from following a few epochs."""
_NEIGHBOURS = (-2, -1, 1, 2)
_MEMORIES = (0.75, 0.95)
_MOST_OWN_FEATURES = 140
_MOST_EPOCHS = 60_000  # for steps 2 and 4, which have few parameters
_SUREST = 25.0


def _with_neighbours(scores: Array) -> Array:
    scores = np.maximum(scores - scores.max(axis=1, keepdims=True), -_SUREST)
    beliefs, epoch = softmax(scores / 2), np.arange(len(scores))
    parts = [scores - scores.mean(axis=1, keepdims=True), beliefs]
    parts += [beliefs[np.clip(epoch + by, 0, len(epoch) - 1)] for by in _NEIGHBOURS]
    for memory in _MEMORIES:
        for direction in (1, -1):
            ordered = beliefs[::direction]
            parts.append(
                (lfilter([1 - memory], [1, -memory], ordered - ordered[0], axis=0) + ordered[0])[::direction]
            )
    return np.hstack(parts, dtype=np.float32)


def self_training_scores(X: Array, probabilities: Array) -> Array:
    """Return the (epochs, classes) scores of an LDA fitted to one night's features and soft labels."""
    origin = X.mean(axis=0, dtype=float)
    statistics = SufficientStatistics.from_probabilities(X, probabilities, origin)
    covariance = statistics.within_class_scatter(_SELF_TRAINING_PSEUDOCOUNT) / len(X)
    shrinkage = np.clip(X.shape[1] / len(X), 0.1, 0.9)
    shrink_in_place(covariance, shrinkage, ridge=1e-9)
    means = statistics.means(_SELF_TRAINING_PSEUDOCOUNT).T
    return solve_discriminant(covariance, means, np.log(statistics.counts + 1)).scores(X - origin)


def _by_night(nights: Array, work: Callable[[slice], Array]) -> Array:
    return np.vstack([work(slice(first, last)) for first, last in zip(*run_bounds(nights), strict=True)])


def _logistic(X: Array, y: Array) -> Logistic:
    return Logistic(C=300 / len(y), iterations=60).fit(X, y)


@dataclass(frozen=True)
class FirstStep:
    whole: Discriminant
    inner: dict[int, Discriminant]
    folds: Array
    """(epochs,) inner folds."""

    @classmethod
    def of(cls, X: Array, y: Array, people: Array) -> "FirstStep":
        folds = inner_folds(people, len(y))
        by_fold = SufficientStatistics.by_fold(X, y, folds, int(y.max()) + 1)
        whole = SufficientStatistics.total(by_fold.values()).discriminant()
        return cls(whole, held_out_discriminants(by_fold), folds)

    def unseen_scores(self, X: Array, night: slice) -> Array:
        """(the night's epochs, classes) from an LDA that has not seen its person, like a new night's."""
        X, folds = X[night], self.folds[night]
        scores = np.empty((len(X), len(self.whole.biases)))
        for fold in np.unique(folds).tolist():
            scores[folds == fold] = self.inner[fold].astype(X.dtype).scores(X[folds == fold])
        return scores


class Ensemble(PlainClassifier):
    def __init__(self, rounds: int = 80, random_state: int = 0) -> None:
        self.rounds = rounds
        self.random_state = random_state

    def _fit(self, X: Array, y: Array) -> None:
        """Plain `fit` takes the rows as one person's night."""
        one = np.zeros(len(y), int)
        self._fit_nights(X, y, one, np.ones(X.shape[1], bool), FirstStep.of(X, y, one))

    def fit_nights(
        self, X: Array, y: Array, nights: Array, people: Array, is_own: Array, first: FirstStep | None = None
    ) -> Self:
        """`y` is -1 where there is no label. `is_own` marks the columns that describe the epoch itself.

        `first` may have been learned from more nights than these.
        """
        self.classes_, self.n_features_in_ = np.unique(y[y >= 0]), X.shape[1]
        if len(self.classes_) > 1:
            y = np.where(y >= 0, np.searchsorted(self.classes_, y), -1)
            self._fit_nights(X, y, nights, is_own, first or FirstStep.of(X, y, people))
        return self

    def _fit_nights(self, X: Array, y: Array, nights: Array, is_own: Array, first: FirstStep) -> None:
        labelled = np.flatnonzero(y >= 0)
        one_of_each = np.unique(y[labelled], return_index=True)[1]
        rows = labelled[np.union1d(subsample(len(labelled), _MOST_EPOCHS, self.random_state), one_of_each)]
        own = np.flatnonzero(is_own) if is_own.any() else np.arange(X.shape[1])
        self.own_ = np.sort(
            own[best_first(fisher_scores(X[np.ix_(rows, own)], y[rows]))[:_MOST_OWN_FEATURES]]
        )
        self.weights_, self.biases_ = first.whole
        opinions = _by_night(nights, lambda night: _with_neighbours(first.unseen_scores(X, night)))
        self.reviser_ = _logistic(opinions[rows], y[rows])
        both = _by_night(nights, lambda night: self._both_opinions(X[night], opinions[night]))
        self.linear_ = _logistic(both[rows], y[rows])
        trees = GradientBoosting(self.rounds, random_state=self.random_state)
        self.trees_ = trees.fit(np.c_[both[rows], X[np.ix_(rows, self.own_)]], y[rows])

    def _both_opinions(self, X: Array, opinions: Array) -> Array:
        taught = self_training_scores(X[:, self.own_], self.reviser_.predict_proba(opinions))
        return np.c_[opinions, _with_neighbours(taught)]

    def _probabilities(self, X: Array) -> Array:
        """The rows are one night, in order."""
        both = self._both_opinions(X, _with_neighbours(Discriminant(self.weights_, self.biases_).scores(X)))
        return (
            self.linear_.predict_proba(both) + self.trees_.predict_proba(np.c_[both, X[:, self.own_]])
        ) / 2
