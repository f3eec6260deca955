"""Blend the starter's probabilities with those of a lab's classifier, whose weight grows with its data."""

import numpy as np

from engine.domain.stages import TASKS
from engine.support.arrays import Array, softmax

_STARTER_WEIGHT_IN_PEOPLE = 3
_EPOCHS_FOR_A_FULL_PERSON = 600
_MIN_PROBABILITY = 1e-3
"""Without a floor, an overconfident classifier that has seen one or two people would overrule the starter."""


def local_classifier_weight(y: Array, people: Array) -> float:
    """Return the weight of the lab's classifier, from the training rows' (epochs,) classes and people.

    A person with few labels counts for less than one.
    """
    n_people = np.minimum(np.bincount(people[y >= 0]) / _EPOCHS_FOR_A_FULL_PERSON, 1).sum()
    return float(n_people / (n_people + _STARTER_WEIGHT_IN_PEOPLE))


def to_task_classes(stage_probabilities: Array, task: str) -> Array:
    """Sum (epochs, stages) probabilities into (epochs, the task's classes)."""
    members = np.equal.outer(TASKS[task].class_of_stage, np.arange(len(TASKS[task].classes)))
    summed = stage_probabilities @ members + 1e-12
    return (summed / summed.sum(axis=1, keepdims=True)).astype(np.float32)


def blend_probabilities(local: Array, pretrained: Array, task: str, local_weight: float) -> Array:
    """Return the weighted geometric mean, (epochs, classes). Where one input is NaN, use the other.

    `local` is (epochs, classes), and `pretrained` is (epochs, stages).
    """
    pretrained = to_task_classes(pretrained, task)
    local_scores = np.log(np.maximum(local, _MIN_PROBABILITY))
    pretrained_scores = np.log(np.maximum(pretrained, _MIN_PROBABILITY))
    blended = softmax(local_weight * local_scores + (1 - local_weight) * pretrained_scores)
    blended = np.where(np.isnan(local), pretrained, blended)
    return np.where(np.isnan(pretrained), local, blended).astype(np.float32)
