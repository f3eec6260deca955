"""Sleep measures of scorings, hypnogram files and runs."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from engine.domain.notices import Code, Notice
from engine.domain.stages import TASKS, Origin, Stage
from engine.evaluation.runs import Run
from engine.recordings.hypnograms import Hypnogram
from engine.scoring.review import influential_epoch_note, influential_epochs
from engine.sleep.definitions import MEASURES
from engine.sleep.doubts import Beliefs
from engine.sleep.measures import Report, night_transitions, sleep_report, span_notes
from engine.sleep.ranges import Ranges, measure_ranges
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
_NO_WAKE = Notice(
    Code.COARSE_STAGES,
    "Its model tells only REM from NREM, and calls any wake one of the two. "
    "So there is no sleep time, efficiency or latency, and REM is a share of all epochs.",
)


def report_of_scoring(scoring: Scoring, recording: Recording) -> Report:
    lights = lights_of(recording, scoring.head)
    return sleep_report(scoring.stages, recording.grid.seconds, *lights, scoring.measured_as)


def ranges_of_scoring(scoring: Scoring, recording: Recording) -> Ranges:
    """Where a scorer's measures are likely to lie; empty unless some epochs are still a model's."""
    if not (beliefs := scoring.beliefs):
        return {}
    return measure_ranges(
        beliefs, lambda stages: report_of_scoring(replace(scoring, stages=stages), recording)
    )


def notes_on_scoring(scoring: Scoring, recording: Recording) -> list[Notice]:
    notes = span_notes(scoring.stages, recording.grid.seconds, *lights_of(recording, scoring.head))
    weightiest = {hinge.measure: hinge for hinge in reversed(influential_epochs(scoring, recording))}
    notes += map(influential_epoch_note, weightiest.values())
    return [_NO_WAKE, *notes] if scoring.measured_as == "rem-nrem" else notes


def transitions_of_scoring(scoring: Scoring, recording: Recording) -> Array:
    lights = lights_of(recording, scoring.head)
    return night_transitions(scoring.stages, recording.grid.seconds, *lights, scoring.head.task)


def _own_lights(hypnogram: Hypnogram) -> Lights:
    moments = (hypnogram.lights_off, hypnogram.lights_on)
    return Lights(*(None if at is None else at - hypnogram.offset for at in moments))


def _measured_as(hypnogram: Hypnogram) -> str:
    """A model's NREM and REM without one epoch of wake are taken for those of a model that knows no wake."""
    is_a_models = hypnogram.origins is not None and (hypnogram.origins == Origin.MODEL).any()
    lacks_wake = hypnogram.task == "three-stage" and not (hypnogram.stages == Stage.W).any()
    return "rem-nrem" if is_a_models and lacks_wake else hypnogram.task


def report_of_hypnogram(hypnogram: Hypnogram) -> Report:
    return sleep_report(
        hypnogram.stages, hypnogram.epoch_seconds, *_own_lights(hypnogram), _measured_as(hypnogram)
    )


def notes_on_hypnogram(hypnogram: Hypnogram) -> list[Notice]:
    notes = span_notes(hypnogram.stages, hypnogram.epoch_seconds, *_own_lights(hypnogram))
    return [_NO_WAKE, *notes] if _measured_as(hypnogram) == "rem-nrem" else notes


def transitions_of_hypnogram(hypnogram: Hypnogram) -> list[dict[str, object]]:
    """A row for each stage, with the epochs of each stage that follow it."""
    classes = TASKS[hypnogram.task].classes
    counts = night_transitions(
        hypnogram.stages, hypnogram.epoch_seconds, *_own_lights(hypnogram), hypnogram.task
    )
    rows = zip(classes, counts.tolist(), strict=True)
    return [{"From \\ to": name, **dict(zip(classes, row, strict=True))} for name, row in rows]


def _figure(value: float, unit: str) -> str:
    return f"{value:.{1 if unit else 0}f}"


def report_table(report: Report, ranges: Ranges | None = None) -> pd.DataFrame:
    rows = []
    for key, (label, unit, definition) in MEASURES.items():
        value = report[key]
        row = {
            "Measure": label,
            "Value": "none" if value is None else f"{_figure(value, unit)} {unit}".strip(),
        }
        if ranges:
            low, high = ranges.get(key, (0, 0))
            row["Likely range"] = f"{_figure(low, unit)} to {_figure(high, unit)}" if low < high else ""
        rows.append(row | {"Definition": definition})
    return pd.DataFrame(rows)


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
        beliefs = Beliefs(task, task.decode(night.predicted), night.probabilities, night.scored >= 0)
        scored = measure(task.decode(night.scored))
        for key, (low, high) in measure_ranges(beliefs, measure).items():
            if (value := scored[key]) is not None:
                rows.append((key, low <= value <= high, high - low))
    table = pd.DataFrame(rows, columns=["measure", "held", "width"]).groupby("measure", sort=False)
    return table.agg(nights=("held", "size"), held=("held", "sum"), width=("width", "median")).reset_index()
