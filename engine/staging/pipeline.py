"""Define a recipe's learned steps, from features to probabilities. All of them see only the training rows."""

from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator

from engine.classifiers import hmm, make_classifier
from engine.classifiers.ensemble import Ensemble
from engine.domain.recipe import Recipe
from engine.staging import calibration
from engine.staging.dataset import Dataset, Rows
from engine.staging.scaling_and_selection import ScalingAndSelection
from engine.support.arrays import Array
from engine.support.lda import Discriminant

_ABSENT_CLASS_SCORE = -700.0


class Pipeline(BaseEstimator):
    """Chain scaling and selection, a classifier, and the recipe's HMM smoothing and calibration.

    Model files call this part "stager". Its `front_` is the fitted `ScalingAndSelection`.
    """

    def fit(
        self, rows: Rows, recipe: Recipe, dataset: Dataset, selection: ScalingAndSelection | None = None
    ) -> Self:
        """Fit every step. `dataset` only describes the columns. Pass a `selection` that is already fitted."""
        self.front_ = selection or ScalingAndSelection().fit(rows, recipe, dataset)
        self.class_count_ = len(dataset.classes)
        self.temperature_ = 1.0
        is_base_column = dataset.is_base_column[self.front_.columns_] & (self.front_.projection_ is None)
        rows = replace(rows, X=self.front_.transform(rows.X))
        if recipe.calibrate:
            self.temperature_ = self._learn_temperature(rows, recipe, is_base_column)
        self._fit_classifier(rows, recipe, is_base_column)
        return self

    def _fit_classifier(self, rows: Rows, recipe: Recipe, is_base_column: Array) -> None:
        """Fit the classifier and the HMM on rows that are already scaled and selected."""
        self.classifier_ = make_classifier(recipe.classifier, recipe.seed)
        if isinstance(self.classifier_, Ensemble):
            rows = rows.for_inner_folds()
        elif getattr(self.classifier_, "tuned", False):
            rows = rows.without_duplicates()
        y = rows.y
        if recipe.balance:
            y = _undersample_labels(y, recipe.seed)
        if isinstance(self.classifier_, Ensemble):
            self.classifier_.fit_nights(rows.X, y, rows.nights, rows.people, is_base_column)
        elif (y >= 0).all():  # Masking would copy every row.
            self.classifier_.fit(rows.X, y)
        else:
            self.classifier_.fit(rows.X[y >= 0], y[y >= 0])
        self.transitions_ = None
        if recipe.hmm:
            self.transitions_ = hmm.count_transitions(rows.y, rows.nights, self.class_count_)
        self.prior_ = smoothed_prior(np.bincount(y[y >= 0], minlength=self.class_count_))

    def _learn_temperature(self, rows: Rows, recipe: Recipe, is_base_column: Array) -> float:
        """Refit the classifier in inner folds of people, which leaves it to be fitted again on all."""
        folds = rows.people % calibration.FOLDS
        if not calibration.can_calibrate(rows.y, folds):
            return 1.0

        def predict_held_out(fold: int, wanted_rows: Array) -> Array:
            self._fit_classifier(rows.where(folds != fold), recipe, is_base_column)
            probabilities = np.zeros((len(folds), self.class_count_))
            for night_rows in rows.night_slices():
                if folds[night_rows.start] == fold:
                    probabilities[night_rows] = self._classify(rows.X[night_rows])
            return probabilities[wanted_rows]

        return calibration.learn_temperature(rows.y, folds, predict_held_out)

    def _classify(self, X: Array) -> Array:
        """Return smoothed (epochs, classes) probabilities for one night's scaled and selected features."""
        probabilities = np.zeros((len(X), self.class_count_))
        probabilities[:, self.classifier_.classes_] = self.classifier_.predict_proba(X)
        if self.transitions_ is None:
            return probabilities
        return hmm.smooth(probabilities, self.transitions_, self.prior_)

    @property
    def reads_sequence(self) -> bool:
        """Return whether an epoch's prediction depends on the rows around it."""
        return self.transitions_ is not None or isinstance(self.classifier_, Ensemble)

    def predict_uncalibrated(self, X: Array) -> Array:
        """Return `predict_proba` before the temperature is applied."""
        return self._classify(self.front_.transform(X))

    def predict_proba(self, X: Array) -> Array:
        """Return (epochs, classes) probabilities for one night's (epochs, columns) features, in order."""
        return calibration.apply_temperature(self.predict_uncalibrated(X), self.temperature_)

    def predict_recording(self, X: Array, window: tuple[int, int]) -> Array:
        """Return (epochs, classes) probabilities for a whole recording, whose sleep lies in the `window`."""
        if self.reads_sequence:
            return predict_with_window(self.predict_proba, X, window)
        return self.predict_proba(X)

    def epoch_scores(self, X: Array) -> Array:
        """Return (epochs, classes) log odds for unrelated rows, before any smoothing.

        For the ensemble, they are those of its first step.
        """
        X = self.front_.transform(X)
        classifier = self.classifier_
        scores = np.full((len(X), self.class_count_), _ABSENT_CLASS_SCORE)
        if isinstance(classifier, Ensemble):
            scores[:, classifier.classes_] = Discriminant(classifier.weights_, classifier.biases_).scores(X)
        else:
            scores[:, classifier.classes_] = np.log(np.maximum(classifier.predict_proba(X), 1e-300))
        return scores


def predict_with_window(predict: Callable[[Array], Array], X: Array, window: tuple[int, int]) -> Array:
    """Predict a recording, and its sleep window as a night of its own, which hours of wake must not sway."""
    probabilities = predict(X)
    if window != (0, len(X)):
        probabilities[slice(*window)] = predict(X[slice(*window)])
    return probabilities


def smoothed_prior(counts: Array) -> Array:
    """Return the classes' shares of the epochs, after adding one epoch to each class."""
    counts = counts + 1.0
    return counts / counts.sum()


def _undersample_labels(y: Array, seed: int) -> Array:
    """Return (epochs,) labels in which each class keeps equally many epochs, and the rest are -1."""
    random = np.random.default_rng(seed)
    balanced = np.full_like(y, -1)
    labels, counts = np.unique(y[y >= 0], return_counts=True)
    for label in labels:
        balanced[random.choice(np.flatnonzero(y == label), counts.min(), replace=False)] = label
    return balanced
