from types import ModuleType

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
    """LightGBM with small, randomised trees, as people are few however many epochs there are."""

    def __init__(
        self, rounds: int = 80, learning_rate: float = 0.08, leaves: int = 12, random_state: int = 0
    ) -> None:
        self.rounds = rounds
        self.learning_rate = learning_rate
        self.leaves = leaves
        self.random_state = random_state

    def train_booster(self, X: Array, y: Array) -> "object":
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
        text = self.train_booster(X, y).model_to_string()  # type: ignore[attr-defined]
        sections = text.partition("end of trees")[0].split("\nTree=")[1:]
        classes = np.eye(len(self.classes_))
        self._keep([_parse_tree(section, classes[at % len(classes)]) for at, section in enumerate(sections)])

    def _probabilities(self, X: Array) -> Array:
        return softmax(self._leaf_totals(X))


def _parse_tree(section: str, own_class: Array) -> Tree:
    """LightGBM numbers splits from 0 and leaves from -1 downwards; here the leaves follow the splits."""
    fields = dict(line.split("=", 1) for line in section.splitlines() if "=" in line)
    feature, threshold, left, right, leaves = (
        np.array(fields[name].split(), float)
        for name in ("split_feature", "threshold", "left_child", "right_child", "leaf_value")
    )
    padding = np.full(len(leaves), -1)
    left, right = (
        np.r_[np.where(child < 0, len(feature) - child - 1, child), padding] for child in (left, right)
    )
    values = np.outer(np.r_[np.zeros(len(feature)), leaves], own_class)
    return Tree(np.r_[feature, padding], np.r_[threshold, padding], left, right, values)
