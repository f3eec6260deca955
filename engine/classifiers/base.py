"""The contract of our classifiers."""

from abc import abstractmethod
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from engine.support.arrays import Array


class PlainClassifier(ClassifierMixin, BaseEstimator):
    """Libraries do the fitting, but what is learned is kept as plain arrays and predictions use only those.

    So a model is stored without pickle, and predicts the same after any library upgrade. The names of the
    fitted attributes are part of the model file's format.
    """

    def fit(self, X: Array, y: Array) -> Self:
        X, y = validate_data(self, X, y, dtype=[np.float64, np.float32])
        check_classification_targets(y)
        self.classes_, labels = np.unique(y, return_inverse=True)
        if len(self.classes_) > 1:
            self._fit(X, labels)
        return self

    def predict_proba(self, X: Array) -> Array:
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, dtype=[np.float64, np.float32])
        return self._probabilities(X) if len(self.classes_) > 1 else np.ones((len(X), 1))

    def predict(self, X: Array) -> Array:
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    @abstractmethod
    def _fit(self, X: Array, y: Array) -> None:
        """`y` numbers two or more classes from 0."""

    @abstractmethod
    def _probabilities(self, X: Array) -> Array: ...


def two_sided(scores: Array) -> Array:
    """Libraries give one score for two classes; this gives each class its own."""
    return np.c_[np.zeros(len(scores)), scores] if scores.shape[1] == 1 else scores
