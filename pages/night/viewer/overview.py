"""Prepare the data from which overview.js draws a night's scorings."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.charts.night import TimeAxis
from engine.charts.style import top_to_bottom
from engine.domain.stages import COLOURS, TASKS, task_with
from engine.store.records import Scoring
from engine.support.arrays import Array
from pages.night.state import NightView
from pages.shared.drawing import clock_ticks, encode_array, hypnogram_rows


def _hypnogram(view: NightView, scoring: Scoring) -> dict[str, Any]:
    task = TASKS[scoring.head.task]
    stages = top_to_bottom(task.classes)
    return {
        "name": view.label_of(scoring),
        "stages": stages,
        "colours": [COLOURS[stage] for stage in stages],
        "rows": hypnogram_rows(task, scoring.stages),
        "rowOfStage": hypnogram_rows(task, np.arange(len(task.class_of_stage))),
    }


def _hypnodensity(scoring: Scoring | None) -> dict[str, Any] | None:
    """Return the (epochs, stages) probabilities as bytes. A reviewed epoch is wholly of its stage."""
    if not scoring or scoring.probabilities is None:
        return None
    classes = scoring.head.classes
    one_hot = task_with(classes).encode(scoring.stages)[:, None] == np.arange(len(classes))
    is_unreviewed = scoring.probabilistic.is_unreviewed[:, None] if scoring.probabilistic else False
    probabilities = np.where(is_unreviewed, scoring.probabilities, one_hot)
    stages = top_to_bottom(classes)
    levels = 255 * probabilities[:, [classes.index(stage) for stage in stages]]
    return {
        "probabilities": encode_array(levels.round().astype(np.uint8)),
        "colours": [COLOURS[stage] for stage in stages],
    }


def _mark_row(kind: str, label: str, mask: Array, highlighted: Sequence[int] = ()) -> dict[str, Any]:
    return {"kind": kind, "label": label, "epochs": np.flatnonzero(mask).tolist(), "highlighted": highlighted}


def _mark_rows(view: NightView, *, is_reviewing: bool) -> list[dict[str, Any]]:
    """Return the rows of marks. A review's rows are there from its start, so that the traces never move."""
    rows = []
    if view.scoring and view.compared:
        rows.append(_mark_row("differ", "Differ", view.is_different))
    if is_reviewing or view.is_reviewed.any():
        rows.append(_mark_row("reviewed", "Reviewed", view.is_reviewed))
    may_be_revised = is_reviewing and view.display.learns and view.scoring and view.scoring.probabilistic
    if may_be_revised or view.is_revised.any():
        rows.append(_mark_row("revised", "Revised", view.is_revised, view.last_revised or ()))
    if view.has_note.any():
        rows.append(_mark_row("notes", "Notes", view.has_note))
    return rows


def overview_data(view: NightView, *, is_reviewing: bool) -> dict[str, Any]:
    return {
        "hypnograms": [_hypnogram(view, scoring) for scoring in (view.scoring, view.compared) if scoring],
        "hypnodensity": _hypnodensity(view.scoring) if view.display.hypnodensity else None,
        "marks": _mark_rows(view, is_reviewing=is_reviewing),
        "ticks": clock_ticks(TimeAxis.of(view.recording)),
    }
