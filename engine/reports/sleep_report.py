"""Compute the sleep measures of stored scorings and of runs."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from engine.domain.notices import Code, Notice
from engine.domain.stages import TASKS, Origin, Stage
from engine.evaluation.runs import Run
from engine.reports.measure_rows import artefact_minutes, measure_rows
from engine.scoring.correcting import uncorrected_scoring
from engine.scoring.review import influential_epoch_note, influential_epochs
from engine.sleep.definitions import MEASURES
from engine.sleep.measures import (
    NO_WAKE_NOTE,
    Ranges,
    Report,
    night_span,
    night_transitions,
    sleep_report,
    span_notes,
)
from engine.sleep.ranges import measure_ranges
from engine.sleep.uncertainty import ProbabilisticHypnogram
from engine.store.records import Lights, Recording, Scoring, coverage_of, lights_of
from engine.store.results import NightPrediction
from engine.store.workspace import Workspace
from engine.support.arrays import Array, subsample
from engine.support.words import counted

RANGE_NOTE = (
    "The likely range covers nine in ten of the hypnograms that were simulated from the model's "
    "probabilities. It narrows as epochs are reviewed, and it is too narrow if the model does not suit "
    "the night."
)
_MAX_NIGHTS_FOR_COVERAGE = 40
_SLEEP_ONSET_REM_MINUTES = 15
"""REM sleep that begins within this time of sleep onset is a sleep-onset REM period."""

_Measurer = Callable[[Array], Report]
"""Such a function computes a night's sleep measures from the stages of its tested epochs."""


def report_of_scoring(scoring: Scoring, recording: Recording) -> Report:
    """Return a scoring's sleep measures between the night's lights."""
    lights = lights_of(recording, scoring.head)
    return sleep_report(scoring.stages, recording.grid.seconds, *lights, scoring.measured_as)


def ranges_of_scoring(scoring: Scoring, recording: Recording) -> Ranges:
    """Return the range in which a scorer's measures are likely to lie, while some epochs are unreviewed."""
    if not (probabilistic := scoring.probabilistic):
        return {}
    return measure_ranges(
        probabilistic, lambda stages: report_of_scoring(replace(scoring, stages=stages), recording)
    )


def early_rem_notes(scoring: Scoring, recording: Recording) -> list[Notice]:
    """Warn if a model's unreviewed label makes a sleep-onset REM period, however certain the model is."""
    latency = report_of_scoring(scoring, recording)["rem_latency_min"]
    if latency is None or latency > _SLEEP_ONSET_REM_MINUTES:
        return []
    start, _ = night_span(scoring.stages, recording.grid.seconds, *lights_of(recording, scoring.head))
    first_rem = start + int(np.argmax(scoring.stages[start:] == Stage.REM))
    if scoring.origins[first_rem] != Origin.MODEL:
        return []
    text = (
        f"The REM latency of {latency:.1f} min rests on a model's REM from epoch {first_rem + 1:,}. "
        "Models can mistake drowsiness for REM, so check it before you report sleep-onset REM."
    )
    return [Notice(Code.INFLUENTIAL_EPOCH, text)]


def notes_on_scoring(scoring: Scoring, recording: Recording) -> list[Notice]:
    """Return the caveats on a scoring's measures, with the most influential epoch for each measure."""
    notes = coverage_of(recording, scoring).notes
    notes += span_notes(scoring.stages, recording.grid.seconds, *lights_of(recording, scoring.head))
    notes += early_rem_notes(scoring, recording)
    by_measure = {epoch.measure: epoch for epoch in reversed(influential_epochs(scoring, recording))}
    notes += map(influential_epoch_note, by_measure.values())
    if scoring.measured_as == "rem-nrem":
        notes.insert(0, NO_WAKE_NOTE)
    return notes


def transitions_of_scoring(scoring: Scoring, recording: Recording) -> Array:
    """Return (classes, classes) counts of the stage in each row being followed by that in each column."""
    lights = lights_of(recording, scoring.head)
    return night_transitions(scoring.stages, recording.grid.seconds, *lights, scoring.head.task)


def report_table(scoring: Scoring, recording: Recording, ranges: Ranges | None = None) -> pd.DataFrame:
    lights = lights_of(recording, scoring.head)
    minutes = artefact_minutes(scoring.stages, scoring.is_artefact, recording.grid.seconds, *lights)
    return pd.DataFrame(measure_rows(report_of_scoring(scoring, recording), minutes, ranges))


