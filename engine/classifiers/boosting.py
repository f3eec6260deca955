"""Grow gradient-boosted trees with LightGBM, and store them as arrays."""

from itertools import cycle
from types import ModuleType
from typing import Any

import numpy as np

from engine.classifiers.trees import Tree, TreeClassifier
from engine.support.arrays import Array, softmax
from engine.support.errors import MissingLibraryError


def load_lightgbm() -> ModuleType:
    """Import LightGBM, or say how to install the OpenMP library that its wheels leave out.

    Call this before anything that imports LightGBM indirectly, such as unpickling one of YASA's classifiers.
    """
    try:
        import lightgbm
    except OSError as error:
        first_line = str(error).partition("\n")[0]  # macOS goes on to list every folder that it searched
        raise MissingLibraryError(
            "LightGBM",
            f"this library, which the starter and boosted trees need, cannot be loaded ({first_line})",
            "Install OpenMP, with `sudo apt install libgomp1` on Debian and Ubuntu or `brew install libomp` "
            "on macOS, and try again.",
        ) from None
    return lightgbm


class GradientBoosting(TreeClassifier):
    """Boost small, randomised trees, which suit training sets with many epochs but few people."""

    def __init__(
        self, rounds: int = 80, learning_rate: float = 0.08, leaves: int = 12, random_state: int = 0
    ) -> None:
        self.rounds = rounds
        self.learning_rate = learning_rate
        self.leaves = leaves
        self.random_state = random_state

    def train_booster(self, X: Array, y: Array) -> Any:
        """Return LightGBM's own model, trained on one thread so that it is reproducible."""
        lightgbm = load_lightgbm()
        settings = {
            "objective": "multiclass",
            "num_class": int(y.max()) + 1,
            "learning_rate": self.learning_rate,
            "num_leaves": max(self.leaves, 2),
            "min_data_in_leaf": min(100, max(2, len(y) // 100)),
            "feature_fraction": min(1.0, max(0.2, 10 / X.shape[1])),
            "lambda_l2": 10,
            "extra_trees": True,
            "max_bin": 31,
            "seed": self.random_state,
            "force_col_wise": True,
            "deterministic": True,
            "num_threads": 1,
            "verbose": -1,
        }
        return lightgbm.train(settings, lightgbm.Dataset(X, y), self.rounds)

    def _fit(self, X: Array, y: Array) -> None:
        model_text = self.train_booster(X, y).model_to_string()
        sections = model_text.partition("end of trees")[0].split("\nTree=")[1:]
        # Each round grows one tree for each class, in the order of the classes.
        one_hot_classes = cycle(np.eye(len(self.classes_)))
        self._store_trees(list(map(_parse_tree, sections, one_hot_classes)))

    def _probabilities(self, X: Array) -> Array:
        return softmax(self._sum_leaves(X))


def _parse_tree(section: str, one_hot_class: Array) -> Tree:
    """Parse one tree of LightGBM's text format, and number its leaves after its splits."""
    fields = dict(line.split("=", 1) for line in section.splitlines() if "=" in line)

    def numbers(name: str) -> Array:
        return np.array(fields[name].split(), float)

    features = numbers("split_feature")
    leaf_values = numbers("leaf_value")
    for_leaves = np.full(len(leaf_values), -1)

    def children(name: str) -> Array:
        child = numbers(name)  # LightGBM numbers splits from 0 upwards, and leaves from -1 downwards
        return np.r_[np.where(child < 0, len(features) - child - 1, child), for_leaves]

    return Tree(
        feature=np.r_[features, for_leaves],
        threshold=np.r_[numbers("threshold"), for_leaves],
        left=children("left_child"),
        right=children("right_child"),
        value=np.outer(np.r_[np.zeros(len(features)), leaf_values], one_hot_class),
    )
