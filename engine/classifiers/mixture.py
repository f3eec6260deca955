"""Fit a Gaussian mixture for each class with scikit-learn, and store the mixtures as arrays."""

import numpy as np
from sklearn.mixture import GaussianMixture

from engine.classifiers.base import PlainClassifier, ignore_convergence_warnings
from engine.support.arrays import Array, softmax

_MIN_EPOCHS_PER_FEATURE = 2
"""A class gets fewer components if each would otherwise have too few epochs for a full covariance."""


class GaussianMixtures(PlainClassifier):
    """Apply Bayes' rule to a mixture for each class, with the class's share of the epochs as its prior.

    The fitted arrays have an entry for each component of all classes: `owners_` is its class, and
    `whiteners_` the Cholesky factor of its precision matrix.
    """

    def __init__(self, components: int = 4, random_state: int = 0) -> None:
        self.components = components
        self.random_state = random_state

    def _fit_mixture(self, epochs: Array) -> GaussianMixture:
        supported = len(epochs) // (_MIN_EPOCHS_PER_FEATURE * epochs.shape[1])
        mixture = GaussianMixture(
            max(1, min(self.components, supported)),
            reg_covar=1e-4,
            init_params="k-means++",
            random_state=self.random_state,
        )
        if len(epochs) == 1:  # scikit-learn needs two samples
            epochs = np.repeat(epochs, 2, axis=0)
        return mixture.fit(epochs)

    def _fit(self, X: Array, y: Array) -> None:
        ignore_convergence_warnings()
        mixtures = []
        component_classes = []
        weights = []
        for label in range(len(self.classes_)):
            epochs = X[y == label].astype(float)
            mixture = self._fit_mixture(epochs)
            mixtures.append(mixture)
            component_classes += [label] * mixture.n_components
            weights.append(mixture.weights_ * len(epochs) / len(X))
        self.owners_ = np.array(component_classes)
        self.weights_ = np.concatenate(weights)
        self.means_ = np.concatenate([mixture.means_ for mixture in mixtures])
        self.whiteners_ = np.concatenate([mixture.precisions_cholesky_ for mixture in mixtures])

    def _probabilities(self, X: Array) -> Array:
        log_densities = []
        for mean, whitener in zip(self.means_, self.whiteners_, strict=True):
            squared_distances = (((X - mean) @ whitener) ** 2).sum(axis=1)
            log_densities.append(np.log(np.diag(whitener)).sum() - squared_distances / 2)
        by_component = softmax(np.column_stack(log_densities) + np.log(self.weights_))
        return by_component @ np.eye(len(self.classes_))[self.owners_]
