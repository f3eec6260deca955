import numpy as np
from sklearn.ensemble import AdaBoostClassifier
from sklearn.tree import DecisionTreeClassifier

from engine.classifiers.trees import TreeClassifier, from_sklearn
from engine.support.arrays import Array, softmax


class AdaBoost(TreeClassifier):
    """SAMME on small trees."""

    def __init__(self, trees: int = 60, depth: int = 3, random_state: int = 0) -> None:
        self.trees = trees
        self.depth = depth
        self.random_state = random_state

    def _fit(self, X: Array, y: Array) -> None:
        weak = DecisionTreeClassifier(max_depth=self.depth, max_features="sqrt")
        fitted = AdaBoostClassifier(weak, n_estimators=self.trees, random_state=self.random_state).fit(X, y)
        vote = np.eye(len(self.classes_))
        weighted = zip(fitted.estimators_, fitted.estimator_weights_, strict=False)  # it may stop early
        self._keep(
            [
                from_sklearn(tree, weight * vote[tree.tree_.value[:, 0].argmax(axis=1)])
                for tree, weight in weighted
            ]
        )

    def _probabilities(self, X: Array) -> Array:
        return softmax(self._leaf_totals(X.astype(np.float32)) / (len(self.classes_) - 1))
