"""What reviewing gains, for a reviewer who always agrees with the scorer."""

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

WITHOUT_LEARNING, WITH_LEARNING = "Without learning", "Learning from each correction"
SHARES = (*(step / 200 for step in range(21)), 0.12, 0.14, 0.16, 0.18, 0.2)
"""The night is revised at each. On the Night page that happens after every epoch, which gains no less."""
MAX_NIGHTS = 30


def without_learning(night: NightPrediction, shares: Sequence[float]) -> Iterator[Array]:
    """Its (epochs,) classes once each share of the scored epochs, the least certain, has been reviewed."""
    scored = np.flatnonzero(night.scored >= 0)
    order = scored[np.argsort(night.probabilities[scored].max(axis=1), kind="stable")]
    for share in shares:
        predicted, reviewed = night.predicted, order[: round(share * len(scored))]
        predicted[reviewed] = night.scored[reviewed]
        yield predicted


def with_learning(
    night: NightPrediction, X: Array, task: Task, seconds: float, shares: Sequence[float]
) -> Iterator[Array]:
    """The same in the Night page's order, with the rest revised. `X` has a row for each tested epoch."""
    known, probabilities = np.full(len(X), -1), night.probabilities
    predicted, is_scored = night.predicted, night.scored >= 0
    for share in shares:
        probabilistic = ProbabilisticHypnogram(
            task, task.decode(predicted), probabilities, is_scored & (known < 0)
        )
        more = round(share * is_scored.sum()) - (known >= 0).sum()
        reviewed = review_order(probabilistic, (0, len(X)), seconds)[:more]
        known[reviewed] = night.scored[reviewed]
        probabilities = revise_probabilities(night.probabilities, X, known)
        predicted = np.where(known >= 0, known, probabilities.argmax(axis=1))
        yield predicted


def _features(workspace: Workspace, night: NightPrediction) -> Array:
    recording = workspace.store.cohort.recording(night.recording)
    try:
        return revision_features(stored_signals(workspace, recording))[night.epochs]
    except StoreBusyError:
        raise
    except InputError:  # as in a review, the neighbours then teach alone
        return np.empty((len(night.epochs), 0))


def review_curves(workspace: Workspace, run: Run, shares: Sequence[float] = SHARES) -> pd.DataFrame:
    """Kappa and accuracy by `review` and share `reviewed`, on a fixed draw of the run's nights."""
    nights, task = current_predictions(workspace, run), TASKS[run.recipe.task]
    nights = [nights[at] for at in subsample(len(nights), MAX_NIGHTS)]
    if not nights:
        raise InputError(run.saved.name, "the nights that it tested have changed", "Run it again.")
    classes = len(task.classes)
    matrices = {
        name: np.zeros((len(shares), classes, classes), int) for name in (WITHOUT_LEARNING, WITH_LEARNING)
    }
    for night in nights:
        learned = with_learning(night, _features(workspace, night), task, run.saved.epoch_seconds, shares)
        for name, courses in ((WITHOUT_LEARNING, without_learning(night, shares)), (WITH_LEARNING, learned)):
            matrices[name] += [metrics.confusion(night.scored, each, classes) for each in courses]
    tables = [
        pd.DataFrame({"review": name, "reviewed": shares} | metrics.overall(stacked))
        for name, stacked in matrices.items()
    ]
    return pd.concat(tables, ignore_index=True)[["review", "reviewed", "kappa", "accuracy"]]
