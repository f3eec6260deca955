"""Measure agreement with the scorer.

A confusion matrix has the scorer's stages as its rows. Functions that take one also take a stack of them.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score, roc_curve

from engine.store.results import NightPrediction
from engine.support.arrays import Array, mean_of_defined, ratio

OVERALL_LABELS = {
    "kappa": "Kappa",
    "accuracy": "Accuracy",
    "macro_f1": "Macro-F1",
    "balanced_accuracy": "(Sensitivity + specificity) / 2",
    "balanced_error_rate": "Balanced error rate",
}
STAGE_LABELS = {
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "precision": "Precision",
    "f1": "F1",
    "accuracy": "Accuracy",
    "balanced_error_rate": "Balanced error rate",
}
MIN_PEOPLE_TO_BOOTSTRAP = 5
"""With fewer people, resampling them gives intervals that are far too narrow, and so none is shown."""
TOO_FEW_PEOPLE = "too few people for a CI"
_RESAMPLES = 2000
_ROC_POINTS = 41


def confusion(scored: Array, predicted: Array, n_classes: int) -> Array:
    """Return the (classes, classes) counts of the epochs for which neither label is -1."""
    is_labelled = (scored >= 0) & (predicted >= 0)
    cells = scored[is_labelled].astype(int) * n_classes + predicted[is_labelled]
    return np.bincount(cells, minlength=n_classes**2).reshape(n_classes, -1)


def confusion_by_person(predictions: Sequence[NightPrediction], n_classes: int) -> dict[str, Array]:
    """Return the confusion matrix of each person who has a scored epoch, in the order of their names."""
    matrices: dict[str, Array] = {}
    for prediction in predictions:
        matrix = confusion(prediction.scored, prediction.predicted, n_classes)
        matrices[prediction.person] = matrices.get(prediction.person, 0) + matrix
    return {person: matrix for person, matrix in sorted(matrices.items()) if matrix.sum()}


def by_stage(matrix: Array) -> dict[str, Array]:
    """Return the metrics of `STAGE_LABELS` for each stage against the rest, with NaN where undefined."""
    true_positives = np.diagonal(matrix, axis1=-2, axis2=-1)
    scored = matrix.sum(axis=-1)
    predicted = matrix.sum(axis=-2)
    total = scored.sum(axis=-1, keepdims=True)
    true_negatives = total - scored - predicted + true_positives
    sensitivity = ratio(true_positives, scored)
    specificity = ratio(true_negatives, total - scored)
    return {
        "sensitivity": sensitivity,
        "specificity": specificity,
        "precision": ratio(true_positives, predicted),
        "f1": ratio(2 * true_positives, scored + predicted),
        "accuracy": ratio(true_positives + true_negatives, total),
        "balanced_error_rate": 1 - (sensitivity + specificity) / 2,
    }


def overall(matrix: Array) -> dict[str, Array]:
    """Return the metrics of `OVERALL_LABELS`. Averages over stages skip those that are undefined."""
    total = matrix.sum(axis=(-2, -1)).astype(float)
    accuracy = ratio(np.trace(matrix, axis1=-2, axis2=-1), total)
    chance = ratio(np.vecdot(matrix.sum(axis=-1).astype(float), matrix.sum(axis=-2)), total**2)
    stages = by_stage(matrix)
    error = mean_of_defined(stages["balanced_error_rate"])
    return {
        "kappa": ratio(accuracy - chance, 1 - chance),
        "accuracy": accuracy,
        "macro_f1": mean_of_defined(stages["f1"]),
        "balanced_accuracy": 1 - error,
        "balanced_error_rate": error,
    }


def kappa(matrix: Array) -> float:
    """Return Cohen's kappa of one confusion matrix."""
    return float(overall(matrix)["kappa"])


def resample_people(matrices: Array) -> Array:
    """Return the pooled matrices of seeded bootstrap samples, (resamples, ...), from (people, ...) matrices.

    People are resampled, and not epochs, as one person's epochs are not independent.
    """
    n_people = len(matrices)
    draws = np.random.default_rng(0).multinomial(n_people, np.full(n_people, 1 / n_people), _RESAMPLES)
    return np.tensordot(draws.astype(float), matrices, 1)


def interval(resampled: Array) -> tuple[float, float]:
    """Return the central 95 % of the values that are not NaN."""
    defined = resampled[~np.isnan(resampled)]
    if not len(defined):
        return np.nan, np.nan
    low, high = np.quantile(defined, [0.025, 0.975])
    return float(low), float(high)


def gain_interval(before: Array, after: Array) -> tuple[float, float]:
    """Return the paired interval of the gain in pooled kappa, from (people, classes, classes) matrices."""
    kappas = overall(resample_people(np.stack([before, after], axis=1)))["kappa"]
    return interval(kappas[:, 1] - kappas[:, 0])


def pool_scored_epochs(predictions: Sequence[NightPrediction]) -> tuple[Array, Array]:
    """Return the (epochs,) labels and (epochs, classes) probabilities of all the scored epochs."""
    scored = np.concatenate([prediction.scored for prediction in predictions])
    probabilities = np.vstack([prediction.probabilities for prediction in predictions])
    return scored[scored >= 0], probabilities[scored >= 0]


def _has_roc_curve(is_class: Array) -> bool:
    return 0 < is_class.sum() < len(is_class)


def roc_auc_by_class(scored: Array, probabilities: Array) -> Array:
    """Return the (classes,) one-versus-rest areas under the ROC curve, with NaN where there is no curve."""
    areas = np.full(probabilities.shape[1], np.nan)
    for label in range(len(areas)):
        if _has_roc_curve(scored == label):
            areas[label] = roc_auc_score(scored == label, probabilities[:, label])
    return areas


def roc_curves(scored: Array, probabilities: Array, classes: Sequence[str]) -> pd.DataFrame:
    """Return each stage's one-versus-rest ROC curve, sampled most densely at low false positive rates."""
    grid = np.linspace(0, 1, _ROC_POINTS) ** 2
    rows = []
    for label, name in enumerate(classes):
        if not _has_roc_curve(scored == label):
            continue
        false_positive_rates, sensitivities, _ = roc_curve(scored == label, probabilities[:, label])
        for rate, sensitivity in zip(grid, np.interp(grid, false_positive_rates, sensitivities), strict=True):
            rows.append((name, rate, sensitivity))
    return pd.DataFrame(rows, columns=["stage", "false_alarms", "sensitivity"])


def reliability(scored: Array, probabilities: Array) -> pd.DataFrame:
    """Return a reliability diagram's table: the mean confidence and accuracy in each tenth of confidence."""
    epochs = pd.DataFrame(
        {"confidence": probabilities.max(axis=1), "correct": probabilities.argmax(axis=1) == scored}
    )
    tenths = epochs.groupby(np.minimum(epochs["confidence"] * 10, 9).astype(int).rename("tenth"))
    return tenths.mean().assign(epochs=tenths.size()).reset_index(drop=True)


def calibration_error(scored: Array, probabilities: Array) -> float:
    """Return the expected calibration error, the mean gap between confidence and accuracy."""
    table = reliability(scored, probabilities)
    return float(np.average((table["confidence"] - table["correct"]).abs(), weights=table["epochs"]))
