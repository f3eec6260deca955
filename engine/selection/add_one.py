from typing import Any

from engine.selection.criteria import Criterion
from engine.selection.wrapper import Wrapper, toggle_best


class AddOne(Wrapper):
    """Khalighi's Algorithm 1: try each feature once, and keep it if accuracy rises."""

    def __init__(self, count: int = 30, estimator: Any = None) -> None:
        self.count = count
        self.estimator = estimator

    def _search(self, criterion: Criterion, width: int, count: int) -> list[int]:
        best = -1.0
        for column in range(width):
            accuracy = toggle_best(criterion, [column], above=best)
            best = best if accuracy is None else accuracy
            if len(criterion.chosen) == count:
                break
        return criterion.chosen
