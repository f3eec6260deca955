import numpy as np
from scipy.special import expit
from sklearn.neural_network import MLPClassifier

from engine.classifiers.base import PlainClassifier, two_sided
from engine.classifiers.logistic import allow_early_stops
from engine.support.arrays import Array, softmax

_VALIDATION_SHARE = 0.15


class Network(PlainClassifier):
    """Logistic units trained by L-BFGS; of several starts, the best on a share of the training epochs."""

    def __init__(
        self,
        first_layer: int = 20,
        second_layer: int = 0,
        starts: int = 1,
        iterations: int = 200,
        random_state: int = 0,
    ) -> None:
        self.first_layer = first_layer
        self.second_layer = second_layer
        self.starts = starts
        self.iterations = iterations
        self.random_state = random_state

    def _fit(self, X: Array, y: Array) -> None:
        allow_early_stops()
        layers = [size for size in (self.first_layer, self.second_layer) if size]
        held = np.random.default_rng(self.random_state).random(len(y)) < (
            _VALIDATION_SHARE if self.starts > 1 else 0
        )
        held[np.unique(y, return_index=True)[1]] = False  # every class must be learned
        networks = [
            MLPClassifier(
                layers,
                "logistic",
                solver="lbfgs",
                alpha=0.1,
                max_iter=self.iterations,
                random_state=self.random_state + start,
            ).fit(X[~held].astype(np.float32), y[~held])
            for start in range(self.starts)
        ]
        best = max(networks, key=lambda network: network.score(X[held], y[held]) if held.any() else 0)
        self.weights_, self.biases_ = list(best.coefs_), list(best.intercepts_)

    def _probabilities(self, X: Array) -> Array:
        for weights, biases in zip(self.weights_[:-1], self.biases_[:-1], strict=True):
            X = expit(X @ weights + biases)
        return softmax(two_sided(X @ self.weights_[-1] + self.biases_[-1]))
