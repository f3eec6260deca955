import numpy as np
from sklearn.naive_bayes import GaussianNB

from engine.classifiers.base import PlainClassifier
from engine.support.arrays import Array, softmax


class NaiveBayes(PlainClassifier):
    def _fit(self, X: Array, y: Array) -> None:
        fitted = GaussianNB().fit(X.astype(float), y)
        self.means_, self.variances_, self.priors_ = fitted.theta_, fitted.var_ + 1e-300, fitted.class_prior_

    def _probabilities(self, X: Array) -> Array:
        misfit = [
            ((X - mean) ** 2 / variance + np.log(variance)).sum(axis=1)
            for mean, variance in zip(self.means_, self.variances_, strict=True)
        ]
        return softmax(np.log(self.priors_) - np.column_stack(misfit) / 2)
