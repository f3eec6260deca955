"""Sleep stages, and the tasks that group them into classes."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from engine.support.arrays import Array


class Stage(IntEnum):
    """These numbers are stored, so they never change."""

    UNSCORED = -1
    W = 0
    N1 = 1
    N2 = 2
    N3 = 3
    REM = 4


class Origin(IntEnum):
    """Who gave an epoch its label. These numbers are stored, so they never change."""

    SCORER = 0
    MODEL = 1
    REVIEWED = 2
    """A model's, which a person then confirmed or corrected."""


ORIGIN_NAMES = ("scorer", "model", "reviewed")
STAGE_NAMES = ("W", "N1", "N2", "N3", "REM")
UNSCORED_NAME = "?"
TOP_TO_BOTTOM = ("W", "REM", "N1", "N2", "N3", "NREM", "Sleep")

# Okabe and Ito's palette, which stays distinct under the common colour-vision deficiencies.
COLOURS = {
    "W": "#E69F00",
    "REM": "#CC79A7",
    "N1": "#56B4E9",
    "N2": "#009E73",
    "N3": "#0072B2",
    "NREM": "#009E73",
    "Sleep": "#0072B2",
    UNSCORED_NAME: "#999999",
}


def stage_names(codes: Array, classes: tuple[str, ...] = STAGE_NAMES) -> list[str]:
    return np.array([*classes, UNSCORED_NAME])[codes].tolist()


@dataclass(frozen=True)
class Task:
    label: str
    classes: tuple[str, ...]
    class_of_stage: tuple[int, int, int, int, int]

    def encode(self, stages: Array) -> Array:
        """Class numbers; -1 for unscored epochs and for stages outside the task."""
        return np.array([*self.class_of_stage, -1], np.int8)[stages]

    def decode(self, labels: Array) -> Array:
        """Stage codes for class numbers; a class of several stages becomes N2."""
        members = [
            [at for at, own in enumerate(self.class_of_stage) if own == k] for k in range(len(self.classes))
        ]
        return np.array([*(Stage.N2 if len(stages) > 1 else stages[0] for stages in members), -1], np.int8)[
            labels
        ]

    def names(self, stages: Array) -> list[str]:
        return stage_names(self.encode(stages), self.classes)


TASKS = {
    "five-stage": Task("Five stages", STAGE_NAMES, (0, 1, 2, 3, 4)),
    "sleep-wake": Task("Sleep or wake", ("W", "Sleep"), (0, 1, 1, 1, 1)),
    "three-stage": Task("Wake, NREM, REM", ("W", "NREM", "REM"), (0, 1, 1, 1, 2)),
    "rem-nrem": Task("REM or NREM (active or quiet sleep)", ("NREM", "REM"), (-1, 0, 0, 0, 1)),
}


def task_with(classes: tuple[str, ...]) -> Task:
    """The task whose probabilities have these columns."""
    return next(task for task in TASKS.values() if task.classes == classes)


def stored_task(task: str) -> str:
    """The task under which a prediction is kept as a scoring, whose stages may include wake."""
    return "three-stage" if task == "rem-nrem" else task


def can_serve(scored_as: str, task: str) -> bool:
    """Whether a scoring that resolves one task's classes can be used for another task."""
    return scored_as in ("five-stage", task) or (scored_as == "three-stage" and task != "five-stage")
