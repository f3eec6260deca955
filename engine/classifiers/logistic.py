import warnings
from typing import Any

from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression

from engine.classifiers.base import PlainClassifier, two_sided
from engine.support.arrays import Array, softmax


def allow_early_stops() -> None:
    """Our iteration limits are deliberate. Not a context manager, as those are not safe across threads."""
    warnings.filterwarnings("ignore", category=ConvergenceWarning)


def logistic_regression(C: float, **options: Any) -> LogisticRegression:
    """Return scikit-learn's estimator with an L2 penalty of 1 / C, which version 1.10 takes as `alpha`."""
    if "alpha" in LogisticRegression().get_params():
        return LogisticRegression(alpha=1 / C, **options)
    return LogisticRegression(C=C, **options)


class Logistic(PlainClassifier):
    def __init__(self, C: float = 0.01, iterations: int = 100) -> None:
        self.C = C
        self.iterations = iterations

    def _fit(self, X: Array, y: Array) -> None:
        allow_early_stops()
        centre, spread = X.mean(axis=0), X.std(axis=0) + 1e-6
        fitted = logistic_regression(self.C, max_iter=self.iterations).fit((X - centre) / spread, y)
        self.weights_ = fitted.coef_.T.astype(float) / spread[:, None]
        self.biases_ = fitted.intercept_ - centre @ self.weights_

    def _probabilities(self, X: Array) -> Array:
        return softmax(two_sided(X @ self.weights_ + self.biases_))
