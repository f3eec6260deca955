"""A run beside the pretrained starter, on the very epochs that the run tested."""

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
    return run.saved.epoch_seconds == Starter.epoch_seconds


def tested_recordings(workspace: Workspace, run: Run) -> list[Recording]:
    """The tested nights that still have the same signals and epochs."""
    recordings = workspace.store.cohort.recordings()
    tested = (recordings[night.recording] for night in current_predictions(workspace, run))
    return [recording for recording in tested if recording.has_signals]


def starter_run(workspace: Workspace, run: Run, progress: Progress = no_progress) -> Run:
    """The run with the starter's predictions for its own. Epochs that it cannot stage are left out."""
    if not suits_starter(run):
        cause = f"its epochs last {run.saved.epoch_seconds:g} s, and the starter knows only those of 30 s"
        raise InputError(f"Run {run.saved.name}", cause, "Compare a run on 30 s epochs.")
    recordings, own = tested_recordings(workspace, run), {night.recording: night for night in run.predictions}
    predictions = []
    for recording, opinion in zip(
        recordings, starter_probabilities(workspace, recordings, progress), strict=True
    ):
        night = own[recording.id]
        chances = to_task_classes(opinion[night.epochs], run.recipe.task)
        staged = ~np.isnan(chances[:, 0])
        predictions.append(
            NightPrediction(
                night.recording, night.person, night.epochs[staged], night.scored[staged], chances[staged]
            )
        )
    if not any(len(night.epochs) for night in predictions):
        cause = "the starter can stage none of its nights as they are today"
        raise InputError(f"Run {run.saved.name}", cause, "Check that they have an EEG, and run it again.")
    return replace(run, predictions=predictions)


def compare_with_starter(workspace: Workspace, run: Run, progress: Progress = no_progress) -> RunComparison:
    """Differences are the starter's less the run's."""
    return compare_runs(run, starter_run(workspace, run, progress))


def starter_summary(compared: RunComparison) -> dict[str, Any]:
    """What `evaluate --against-starter --json` adds. Gains are the run's over the starter."""
    people = compared.people.rename(columns={"first": "kappa", "second": "starter_kappa"})
    return dict(
        to_jsonable(
            {
                "kappa": compared.kappas[1],
                "gain": -compared.difference,
                "interval": (-compared.interval[1], -compared.interval[0]),
                "p": compared.wilcoxon_p,
                "per_subject": people.drop(columns="difference").to_dict("records"),
            }
        )
    )
