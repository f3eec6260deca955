import numpy as np
from sklearn.ensemble import RandomForestClassifier

from engine.classifiers.trees import TreeClassifier, from_sklearn
from engine.support.arrays import Array


class RandomForest(TreeClassifier):
    def __init__(self, trees: int = 50, smallest_leaf: int = 3, random_state: int = 0) -> None:
        self.trees = trees
        self.smallest_leaf = smallest_leaf
        self.random_state = random_state

    def _fit(self, X: Array, y: Array) -> None:
        forest = RandomForestClassifier(
            self.trees, min_samples_leaf=self.smallest_leaf, random_state=self.random_state
        )
        self._keep([from_sklearn(tree) for tree in forest.fit(X, y).estimators_])

    def _probabilities(self, X: Array) -> Array:
        votes = self._leaf_totals(X.astype(np.float32))
        return votes / votes.sum(axis=1, keepdims=True)
