"""Calibrate probabilities by temperature scaling, which uses one number and changes no predicted class."""

from collections.abc import Callable, Mapping

import numpy as np

from engine.support.arrays import Array, softmax, subsample
from engine.support.lda import Discriminant

FOLDS = 3
_MAX_ROWS = 8000
_MIN_TEMPERATURE = 0.2
_MAX_TEMPERATURE = 50.0
_BISECTION_STEPS = 14


def can_calibrate(y: Array, folds: Array) -> bool:
    """Return whether two inner folds have labels, so that one can be predicted from another."""
    return len(np.unique(folds[y >= 0])) > 1


def learn_temperature(y: Array, folds: Array, predict_held_out: Callable[[int, Array], Array]) -> float:
    """Return the temperature that best calibrates out-of-fold predictions for a sample of the labelled rows.

    `y` and `folds` are (epochs,). `predict_held_out(fold, rows)` gives (rows, classes) probabilities from a
    classifier that has not seen that inner fold.
    """
    labelled = np.flatnonzero(y >= 0)
    sample = labelled[subsample(len(labelled), _MAX_ROWS)]
    probabilities = []
    labels = []
    for fold in np.unique(folds[sample]).tolist():
        rows = sample[folds[sample] == fold]
        probabilities.append(predict_held_out(fold, rows))
        labels.append(y[rows])
    return fit_temperature(np.vstack(probabilities), np.concatenate(labels))


def learn_lda_temperature(X: Array, y: Array, folds: Array, held_out: Mapping[int, Discriminant]) -> float:
    """Return `learn_temperature` for an LDA, given for each inner fold the discriminant of the others."""
    return learn_temperature(y, folds, lambda fold, rows: held_out[fold].probabilities(X[rows]))


def fit_temperature(probabilities: Array, y: Array) -> float:
    """Return the temperature that minimises the log loss of (epochs, classes) probabilities.

    The loss is convex in the inverse temperature, so the zero of its slope is found by bisection.
    """
    scores = _floored_log(probabilities)
    true_class_total = scores[np.arange(len(y)), y].sum()
    low = 1 / _MAX_TEMPERATURE
    high = 1 / _MIN_TEMPERATURE
    for _ in range(_BISECTION_STEPS):
        middle = np.sqrt(low * high)
        if (softmax(scores * middle) * scores).sum() > true_class_total:
            high = middle
        else:
            low = middle
    return float(1 / np.sqrt(low * high))


def apply_temperature(probabilities: Array, temperature: float) -> Array:
    """Soften (epochs, classes) probabilities by a temperature above 1, or sharpen them by one below."""
    if temperature == 1:
        return probabilities
    return softmax(_floored_log(probabilities) / temperature)


def _floored_log(probabilities: Array) -> Array:
    return np.log(np.maximum(probabilities, 1e-12))
