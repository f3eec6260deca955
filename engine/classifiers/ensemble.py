"""Define the classifier of the `best` recipe, a stack of models that reads whole nights in order.

1. LDA gives each epoch a first score for each class.
2. A logistic regression revises those scores from the probabilities of the neighbouring epochs.
3. Self-training adapts to this sleeper and these electrodes: a second LDA is fitted to the night's own
   features and its revised probabilities, and never to its labels.
4. A logistic regression and boosted trees each combine both LDAs and their neighbouring epochs. The result
   is the mean of the two.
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
"""These imaginary epochs at the night's mean keep a rare class's mean from following a few epochs."""
_NEIGHBOUR_OFFSETS = (-2, -1, 1, 2)
_DECAY_RATES = (0.75, 0.95)
"""The probabilities' exponential moving averages, forwards and backwards, decay at these rates per epoch."""
_MAX_BASE_FEATURES = 140
_MAX_STACKING_EPOCHS = 60_000  # for steps 2 and 4, which have few parameters
_MAX_LOG_ODDS = 25.0


def _context_features(scores: Array) -> Array:
    """Return (epochs, features) from one night's (epochs, classes) scores.

    The features are an epoch's scores and softened probabilities, the probabilities of its neighbours, and
    their moving averages over the past and the future.
    """
    scores = np.maximum(scores - scores.max(axis=1, keepdims=True), -_MAX_LOG_ODDS)
    probabilities = softmax(scores / 2)
    epochs = np.arange(len(scores))
    blocks = [scores - scores.mean(axis=1, keepdims=True), probabilities]
    for offset in _NEIGHBOUR_OFFSETS:
        blocks.append(probabilities[np.clip(epochs + offset, 0, len(epochs) - 1)])
    for decay in _DECAY_RATES:
        blocks.append(_moving_average(probabilities, decay))
        blocks.append(_moving_average(probabilities[::-1], decay)[::-1])
    return np.hstack(blocks, dtype=np.float32)


def _moving_average(values: Array, decay: float) -> Array:
    """Return the exponential moving average down the rows, starting from the first row's values."""
    return lfilter([1 - decay], [1, -decay], values - values[0], axis=0) + values[0]


def self_training_scores(X: Array, probabilities: Array) -> Array:
    """Return the (epochs, classes) scores of an LDA fitted to one night's features and soft labels."""
    origin = X.mean(axis=0, dtype=float)
    statistics = SufficientStatistics.from_probabilities(X, probabilities, origin)
    covariance = statistics.within_class_scatter(_SELF_TRAINING_PSEUDOCOUNT) / len(X)
    shrinkage = np.clip(X.shape[1] / len(X), 0.1, 0.9)
    shrink_in_place(covariance, shrinkage, ridge=1e-9)
    means = statistics.means(_SELF_TRAINING_PSEUDOCOUNT).T
    return solve_discriminant(covariance, means, np.log(statistics.counts + 1)).scores(X - origin)


def _stack_nights(nights: Array, compute: Callable[[slice], Array]) -> Array:
    """Call `compute` with each night's rows, and stack the results. `nights` gives each epoch's night."""
    return np.vstack([compute(slice(start, stop)) for start, stop in zip(*run_bounds(nights), strict=True)])


def _fit_logistic(X: Array, y: Array) -> Logistic:
    """Fit a regression whose penalty per epoch is the same for any number of epochs."""
    return Logistic(C=300 / len(y), iterations=60).fit(X, y)


@dataclass(frozen=True)
class FirstStep:
    """Hold step 1's LDA, with the inner-fold LDAs that give out-of-fold scores to train the later steps."""

    discriminant: Discriminant
    held_out: dict[int, Discriminant]
    """For each inner fold, it holds the LDA that was fitted without that fold."""
    folds: Array
    """It holds each epoch's inner fold, (epochs,)."""

    @classmethod
    def fit(cls, X: Array, y: Array, people: Array) -> "FirstStep":
        folds = inner_folds(people, len(y))
        by_fold = SufficientStatistics.by_fold(X, y, folds, int(y.max()) + 1)
        discriminant = SufficientStatistics.total(by_fold.values()).discriminant()
        return cls(discriminant, held_out_discriminants(by_fold), folds)

    def out_of_fold_scores(self, X: Array, rows: slice) -> Array:
        """Return (rows, classes) scores from LDAs that have not seen those rows' people."""
        X = X[rows]
        folds = self.folds[rows]
        scores = np.empty((len(X), len(self.discriminant.biases)))
        for fold in np.unique(folds).tolist():
            scores[folds == fold] = self.held_out[fold].astype(X.dtype).scores(X[folds == fold])
        return scores


