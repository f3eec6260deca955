"""Fit a random forest with scikit-learn, and store it as arrays."""

import numpy as np
from sklearn.ensemble import RandomForestClassifier

from engine.classifiers.trees import TreeClassifier, tree_from_sklearn
from engine.support.arrays import Array


class RandomForest(TreeClassifier):
    """Average the class shares of the trees' leaves, each of which holds `smallest_leaf` epochs or more."""

    def __init__(self, trees: int = 50, smallest_leaf: int = 3, random_state: int = 0) -> None:
        self.trees = trees
        self.smallest_leaf = smallest_leaf
        self.random_state = random_state

    def _fit(self, X: Array, y: Array) -> None:
        forest = RandomForestClassifier(
            self.trees, min_samples_leaf=self.smallest_leaf, random_state=self.random_state
        )
        forest.fit(X, y)
        self._store_trees([tree_from_sklearn(estimator) for estimator in forest.estimators_])

    def _probabilities(self, X: Array) -> Array:
        votes = self._sum_leaves(X.astype(np.float32))
        return votes / votes.sum(axis=1, keepdims=True)
