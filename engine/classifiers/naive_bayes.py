"""Fit Gaussian naive Bayes with scikit-learn, and store it as arrays."""

import numpy as np
from sklearn.naive_bayes import GaussianNB

from engine.classifiers.base import PlainClassifier
from engine.support.arrays import Array, softmax

_MIN_VARIANCE = 1e-300  # avoids a division by zero if every feature is constant


class NaiveBayes(PlainClassifier):
    """Model each feature within each class as an independent normal distribution."""

    def _fit(self, X: Array, y: Array) -> None:
        fitted = GaussianNB().fit(X.astype(float), y)
        self.means_ = fitted.theta_
        self.variances_ = fitted.var_ + _MIN_VARIANCE
        self.priors_ = fitted.class_prior_

    def _probabilities(self, X: Array) -> Array:
        deviances = []
        for mean, variance in zip(self.means_, self.variances_, strict=True):
            deviances.append(((X - mean) ** 2 / variance + np.log(variance)).sum(axis=1))
        return softmax(np.log(self.priors_) - np.column_stack(deviances) / 2)