class Ensemble(PlainClassifier):
    """Classify with the stack that the module describes.

    `fit` and `predict_proba` take their rows as one night, in order.

    `weights_` and `biases_` are step 1, `reviser_` is step 2, and `linear_` and `trees_` are step 4. `own_`
    holds the indices of the base features that self-training and the trees use.
    """

    def __init__(self, rounds: int = 80, random_state: int = 0) -> None:
        self.rounds = rounds
        self.random_state = random_state

    def _fit(self, X: Array, y: Array) -> None:
        all_the_same = np.zeros(len(y), int)
        first_step = FirstStep.fit(X, y, people=all_the_same)
        self._fit_stack(X, y, all_the_same, np.ones(X.shape[1], bool), first_step)

    def fit_nights(
        self,
        X: Array,
        y: Array,
        nights: Array,
        people: Array,
        is_base_column: Array,
        first_step: FirstStep | None = None,
    ) -> Self:
        """Fit on several nights. `nights` and `people` give each epoch's, and `y` is -1 if it is unscored.

        `is_base_column` marks the features of the epoch itself, as opposed to its context. A `first_step`
        that is passed in may have been fitted on more nights than these.
        """
        self.classes_ = np.unique(y[y >= 0])
        self.n_features_in_ = X.shape[1]
        if len(self.classes_) > 1:
            y = np.where(y >= 0, np.searchsorted(self.classes_, y), -1)
            self._fit_stack(X, y, nights, is_base_column, first_step or FirstStep.fit(X, y, people))
        return self

    def _fit_stack(
        self, X: Array, y: Array, nights: Array, is_base_column: Array, first_step: FirstStep
    ) -> None:
        sample = self._sample_scored_epochs(y)
        labels = y[sample]
        base_columns = np.flatnonzero(is_base_column) if is_base_column.any() else np.arange(X.shape[1])
        ranking = best_first(fisher_scores(X[np.ix_(sample, base_columns)], labels))
        self.own_ = np.sort(base_columns[ranking[:_MAX_BASE_FEATURES]])
        self.weights_, self.biases_ = first_step.discriminant

        context = _stack_nights(
            nights, lambda rows: _context_features(first_step.out_of_fold_scores(X, rows))
        )
        self.reviser_ = _fit_logistic(context[sample], labels)
        stacked = _stack_nights(nights, lambda rows: self._add_self_training(X[rows], context[rows]))
        self.linear_ = _fit_logistic(stacked[sample], labels)
        trees = GradientBoosting(self.rounds, random_state=self.random_state)
        self.trees_ = trees.fit(np.c_[stacked[sample], X[np.ix_(sample, self.own_)]], labels)

    def _sample_scored_epochs(self, y: Array) -> Array:
        """Return the indices of a bounded sample of the scored epochs that holds every class."""
        scored = np.flatnonzero(y >= 0)
        _, first_of_each_class = np.unique(y[scored], return_index=True)
        sample = subsample(len(scored), _MAX_STACKING_EPOCHS, self.random_state)
        return scored[np.union1d(sample, first_of_each_class)]

    def _add_self_training(self, X: Array, context: Array) -> Array:
        """Return one night's context features from step 1, followed by those of the self-trained LDA."""
        scores = self_training_scores(X[:, self.own_], self.reviser_.predict_proba(context))
        return np.c_[context, _context_features(scores)]

    def _probabilities(self, X: Array) -> Array:
        context = _context_features(Discriminant(self.weights_, self.biases_).scores(X))
        stacked = self._add_self_training(X, context)
        from_regression = self.linear_.predict_proba(stacked)
        from_trees = self.trees_.predict_proba(np.c_[stacked, X[:, self.own_]])
        return (from_regression + from_trees) / 2
