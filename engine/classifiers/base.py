"""Define the base class of all classifiers, and the helpers that several of them share."""

import warnings
from abc import abstractmethod
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from engine.support.arrays import Array


class PlainClassifier(ClassifierMixin, BaseEstimator):
    """A plain classifier keeps what it has learned as plain arrays, and predicts from those alone.

    Libraries may do the fitting, but a model is stored without pickle and predicts the same after any
    library upgrade. The constructor's parameters and the fitted attributes are the model file's format, so
    their names never change.
    """

    def fit(self, X: Array, y: Array) -> Self:
        X, y = validate_data(self, X, y, dtype=[np.float64, np.float32])
        check_classification_targets(y)
        self.classes_, class_indices = np.unique(y, return_inverse=True)
        if len(self.classes_) > 1:
            self._fit(X, class_indices)
        return self

    def predict_proba(self, X: Array) -> Array:
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, dtype=[np.float64, np.float32])
        if len(self.classes_) > 1:
            return self._probabilities(X)
        return np.ones((len(X), 1))

    def predict(self, X: Array) -> Array:
        class_indices = self.predict_proba(X).argmax(axis=1)
        return self.classes_[class_indices]

    @abstractmethod
    def _fit(self, X: Array, y: Array) -> None:
        """Learn from (epochs, features) values. `y` holds indices into `classes_`, which has two or more."""

    @abstractmethod
    def _probabilities(self, X: Array) -> Array:
        """Return (epochs, classes) probabilities for input that has been validated."""


def expand_binary_scores(scores: Array) -> Array:
    """Return (epochs, classes) scores. For two classes, scikit-learn gives only the second one's column."""
    if scores.shape[1] == 1:
        return np.c_[np.zeros(len(scores)), scores]
    return scores


def ignore_convergence_warnings() -> None:
    """Silence scikit-learn about iteration limits, which are low on purpose.

    The filter stays in place, because `warnings.catch_warnings` is not safe across threads.
    """
    warnings.filterwarnings("ignore", category=ConvergenceWarning)
