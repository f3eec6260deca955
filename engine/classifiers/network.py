"""Fit a multilayer perceptron with scikit-learn, and store it as arrays."""

import numpy as np
from scipy.special import expit
from sklearn.neural_network import MLPClassifier

from engine.classifiers.base import PlainClassifier, expand_binary_scores, ignore_convergence_warnings
from engine.support.arrays import Array, softmax

_VALIDATION_SHARE = 0.15


class Network(PlainClassifier):
    """Train one or two hidden layers of logistic units by L-BFGS. A `second_layer` of 0 means none.

    Of several random `starts`, it keeps the most accurate on a validation share of the training epochs.
    """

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

    def _validation_mask(self, y: Array) -> Array:
        if self.starts == 1:
            return np.zeros(len(y), bool)
        is_validation = np.random.default_rng(self.random_state).random(len(y)) < _VALIDATION_SHARE
        _, first_of_each_class = np.unique(y, return_index=True)
        is_validation[first_of_each_class] = False  # so that every class is trained on
        return is_validation

    def _fit(self, X: Array, y: Array) -> None:
        ignore_convergence_warnings()
        layer_sizes = [size for size in (self.first_layer, self.second_layer) if size]
        is_validation = self._validation_mask(y)
        networks = []
        for start in range(self.starts):
            network = MLPClassifier(
                layer_sizes,
                "logistic",
                solver="lbfgs",
                alpha=0.1,
                max_iter=self.iterations,
                random_state=self.random_state + start,
            )
            networks.append(network.fit(X[~is_validation].astype(np.float32), y[~is_validation]))
        best = networks[0]
        if is_validation.any():
            best = max(networks, key=lambda network: network.score(X[is_validation], y[is_validation]))
        self.weights_ = list(best.coefs_)
        self.biases_ = list(best.intercepts_)

    def _probabilities(self, X: Array) -> Array:
        activations = X
        for weights, biases in zip(self.weights_[:-1], self.biases_[:-1], strict=True):
            activations = expit(activations @ weights + biases)
        return softmax(expand_binary_scores(activations @ self.weights_[-1] + self.biases_[-1]))
