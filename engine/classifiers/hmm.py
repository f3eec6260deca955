"""Smooth the stage sequence with a hidden Markov model, whose evidence is a classifier's probabilities."""

import numpy as np

from engine.support.arrays import Array

_MIN_PROBABILITY = 1e-4


def count_transitions(y: Array, nights: Array, classes: int) -> Array:
    """Return (from, to) transition probabilities between consecutive scored epochs, with add-one smoothing.

    `y` is -1 for an unscored epoch, and `nights` gives each epoch's night.
    """
    is_pair = (y[:-1] >= 0) & (y[1:] >= 0) & (nights[:-1] == nights[1:])
    counts = np.ones((classes, classes))
    np.add.at(counts, (y[:-1][is_pair], y[1:][is_pair]), 1)
    return counts / counts.sum(axis=1, keepdims=True)


def smooth(probabilities: Array, transitions: Array, prior: Array) -> Array:
    """Return (epochs, classes) probabilities given the whole night, by the forward-backward algorithm."""
    likelihoods = np.maximum(probabilities, _MIN_PROBABILITY) / prior
    forward = np.empty_like(likelihoods)
    predicted = prior
    for epoch, likelihood in enumerate(likelihoods):
        forward[epoch] = predicted * likelihood / (predicted @ likelihood)
        predicted = forward[epoch] @ transitions
    backward = np.ones_like(likelihoods)
    for epoch in reversed(range(len(likelihoods) - 1)):
        unscaled = transitions @ (likelihoods[epoch + 1] * backward[epoch + 1])
        backward[epoch] = unscaled / unscaled.sum()
    joint = forward * backward
    return joint / joint.sum(axis=1, keepdims=True)
