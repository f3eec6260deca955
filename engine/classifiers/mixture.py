import numpy as np
from sklearn.mixture import GaussianMixture

from engine.classifiers.base import PlainClassifier
from engine.classifiers.logistic import allow_early_stops
from engine.support.arrays import Array, softmax


class GaussianMixtures(PlainClassifier):
    """A mixture for each class, weighted by how common the class is."""

    def __init__(self, components: int = 4, random_state: int = 0) -> None:
        self.components = components
        self.random_state = random_state

    def _fit(self, X: Array, y: Array) -> None:
        allow_early_stops()
        owners, weights, means, whiteners = [], [], [], []
        for label in range(len(self.classes_)):
            rows = X[y == label].astype(float)
            count = max(1, min(self.components, len(rows) // (2 * X.shape[1])))
            mixture = GaussianMixture(
                count, reg_covar=1e-4, init_params="k-means++", random_state=self.random_state
            )
            mixture.fit(rows if len(rows) > 1 else np.repeat(rows, 2, axis=0))
            owners += [label] * count
            weights.append(mixture.weights_ * len(rows) / len(X))
            means.append(mixture.means_)
            whiteners.append(mixture.precisions_cholesky_)
        self.owners_ = np.array(owners)
        self.weights_, self.means_, self.whiteners_ = map(np.concatenate, (weights, means, whiteners))

    def _probabilities(self, X: Array) -> Array:
        fits = [
            np.log(np.diag(whitener)).sum() - (((X - mean) @ whitener) ** 2).sum(axis=1) / 2
            for mean, whitener in zip(self.means_, self.whiteners_, strict=True)
        ]
        return (
            softmax(np.column_stack(fits) + np.log(self.weights_)) @ np.eye(len(self.classes_))[self.owners_]
        )
