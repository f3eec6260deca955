"""Decision trees as flat arrays, whichever library grew them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from engine.classifiers.base import PlainClassifier
from engine.support.arrays import Array

_DEEPEST = 500  # also ends the walk in a model file whose nodes form a loop
_NODES_AT_ONCE = 1_000_000


class Tree(NamedTuple):
    """By node. A row goes left when its value is at most the threshold; a leaf's `left` is negative."""

    feature: Array
    threshold: Array
    left: Array
    right: Array
    value: Array


def from_sklearn(estimator: Any, value: Array | None = None) -> Tree:
    tree = estimator.tree_
    shares = tree.value[:, 0] if value is None else value
    return Tree(tree.feature, tree.threshold, tree.children_left, tree.children_right, shares)


class TreeClassifier(PlainClassifier):
    def _keep(self, trees: Sequence[Tree]) -> None:
        sizes = [len(tree.left) for tree in trees]
        self.roots_ = np.cumsum([0, *sizes[:-1]])
        joined = Tree(*(np.concatenate(part) for part in zip(*trees, strict=True)))
        is_leaf, offsets = joined.left < 0, np.repeat(self.roots_, sizes)
        self.feature_ = np.where(is_leaf, -1, joined.feature).astype(np.int32)
        self.children_ = (np.c_[joined.left, joined.right] + offsets[:, None]).astype(np.int32)
        self.threshold_, self.value_ = joined.threshold, joined.value.astype(np.float32)

    def _leaf_totals(self, X: Array) -> Array:
        step = max(1, _NODES_AT_ONCE // len(self.roots_))
        return np.vstack([self._walk(X[first : first + step]) for first in range(0, len(X), step)])

    def _walk(self, X: Array) -> Array:
        nodes = np.tile(self.roots_, len(X))
        walking = np.arange(len(nodes))
        for _ in range(_DEEPEST):
            walking = walking[self.feature_[nodes[walking]] >= 0]
            if not len(walking):
                break
            at = nodes[walking]
            goes_right = X[walking // len(self.roots_), self.feature_[at]] > self.threshold_[at]
            nodes[walking] = self.children_[at, goes_right.view(np.int8)]
        return self.value_[nodes.reshape(len(X), -1)].sum(axis=1, dtype=float)
