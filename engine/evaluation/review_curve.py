"""Measure how agreement grows with the share of epochs reviewed, if the reviewer agrees with the scorer."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from engine.domain.stages import TASKS, Task
from engine.evaluation import metrics
from engine.evaluation.runs import Run, current_predictions
from engine.sleep.uncertainty import ProbabilisticHypnogram, review_order
from engine.staging.revision import revise_probabilities, revision_features
from engine.staging.signals import stored_signals
from engine.store.results import NightPrediction
from engine.store.workspace import Workspace
from engine.support.arrays import Array, subsample
from engine.support.errors import InputError, StoreBusyError

WITHOUT_LEARNING = "Without learning"
WITH_LEARNING = "Learning from each correction"
SHARES = (*(step / 200 for step in range(21)), 0.12, 0.14, 0.16, 0.18, 0.2)
"""The night is revised at each share. The Night page revises it after every epoch, which gains no less."""
MAX_NIGHTS = 30


def without_learning(prediction: NightPrediction, shares: Sequence[float]) -> Iterator[Array]:
    """Yield the (epochs,) classes after each share of the scored epochs is reviewed, least certain first."""
    scored = np.flatnonzero(prediction.scored >= 0)
    order = scored[np.argsort(prediction.probabilities[scored].max(axis=1), kind="stable")]
    for share in shares:
        reviewed = order[: round(share * len(scored))]
        predicted = prediction.predicted
        predicted[reviewed] = prediction.scored[reviewed]
        yield predicted


def with_learning(
    prediction: NightPrediction, X: Array, task: Task, epoch_seconds: float, shares: Sequence[float]
) -> Iterator[Array]:
    """Yield the classes likewise in the Night page's order, with the other epochs revised after each share.

    `X` holds the revision features of the tested epochs.
    """
    known = np.full(len(X), -1)
    probabilities = prediction.probabilities
    predicted = prediction.predicted
    is_scored = prediction.scored >= 0
    for share in shares:
        is_unreviewed = is_scored & (known < 0)
        hypnogram = ProbabilisticHypnogram(task, task.decode(predicted), probabilities, is_unreviewed)
        n_to_review = round(share * is_scored.sum()) - (known >= 0).sum()
        reviewed = review_order(hypnogram, (0, len(X)), epoch_seconds)[:n_to_review]
        known[reviewed] = prediction.scored[reviewed]
        probabilities = revise_probabilities(prediction.probabilities, X, known)
        predicted = np.where(known >= 0, known, probabilities.argmax(axis=1))
        yield predicted


def _features_of_tested_epochs(workspace: Workspace, prediction: NightPrediction) -> Array:
    recording = workspace.store.cohort.recording(prediction.recording)
    try:
        return revision_features(stored_signals(workspace, recording))[prediction.epochs]
    except StoreBusyError:
        raise
    except InputError:  # As in a real review, the revision then learns from neighbouring epochs alone.
        return np.empty((len(prediction.epochs), 0))


def review_curves(workspace: Workspace, run: Run, shares: Sequence[float] = SHARES) -> pd.DataFrame:
    """Return kappa and accuracy by kind of `review` and share `reviewed`, on a fixed sample of the nights."""
    predictions = current_predictions(workspace, run)
    if not predictions:
        raise InputError(run.saved.name, "the nights that it tested have changed", "Run it again.")
    task = TASKS[run.recipe.task]
    n_classes = len(task.classes)
    shape = (len(shares), n_classes, n_classes)
    matrices = {WITHOUT_LEARNING: np.zeros(shape, int), WITH_LEARNING: np.zeros(shape, int)}
    for index in subsample(len(predictions), MAX_NIGHTS):
        prediction = predictions[index]
        X = _features_of_tested_epochs(workspace, prediction)
        reviews = {
            WITHOUT_LEARNING: without_learning(prediction, shares),
            WITH_LEARNING: with_learning(prediction, X, task, run.saved.epoch_seconds, shares),
        }
        for name, steps in reviews.items():
            matrices[name] += [metrics.confusion(prediction.scored, stages, n_classes) for stages in steps]
    tables = [
        pd.DataFrame({"review": name, "reviewed": shares} | metrics.overall(stacked))
        for name, stacked in matrices.items()
    ]
    return pd.concat(tables, ignore_index=True)[["review", "reviewed", "kappa", "accuracy"]]