def count_revised(workspace: Workspace, scoring: Scoring) -> int:
    """Return how many unreviewed epochs the model restaged after learning from the corrections."""
    original = uncorrected_scoring(workspace, scoring)
    return int(((scoring.origins == Origin.MODEL) & (scoring.stages != original.stages)).sum())


def revision_notes(workspace: Workspace, scoring: Scoring) -> list[Notice]:
    """Return a note on the revised epochs, if there are any. They can outweigh the corrections themselves."""
    n_revised = count_revised(workspace, scoring)
    if not n_revised:
        return []
    text = f"The model learned from the corrections, and revised {counted(n_revised, 'other epoch')}."
    return [Notice(Code.MODEL_LABELS, text)]


def _measurable_nights(workspace: Workspace, run: Run) -> list[tuple[NightPrediction, _Measurer]]:
    """Return the run's predictions for nights that a person scored in full, each with its measurer."""
    task = run.recipe.task
    if run.recipe.protocol.name == "epoch-split" or task == "rem-nrem":
        return []
    recordings = workspace.store.cohort.recordings()
    nights: list[tuple[NightPrediction, _Measurer]] = []
    for prediction in run.predictions:
        recording = recordings.get(prediction.recording)
        if not recording:
            continue
        reference = workspace.store.scorings.reference_of(recording)
        if not reference or reference.count(Origin.MODEL) or coverage_of(recording, reference).is_partial:
            continue  # A few scored or reviewed epochs do not make a night that can be measured.
        lights = lights_of(recording, reference.head)
        measure = partial(_measure_tested_epochs, prediction, run.saved.epoch_seconds, lights, task)
        nights.append((prediction, measure))
    return nights


def _measure_tested_epochs(
    prediction: NightPrediction, epoch_seconds: float, lights: Lights, task: str, stages: Array
) -> Report:
    """Compute the measures of (tested epochs,) stages. Any untested epochs between them count as unscored."""
    first = prediction.epochs[0]
    hypnogram = np.full(prediction.epochs[-1] + 1 - first, Stage.UNSCORED, np.int8)
    hypnogram[prediction.epochs - first] = np.where(prediction.scored >= 0, stages, Stage.UNSCORED)
    off, on = (None if seconds is None else seconds - first * epoch_seconds for seconds in lights)
    report = sleep_report(hypnogram, epoch_seconds, off, on, task)
    return report | {
        "trt_min": None,
        "unscored_min": None,
    }  # The scorer and the model cannot differ in these.


def automatic_against_scored(workspace: Workspace, run: Run) -> pd.DataFrame:
    """Return each night's measures by the scorer and by the run, over the same epochs."""
    task = TASKS[run.recipe.task]
    rows = []
    for prediction, measure in _measurable_nights(workspace, run):
        scored = measure(task.decode(prediction.scored))
        automatic = measure(task.decode(prediction.predicted))
        for key in MEASURES:
            if scored[key] is not None and automatic[key] is not None:
                rows.append((prediction.recording, key, scored[key], automatic[key]))
    return pd.DataFrame(rows, columns=["recording", "measure", "scored", "automatic"])


def range_coverage(workspace: Workspace, run: Run) -> pd.DataFrame:
    """Count on how many `nights` each likely range `held` the scorer's value, and give its median `width`."""
    task = TASKS[run.recipe.task]
    nights = _measurable_nights(workspace, run)
    rows = []
    for index in subsample(len(nights), _MAX_NIGHTS_FOR_COVERAGE):
        prediction, measure = nights[index]
        probabilistic = ProbabilisticHypnogram(
            task, task.decode(prediction.predicted), prediction.probabilities, prediction.scored >= 0
        )
        scored = measure(task.decode(prediction.scored))
        for key, (low, high) in measure_ranges(probabilistic, measure).items():
            value = scored[key]
            if value is not None:
                rows.append((key, low <= value <= high, high - low))
    table = pd.DataFrame(rows, columns=["measure", "held", "width"]).groupby("measure", sort=False)
    return table.agg(nights=("held", "size"), held=("held", "sum"), width=("width", "median")).reset_index()
