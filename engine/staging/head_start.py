"""Joining the starter's opinion with that of a lab's own classifier, whose share grows with its data."""

import numpy as np

from engine.domain.stages import TASKS
from engine.support.arrays import Array, softmax

_PEOPLE_THE_STARTER_IS_WORTH = 3
_EPOCHS_OF_A_WHOLE_PERSON = 600
_LEAST_PROBABILITY = 1e-3
"""A classifier that has seen one or two people is far too sure, and would overrule any other opinion."""


def lab_share(y: Array, people: Array) -> float:
    """From the training rows' (epochs,) classes and people. A person with few labels counts for less."""
    worth = np.minimum(np.bincount(people[y >= 0]) / _EPOCHS_OF_A_WHOLE_PERSON, 1).sum()
    return float(worth / (worth + _PEOPLE_THE_STARTER_IS_WORTH))


def to_task_classes(starter: Array, task: str) -> Array:
    """(epochs, stages) probabilities to (epochs, the task's classes)."""
    members = np.equal.outer(TASKS[task].class_of_stage, np.arange(len(TASKS[task].classes)))
    summed = starter @ members + 1e-12
    return (summed / summed.sum(axis=1, keepdims=True)).astype(np.float32)


def blend_probabilities(lab: Array, starter: Array, task: str, share: float) -> Array:
    """(epochs, classes) and (epochs, stages) to (epochs, classes). Where one has no opinion, the other's."""
    starter = to_task_classes(starter, task)
    own, theirs = (np.log(np.maximum(each, _LEAST_PROBABILITY)) for each in (lab, starter))
    both = softmax(share * own + (1 - share) * theirs)
    return np.where(np.isnan(starter), lab, np.where(np.isnan(lab), starter, both)).astype(np.float32)
