"""Select features in a single forward pass."""

from typing import Any

from engine.selection.criteria import Criterion
from engine.selection.wrapper import Wrapper, toggle_best


class AddOne(Wrapper):
    """Run Khalighi's Algorithm 1, which tries each feature once and keeps it if the accuracy rises."""

    def __init__(self, count: int = 30, estimator: Any = None) -> None:
        self.count = count
        self.estimator = estimator

    def _search(self, criterion: Criterion, n_candidates: int, count: int) -> list[int]:
        best_accuracy = -1.0
        for feature in range(n_candidates):
            accuracy = toggle_best(criterion, [feature], above=best_accuracy)
            if accuracy is not None:
                best_accuracy = accuracy
            if len(criterion.chosen) == count:
                break
        return criterion.chosen
