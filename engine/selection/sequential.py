"""Select features by sequential forward or backward search."""

from typing import Any

from engine.selection.criteria import VALIDATION_ROWS, Criterion
from engine.selection.wrapper import Wrapper, rank_by_forward_selection, toggle_best

_MIN_GAIN_TO_BACKTRACK = 0.001
"""Without a margin, a floating search chases the luck of single epochs for thousands of steps."""
_FLOATING_RANGE = 100
"""While the subset exceeds its goal by more features than this, no removed feature is missed."""


class Sequential(Wrapper):
    """Run SFS or SBS, or Pudil's floating forms SFFS and SBFS, which may undo earlier steps."""

    def __init__(
        self,
        count: int = 30,
        forward: bool = True,
        floating: bool = False,
        estimator: Any = None,
        validation_rows: int = VALIDATION_ROWS,
    ) -> None:
        self.count = count
        self.forward = forward
        self.floating = floating
        self.estimator = estimator
        self.validation_rows = validation_rows

    def _rank_all(self, criterion: Criterion, n_candidates: int) -> list[int]:
        """Rank every candidate. In a backward search, the last to be removed is the best."""
        if self.forward:
            return super()._rank_all(criterion, n_candidates)
        criterion.choose_all(n_candidates)
        removed: list[int] = []
        while len(criterion.chosen) > 1:
            before = set(criterion.chosen)
            toggle_best(criterion, sorted(before, reverse=True))
            removed += before - set(criterion.chosen)
        return [*criterion.chosen, *reversed(removed)]

    def _search(self, criterion: Criterion, n_candidates: int, count: int) -> list[int]:
        def candidates(*, adding: bool) -> list[int]:
            # On a tie the feature with the higher Fisher score comes in, and the one with the lower goes out.
            chosen = set(criterion.chosen)
            if adding:
                return sorted(set(range(n_candidates)) - chosen)
            return sorted(chosen, reverse=True)

        if not self.forward:
            criterion.choose_all(n_candidates)
        initial_size = len(criterion.chosen)
        step_back = -1 if self.forward else 1
        best_by_size: dict[int, float] = {}
        while len(criterion.chosen) != count:
            accuracy = toggle_best(criterion, candidates(adding=self.forward)) or 0.0
            size = len(criterion.chosen)
            best_by_size[size] = max(accuracy, best_by_size.get(size, 0))
            while self.floating and abs(size - initial_size) > 2 and size <= count + _FLOATING_RANGE:
                size += step_back
                to_beat = best_by_size[size] + _MIN_GAIN_TO_BACKTRACK
                improved = toggle_best(criterion, candidates(adding=not self.forward), above=to_beat)
                if improved is None:
                    break
                best_by_size[size] = improved
        if self.forward and not self.floating:
            return criterion.chosen
        return rank_by_forward_selection(criterion, list(criterion.chosen))
