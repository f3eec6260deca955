"""Fit a logistic regression with scikit-learn, and store it as arrays."""

from typing import Any

from sklearn.linear_model import LogisticRegression

from engine.classifiers.base import PlainClassifier, expand_binary_scores, ignore_convergence_warnings
from engine.support.arrays import Array, softmax


def logistic_regression(C: float, **options: Any) -> LogisticRegression:
    """Return scikit-learn's estimator with an L2 penalty of 1 / C, which version 1.10 takes as `alpha`."""
    if "alpha" in LogisticRegression().get_params():
        return LogisticRegression(alpha=1 / C, **options)
    return LogisticRegression(C=C, **options)


class Logistic(PlainClassifier):
    """Fit a multinomial logistic regression on z-scored features.

    The stored weights include the z-scoring.
    """

    def __init__(self, C: float = 0.01, iterations: int = 100) -> None:
        self.C = C
        self.iterations = iterations

    def _fit(self, X: Array, y: Array) -> None:
        ignore_convergence_warnings()
        mean = X.mean(axis=0)
        scale = X.std(axis=0) + 1e-6
        fitted = logistic_regression(self.C, max_iter=self.iterations).fit((X - mean) / scale, y)
        self.weights_ = fitted.coef_.T.astype(float) / scale[:, None]
        self.biases_ = fitted.intercept_ - mean @ self.weights_

    def _probabilities(self, X: Array) -> Array:
        return softmax(expand_binary_scores(X @ self.weights_ + self.biases_))
