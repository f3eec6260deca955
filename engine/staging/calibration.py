"""Temperature scaling: one number that makes probabilities honest and changes no decision."""

import numpy as np

from engine.support.arrays import Array, softmax, subsample

FOLDS = 3
_MOST_ROWS = 8000
_COLDEST, _HOTTEST = 0.2, 50.0


def calibration_rows(y: Array) -> Array:
    """(epochs,) classes to the numbers of the labelled rows, or of a fixed draw if they are many."""
    labelled = np.flatnonzero(y >= 0)
    return labelled[subsample(len(labelled), _MOST_ROWS)]


def _log(probabilities: Array) -> Array:
    """Logarithms in the same shape, floored so that a probability of zero stays finite."""
    return np.log(np.maximum(probabilities, 1e-12))


def fit_temperature(probabilities: Array, y: Array) -> float:
    """The temperature that best fits probabilities (epochs, classes) to true classes (epochs,).

    Minimises the log loss, which is convex in the inverse temperature, by bisecting its slope.
    """
    scores = _log(probabilities)
    low, high = 1 / _HOTTEST, 1 / _COLDEST
    target = scores[np.arange(len(y)), y].sum()
    for _ in range(14):
        middle = np.sqrt(low * high)
        if (softmax(scores * middle) * scores).sum() > target:
            high = middle
        else:
            low = middle
    return float(1 / np.sqrt(low * high))


def tempered(probabilities: Array, temperature: float) -> Array:
    """(epochs, classes) probabilities, softened by a temperature above 1 and sharpened by one below."""
    if temperature == 1:
        return probabilities
    return softmax(_log(probabilities) / temperature)
