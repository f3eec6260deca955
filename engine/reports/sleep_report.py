"""Sleep measures of stored scorings and of runs."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from engine.domain.notices import Notice
from engine.domain.stages import TASKS, Origin, Stage
from engine.evaluation.runs import Run
from engine.reports.measure_rows import measure_rows
from engine.scoring.review import influential_epoch_note, influential_epochs
from engine.sleep.definitions import MEASURES
from engine.sleep.measures import NO_WAKE_NOTE, Ranges, Report, night_transitions, sleep_report, span_notes
from engine.sleep.ranges import measure_ranges
from engine.sleep.uncertainty import ProbabilisticHypnogram
from engine.store.records import Lights, Recording, Scoring, lights_of
from engine.store.results import NightPrediction
from engine.store.workspace import Workspace
from engine.support.arrays import Array, subsample

Measure = Callable[[Array], Report]
RANGE_NOTE = (
    "Nine in ten hypnograms drawn from the model's probabilities give a value in the likely range. "
    "It narrows as epochs are reviewed, and is too narrow where the model does not suit the night."
)
_MOST_NIGHTS_CHECKED = 40


def report_of_scoring(scoring: Scoring, recording: Recording) -> Report:
    lights = lights_of(recording, scoring.head)
    return sleep_report(scoring.stages, recording.grid.seconds, *lights, scoring.measured_as)


def ranges_of_scoring(scoring: Scoring, recording: Recording) -> Ranges:
    """Where a scorer's measures are likely to lie; empty unless some epochs are still a model's."""
    if not (probabilistic := scoring.probabilistic):
        return {}
    return measure_ranges(
        probabilistic, lambda stages: report_of_scoring(replace(scoring, stages=stages), recording)
    )


def notes_on_scoring(scoring: Scoring, recording: Recording) -> list[Notice]:
    notes = span_notes(scoring.stages, recording.grid.seconds, *lights_of(recording, scoring.head))
    weightiest = {hinge.measure: hinge for hinge in reversed(influential_epochs(scoring, recording))}
    notes += map(influential_epoch_note, weightiest.values())
    return [NO_WAKE_NOTE, *notes] if scoring.measured_as == "rem-nrem" else notes


def transitions_of_scoring(scoring: Scoring, recording: Recording) -> Array:
    lights = lights_of(recording, scoring.head)
    return night_transitions(scoring.stages, recording.grid.seconds, *lights, scoring.head.task)


def report_table(report: Report, ranges: Ranges | None = None) -> pd.DataFrame:
    return pd.DataFrame(measure_rows(report, ranges))


def _measurable_nights(workspace: Workspace, run: Run) -> list[tuple[NightPrediction, Measure]]:
    """The run's nights that a person scored whole, each with how its classes are measured."""
    task, seconds = run.recipe.task, run.saved.epoch_seconds
    if run.recipe.protocol.name == "epoch-split" or task == "rem-nrem":
        return []
    recordings = workspace.store.cohort.recordings()
    nights: list[tuple[NightPrediction, Measure]] = []
    for night in run.predictions:
        recording = recordings.get(night.recording)
        reference = workspace.store.scorings.reference_of(recording) if recording else None
        if not recording or not reference or reference.count(Origin.MODEL):
            continue  # a few reviewed epochs are no night to measure
        nights.append((night, partial(_measured, night, seconds, lights_of(recording, reference.head), task)))
    return nights


def _measured(night: NightPrediction, seconds: float, lights: Lights, task: str, stages: Array) -> Report:
    """`stages` are those of the tested epochs. Any between them that were not tested stay unscored."""
    first = night.epochs[0]
    whole = np.full(night.epochs[-1] + 1 - first, Stage.UNSCORED, np.int8)
    whole[night.epochs - first] = np.where(night.scored >= 0, stages, Stage.UNSCORED)
    off, on = (None if at is None else at - first * seconds for at in lights)
    report = sleep_report(whole, seconds, off, on, task)
    return report | {"trt_min": None, "unscored_min": None}  # the same for both


def automatic_against_scored(workspace: Workspace, run: Run) -> pd.DataFrame:
    """Each night's measures by the scorer and by the run, over the same epochs, for Bland-Altman plots."""
    task, rows = TASKS[run.recipe.task], []
    for night, measure in _measurable_nights(workspace, run):
        scored, automatic = (measure(task.decode(labels)) for labels in (night.scored, night.predicted))
        rows += [
            (night.recording, key, scored[key], automatic[key])
            for key in MEASURES
            if scored[key] is not None and automatic[key] is not None
        ]
    return pd.DataFrame(rows, columns=["recording", "measure", "scored", "automatic"])


def range_coverage(workspace: Workspace, run: Run) -> pd.DataFrame:
    """For each measure: on how many nights its likely range `held` the scorer's value, and its width."""
    task, nights, rows = TASKS[run.recipe.task], _measurable_nights(workspace, run), []
    for at in subsample(len(nights), _MOST_NIGHTS_CHECKED):
        night, measure = nights[at]
        probabilistic = ProbabilisticHypnogram(
            task, task.decode(night.predicted), night.probabilities, night.scored >= 0
        )
        scored = measure(task.decode(night.scored))
        for key, (low, high) in measure_ranges(probabilistic, measure).items():
            if (value := scored[key]) is not None:
                rows.append((key, low <= value <= high, high - low))
    table = pd.DataFrame(rows, columns=["measure", "held", "width"]).groupby("measure", sort=False)
    return table.agg(nights=("held", "size"), held=("held", "sum"), width=("width", "median")).reset_index()
