"""Store decision trees as flat arrays, whichever library grew them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from engine.classifiers.base import PlainClassifier
from engine.support.arrays import Array

_MAX_DEPTH = 500  # also ends the descent in a model file whose nodes form a loop
_NODES_AT_ONCE = 1_000_000


class Tree(NamedTuple):
    """Hold a tree as arrays with an entry for each node.

    An epoch goes left if its feature is at most the threshold.
    """

    feature: Array
    threshold: Array
    left: Array
    """This is the index of the left child, or a negative number for a leaf."""
    right: Array
    value: Array
    """It holds the (nodes, classes) contributions of the leaves to each class's score."""


def tree_from_sklearn(estimator: Any, value: Array | None = None) -> Tree:
    """Convert a fitted scikit-learn tree. By default a leaf's values are its class shares."""
    tree = estimator.tree_
    if value is None:
        value = tree.value[:, 0]
    return Tree(tree.feature, tree.threshold, tree.children_left, tree.children_right, value)


class TreeClassifier(PlainClassifier):
    """Classify by summing the leaves of many trees. This base class keeps all nodes in one set of arrays."""

    def _store_trees(self, trees: Sequence[Tree]) -> None:
        node_counts = [len(tree.left) for tree in trees]
        self.roots_ = np.cumsum([0, *node_counts[:-1]])
        nodes = Tree(*map(np.concatenate, zip(*trees, strict=True)))
        root_of_node = np.repeat(self.roots_, node_counts)
        self.feature_ = np.where(nodes.left < 0, -1, nodes.feature).astype(np.int32)
        self.children_ = (np.c_[nodes.left, nodes.right] + root_of_node[:, None]).astype(np.int32)
        self.threshold_ = nodes.threshold
        self.value_ = nodes.value.astype(np.float32)

    def _sum_leaves(self, X: Array) -> Array:
        """Return (epochs, classes) sums of the values of the leaves that each epoch reaches."""
        step = max(1, _NODES_AT_ONCE // len(self.roots_))
        starts = range(0, len(X), step)
        return np.vstack([self._sum_leaves_of_chunk(X[start : start + step]) for start in starts])

    def _sum_leaves_of_chunk(self, X: Array) -> Array:
        # There is one path for each epoch and tree. All descend together, a level at a time.
        node_of_path = np.tile(self.roots_, len(X))
        paths = np.arange(len(node_of_path))
        for _ in range(_MAX_DEPTH):
            paths = paths[self.feature_[node_of_path[paths]] >= 0]
            if not len(paths):
                break
            nodes = node_of_path[paths]
            goes_right = X[paths // len(self.roots_), self.feature_[nodes]] > self.threshold_[nodes]
            node_of_path[paths] = self.children_[nodes, goes_right.view(np.int8)]
        return self.value_[node_of_path.reshape(len(X), -1)].sum(axis=1, dtype=float)
