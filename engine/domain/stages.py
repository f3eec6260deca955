"""Define sleep stages, and the tasks that group them into classes."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from engine.support.arrays import Array


class Stage(IntEnum):
    """These are the AASM's stages. Their numbers are stored, so they never change."""

    UNSCORED = -1
    W = 0
    N1 = 1
    N2 = 2
    N3 = 3
    REM = 4


class Origin(IntEnum):
    """An origin says who gave an epoch its label. These numbers are stored, so they never change."""

    SCORER = 0
    MODEL = 1
    REVIEWED = 2
    """This is a model's label that a person then confirmed or corrected.

    In any scoring, an epoch with this origin and no stage is one that a person marked as an artefact.
    """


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
    """Return the name of each of the (epochs,) codes, with "?" for -1."""
    return np.array([*classes, UNSCORED_NAME])[codes].tolist()


def find_artefacts(stages: Array, origins: Array) -> Array:
    """Return the (epochs,) mask of those that a person marked as artefacts, unlike those left unscored."""
    return (stages < 0) & (origins == Origin.REVIEWED)


def began_as_models(stages: Array, origins: Array) -> bool:
    """Return whether any of these (epochs,) labels is a model's, or was before a person reviewed it."""
    return bool(origins[~find_artefacts(stages, origins)].any())


def scorers_origins(is_artefact: Array) -> Array:
    """Return the (epochs,) origins of a scoring that is wholly a person's, given its artefacts."""
    return np.where(is_artefact, Origin.REVIEWED, Origin.SCORER).astype(np.int8)


@dataclass(frozen=True)
class Task:
    """A task groups the five stages into the classes that a stager tells apart."""

    label: str
    classes: tuple[str, ...]
    class_of_stage: tuple[int, int, int, int, int]
    """It holds the class numbers of W, N1, N2, N3 and REM, with -1 for a stage outside the task."""

    def encode(self, stages: Array) -> Array:
        """Return the stages' class numbers, with -1 for unscored epochs and stages outside the task."""
        return np.array([*self.class_of_stage, -1], np.int8)[stages]

    def decode(self, labels: Array) -> Array:
        """Return the stage codes of class numbers. A class of several stages becomes N2."""
        stage_of_class = []
        for number in range(len(self.classes)):
            if self.class_of_stage.count(number) > 1:
                stage_of_class.append(Stage.N2)
            else:
                stage_of_class.append(Stage(self.class_of_stage.index(number)))
        return np.array([*stage_of_class, Stage.UNSCORED], np.int8)[labels]

    def names(self, stages: Array) -> list[str]:
        """Return the name of each stage's class."""
        return stage_names(self.encode(stages), self.classes)


TASKS = {
    "five-stage": Task("Five stages", STAGE_NAMES, (0, 1, 2, 3, 4)),
    "sleep-wake": Task("Sleep or wake", ("W", "Sleep"), (0, 1, 1, 1, 1)),
    "three-stage": Task("Wake, NREM, REM", ("W", "NREM", "REM"), (0, 1, 1, 1, 2)),
    "rem-nrem": Task("REM or NREM (active or quiet sleep)", ("NREM", "REM"), (-1, 0, 0, 0, 1)),
}
_TASKS_BY_CLASSES = {task.classes: task for task in TASKS.values()}


def task_with(classes: tuple[str, ...]) -> Task:
    """Return the task whose probabilities have these columns."""
    return _TASKS_BY_CLASSES[classes]


def stored_task(task: str) -> str:
    """Return the task under which a prediction is stored as a scoring, whose stages may include wake."""
    return "three-stage" if task == "rem-nrem" else task


def can_serve(scored_as: str, task: str) -> bool:
    """Return whether a scoring that distinguishes one task's classes can be used for another task."""
    return scored_as in ("five-stage", task) or (scored_as == "three-stage" and task != "five-stage")
