"""A hidden Markov model over the stage sequence, with a classifier's probabilities as its evidence."""

import numpy as np

from engine.support.arrays import Array


def count_transitions(y: Array, nights: Array, classes: int) -> Array:
    follows = (y[:-1] >= 0) & (y[1:] >= 0) & (nights[:-1] == nights[1:])
    counts = np.ones((classes, classes))
    np.add.at(counts, (y[:-1][follows], y[1:][follows]), 1)
    return counts / counts.sum(axis=1, keepdims=True)


def smooth(probabilities: Array, transitions: Array, prior: Array) -> Array:
    """Each epoch's probabilities given the whole night (forward-backward)."""
    evidence = np.maximum(probabilities, 1e-4) / prior
    forward, backward = np.empty_like(evidence), np.ones_like(evidence)
    belief = prior
    for at, seen in enumerate(evidence):
        forward[at] = belief * seen / (belief @ seen)
        belief = forward[at] @ transitions
    for at in range(len(evidence) - 2, -1, -1):
        ahead = transitions @ (evidence[at + 1] * backward[at + 1])
        backward[at] = ahead / ahead.sum()
    joint = forward * backward
    return joint / joint.sum(axis=1, keepdims=True)
