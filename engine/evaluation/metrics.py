"""Agreement with the scorer. Confusion matrices have the scorer's stages as rows, and may be stacked."""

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
MIN_PEOPLE_FOR_VERDICT = 5
"""With fewer people, resampling them gives intervals that are far too narrow."""
_RESAMPLES = 2000


def confusion(scored: Array, predicted: Array, classes: int) -> Array:
    both = (scored >= 0) & (predicted >= 0)
    return np.bincount(scored[both].astype(int) * classes + predicted[both], minlength=classes**2).reshape(
        classes, -1
    )


def confusion_by_person(predictions: Sequence[NightPrediction], classes: int) -> dict[str, Array]:
    matrices: dict[str, Array] = {}
    for night in predictions:
        matrices[night.person] = matrices.get(night.person, 0) + confusion(
            night.scored, night.predicted, classes
        )
    return {person: matrix for person, matrix in sorted(matrices.items()) if matrix.sum()}


def by_stage(matrix: Array) -> dict[str, Array]:
    """Each stage against the rest; missing where it is undefined."""
    hits, scored, predicted = (
        np.diagonal(matrix, axis1=-2, axis2=-1),
        matrix.sum(axis=-1),
        matrix.sum(axis=-2),
    )
    total = scored.sum(axis=-1, keepdims=True)
    rejected = total - scored - predicted + hits
    sensitivity, specificity = ratio(hits, scored), ratio(rejected, total - scored)
    return {
        "sensitivity": sensitivity,
        "specificity": specificity,
        "precision": ratio(hits, predicted),
        "f1": ratio(2 * hits, scored + predicted),
        "accuracy": ratio(hits + rejected, total),
        "balanced_error_rate": 1 - (sensitivity + specificity) / 2,
    }


def overall(matrix: Array) -> dict[str, Array]:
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
    return float(overall(matrix)["kappa"])


def resample_people(matrices: Array) -> Array:
    """Pooled matrices of seeded bootstrap samples of people, as a person's epochs are not independent."""
    count = len(matrices)
    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    return np.tensordot(draws.astype(float), matrices, 1)


def interval(resampled: Array) -> tuple[float, float]:
    """The central 95 %."""
    defined = resampled[~np.isnan(resampled)]
    low, high = np.quantile(defined, [0.025, 0.975]) if len(defined) else (np.nan, np.nan)
    return float(low), float(high)


def gain_interval(before: Array, after: Array) -> tuple[float, float]:
    """Of the gain in pooled kappa between the same people's (people, classes, classes) matrices."""
    kappas = overall(resample_people(np.stack([before, after], axis=1)))["kappa"]
    return interval(kappas[:, 1] - kappas[:, 0])


def pool_scored_epochs(predictions: Sequence[NightPrediction]) -> tuple[Array, Array]:
    """Labels and probabilities of all scored epochs."""
    scored = np.concatenate([night.scored for night in predictions])
    return scored[scored >= 0], np.vstack([night.probabilities for night in predictions])[scored >= 0]


def roc_auc_by_class(scored: Array, probabilities: Array) -> Array:
    return np.array(
        [
            roc_auc_score(scored == label, chances) if 0 < (scored == label).sum() < len(scored) else np.nan
            for label, chances in enumerate(probabilities.T)
        ]
    )


def roc_curves(scored: Array, probabilities: Array, classes: Sequence[str]) -> pd.DataFrame:
    alarms = np.linspace(0, 1, 41) ** 2
    return pd.DataFrame(
        [
            {"stage": name, "false_alarms": x, "sensitivity": y}
            for label, name in enumerate(classes)
            if 0 < (scored == label).sum() < len(scored)
            for x, y in zip(
                alarms,
                np.interp(alarms, *roc_curve(scored == label, probabilities[:, label])[:2]),
                strict=True,
            )
        ],
        columns=["stage", "false_alarms", "sensitivity"],
    )


def reliability(scored: Array, probabilities: Array) -> pd.DataFrame:
    """In tenths of confidence: how sure the model was, and how often it was right."""
    epochs = pd.DataFrame(
        {"confidence": probabilities.max(axis=1), "correct": probabilities.argmax(axis=1) == scored}
    )
    tenths = epochs.groupby(np.minimum(epochs["confidence"] * 10, 9).astype(int).rename("tenth"))
    return tenths.mean().assign(epochs=tenths.size()).reset_index(drop=True)


def calibration_error(scored: Array, probabilities: Array) -> float:
    table = reliability(scored, probabilities)
    return float(np.average((table["confidence"] - table["correct"]).abs(), weights=table["epochs"]))
