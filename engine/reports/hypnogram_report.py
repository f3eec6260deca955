"""Make the sleep report of a hypnogram file. This needs no workspace, and no library but NumPy."""

import numpy as np

from engine.domain.notices import Notice
from engine.domain.stages import TASKS, Origin, Stage, find_artefacts
from engine.recordings.hypnograms import Hypnogram
from engine.reports.measure_rows import artefact_minutes, measure_rows
from engine.sleep.coverage import Coverage, night_coverage
from engine.sleep.measures import NO_WAKE_NOTE, Report, night_transitions, sleep_report, span_notes
from engine.support.arrays import Array


def _lights(hypnogram: Hypnogram) -> tuple[float | None, float | None]:
    """Return lights-off and lights-on in seconds from the start of the first epoch."""

    def from_first_epoch(seconds: float | None) -> float | None:
        return None if seconds is None else seconds - hypnogram.offset

    return from_first_epoch(hypnogram.lights_off), from_first_epoch(hypnogram.lights_on)


def _task_for_measures(hypnogram: Hypnogram) -> str:
    """Return the file's task. A model's NREM and REM without any wake come from a model that has no wake."""
    has_model_labels = hypnogram.origins is not None and (hypnogram.origins == Origin.MODEL).any()
    lacks_wake = hypnogram.task == "three-stage" and not (hypnogram.stages == Stage.W).any()
    if has_model_labels and lacks_wake:
        return "rem-nrem"
    return hypnogram.task


def report_of_hypnogram(hypnogram: Hypnogram) -> Report:
    task = _task_for_measures(hypnogram)
    return sleep_report(hypnogram.stages, hypnogram.epoch_seconds, *_lights(hypnogram), task)


def _artefacts(hypnogram: Hypnogram) -> Array:
    """Return the (epochs,) mask of those that the file says a person marked as artefacts."""
    if hypnogram.origins is None:
        return np.zeros(len(hypnogram.stages), bool)
    return find_artefacts(hypnogram.stages, hypnogram.origins)


def rows_of_hypnogram(hypnogram: Hypnogram) -> list[dict[str, str]]:
    is_artefact = _artefacts(hypnogram)
    minutes = artefact_minutes(hypnogram.stages, is_artefact, hypnogram.epoch_seconds, *_lights(hypnogram))
    return measure_rows(report_of_hypnogram(hypnogram), minutes)


def coverage_of_hypnogram(hypnogram: Hypnogram) -> Coverage:
    is_artefact = _artefacts(hypnogram)
    return night_coverage(hypnogram.stages, is_artefact, hypnogram.epoch_seconds, *_lights(hypnogram))


def notes_on_hypnogram(hypnogram: Hypnogram) -> list[Notice]:
    notes = coverage_of_hypnogram(hypnogram).notes
    notes += span_notes(hypnogram.stages, hypnogram.epoch_seconds, *_lights(hypnogram))
    if _task_for_measures(hypnogram) == "rem-nrem":
        notes.insert(0, NO_WAKE_NOTE)
    return notes


def transitions_of_hypnogram(hypnogram: Hypnogram) -> list[dict[str, object]]:
    """Return a row for each stage, with the number of epochs of each stage that follow it."""
    classes = TASKS[hypnogram.task].classes
    counts = night_transitions(hypnogram.stages, hypnogram.epoch_seconds, *_lights(hypnogram), hypnogram.task)
    rows = zip(classes, counts.tolist(), strict=True)
    return [{"From \\ to": name, **dict(zip(classes, row, strict=True))} for name, row in rows]
