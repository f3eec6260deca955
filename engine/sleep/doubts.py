"""Where a model's hypnogram is in doubt, and which of those epochs a sleep measure hangs on."""

from dataclasses import dataclass

import numpy as np

from engine.domain.stages import Stage, Task
from engine.support.arrays import Array, run_bounds

_SHIFT_WORTH_A_LOOK_MINUTES = 5
_DOUBTED, _SUSPECTED = 0.05, 0.2
"""The chances from which a landmark may be false, and from which an earlier one may have been missed."""
_MOST_FOR_A_MEASURE = 2


@dataclass(frozen=True)
class Beliefs:
    """A hypnogram with the probabilities of the epochs that are still a model's."""

    task: Task
    stages: Array
    """(epochs,)"""
    probabilities: Array
    """(epochs, the task's classes)"""
    is_open: Array
    """(epochs,) that a model staged and nobody has reviewed."""

    def chance_of(self, stages: list[Stage]) -> Array:
        """(epochs,) that it is any of these, which are whole classes of the task."""
        classes = np.unique(self.task.encode(np.array(stages)))
        return np.where(
            self.is_open, self.probabilities[:, classes].sum(axis=1), np.isin(self.stages, stages)
        )


@dataclass(frozen=True)
class Hinge:
    """With `chance` this epoch's bout is staged wrongly, and then a measure moves by `minutes`."""

    epoch: int
    measure: str
    chance: float
    minutes: float


def _of_first(holds: Array, chance: Array) -> list[tuple[int, float, int]]:
    """(epoch, chance, epochs moved) for what may move the first epoch that `holds`. Both are (epochs,)."""
    starts, stops = run_bounds(holds)
    starts, stops = np.r_[starts[holds[starts]], len(holds)], stops[holds[starts]]
    first, found = int(starts[0]), []
    if len(stops):
        surest = first + int(chance[first : stops[0]].argmax())
        if (doubt := 1 - float(chance[surest])) >= _DOUBTED:
            found.append((surest, doubt, int(starts[1]) - first))
    suspected = chance[:first] >= _SUSPECTED
    for start, stop in zip(*run_bounds(suspected), strict=True):
        if suspected[start]:
            peak = int(start + chance[start:stop].argmax())
            found.append((peak, float(chance[peak]), first - peak))
    return found


def hinges(night: Beliefs, span: tuple[int, int], seconds: float) -> list[Hinge]:
    """Within the `span` that the report covers, by how far each is expected to move its measure."""
    if "W" not in night.task.classes:
        return []
    epochs, sleep = np.arange(*span), [Stage.N1, Stage.N2, Stage.N3, Stage.REM]
    landmarks = {"sol_min": (sleep, epochs), "spt_min": (sleep, epochs[::-1])}
    if "REM" in night.task.classes:
        landmarks["rem_latency_min"] = ([Stage.REM], epochs)
    found = []
    for measure, (stages, order) in landmarks.items():
        movers = _of_first(np.isin(night.stages[order], stages), night.chance_of(stages)[order])
        own = [Hinge(int(order[at]), measure, chance, moved * seconds / 60) for at, chance, moved in movers]
        own = [hinge for hinge in own if hinge.minutes >= _SHIFT_WORTH_A_LOOK_MINUTES]
        found += sorted(own, key=_weight)[:_MOST_FOR_A_MEASURE]
    return sorted(found, key=_weight)


def _weight(hinge: Hinge) -> float:
    return -hinge.chance * hinge.minutes


def review_order(night: Beliefs, span: tuple[int, int], seconds: float) -> Array:
    """The open epochs: first those that a measure hangs on, then the least certain."""
    epochs = np.flatnonzero(night.is_open)
    by_doubt = epochs[np.argsort(night.probabilities[epochs].max(axis=1), kind="stable")]
    first = list(dict.fromkeys(hinge.epoch for hinge in hinges(night, span, seconds)))
    return np.r_[first, by_doubt[~np.isin(by_doubt, first)]].astype(int)
