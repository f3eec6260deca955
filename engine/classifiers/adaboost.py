"""Fit AdaBoost with scikit-learn, and store it as arrays."""

import numpy as np
from sklearn.ensemble import AdaBoostClassifier
from sklearn.tree import DecisionTreeClassifier

from engine.classifiers.trees import TreeClassifier, tree_from_sklearn
from engine.support.arrays import Array, softmax


class AdaBoost(TreeClassifier):
    """Classify by multi-class AdaBoost (SAMME) on shallow decision trees."""

    def __init__(self, trees: int = 60, depth: int = 3, random_state: int = 0) -> None:
        self.trees = trees
        self.depth = depth
        self.random_state = random_state

    def _fit(self, X: Array, y: Array) -> None:
        weak_learner = DecisionTreeClassifier(max_depth=self.depth, max_features="sqrt")
        boosted = AdaBoostClassifier(weak_learner, n_estimators=self.trees, random_state=self.random_state)
        boosted.fit(X, y)
        one_hot = np.eye(len(self.classes_))
        trees = []
        # Not strict, because boosting that stops early leaves more weights than trees.
        for estimator, weight in zip(boosted.estimators_, boosted.estimator_weights_, strict=False):
            majority_classes = estimator.tree_.value[:, 0].argmax(axis=1)
            trees.append(tree_from_sklearn(estimator, weight * one_hot[majority_classes]))
        self._store_trees(trees)

    def _probabilities(self, X: Array) -> Array:
        return softmax(self._sum_leaves(X.astype(np.float32)) / (len(self.classes_) - 1))
