"""Compare a run with the pretrained starter, on the same epochs that the run tested."""

from dataclasses import replace
from typing import Any

import numpy as np

from engine.evaluation.runs import Run, current_predictions
from engine.evaluation.statistics import RunComparison, compare_runs
from engine.staging.head_start import to_task_classes
from engine.staging.starter import Starter
from engine.staging.starter.cached import starter_probabilities
from engine.store.records import Recording
from engine.store.results import NightPrediction
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.jsonable import to_jsonable
from engine.support.parallel import Progress, no_progress


def suits_starter(run: Run) -> bool:
    """Return whether the run's epochs have the length that the starter scores."""
    return run.saved.epoch_seconds == Starter.epoch_seconds


def tested_recordings(workspace: Workspace, run: Run) -> list[Recording]:
    """Return the run's test recordings that still have the same signals and epochs."""
    recordings = workspace.store.cohort.recordings()
    tested = [recordings[prediction.recording] for prediction in current_predictions(workspace, run)]
    return [recording for recording in tested if recording.has_signals]


def starter_run(workspace: Workspace, run: Run, progress: Progress = no_progress) -> Run:
    """Return the run with the starter's predictions in place of its own, less the epochs it cannot stage."""
    if not suits_starter(run):
        cause = f"its epochs last {run.saved.epoch_seconds:g} s, and the starter scores only epochs of 30 s"
        raise InputError(f"Run {run.saved.name}", cause, "Compare a run on 30 s epochs.")
    recordings = tested_recordings(workspace, run)
    by_recording = {prediction.recording: prediction for prediction in run.predictions}
    by_starter = starter_probabilities(workspace, recordings, progress)
    predictions = []
    for recording, stage_probabilities in zip(recordings, by_starter, strict=True):
        tested = by_recording[recording.id]
        probabilities = to_task_classes(stage_probabilities[tested.epochs], run.recipe.task)
        staged = ~np.isnan(probabilities[:, 0])
        prediction = NightPrediction(
            tested.recording,
            tested.person,
            tested.epochs[staged],
            tested.scored[staged],
            probabilities[staged],
        )
        predictions.append(prediction)
    if not any(len(prediction.epochs) for prediction in predictions):
        cause = "the starter can stage none of its nights in their current state"
        raise InputError(f"Run {run.saved.name}", cause, "Check that they have an EEG, and run it again.")
    return replace(run, predictions=predictions)


def compare_with_starter(workspace: Workspace, run: Run, progress: Progress = no_progress) -> RunComparison:
    """Compare the run, as the first, with the starter, as the second."""
    return compare_runs(run, starter_run(workspace, run, progress))


def starter_summary(comparison: RunComparison) -> dict[str, Any]:
    """Return what `evaluate --against-starter --json` adds. Gains are the run's over the starter."""
    people = comparison.people.rename(columns={"first": "kappa", "second": "starter_kappa"})
    low, high = comparison.interval
    summary = {
        "kappa": comparison.kappas[1],
        "gain": -comparison.difference,
        "interval": (-high, -low),
        "p": comparison.wilcoxon_p,
        "per_subject": people.drop(columns="difference").to_dict("records"),
    }
    return dict(to_jsonable(summary))
