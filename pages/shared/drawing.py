"""Prepare data for the components that draw on canvases with drawing.js."""

import base64

import numpy as np

from engine.charts.night import TimeAxis
from engine.charts.style import top_to_bottom
from engine.domain.stages import Task
from engine.recordings.clock import format_clock
from engine.support.arrays import Array


def encode_array(values: Array) -> str:
    """Return an array's bytes as Base64, for `decodeBytes` in drawing.js."""
    return base64.b64encode(values.tobytes()).decode()


def hypnogram_rows(task: Task, stages: Array) -> list[int]:
    """Return the hypnogram's row for each of the (epochs,) stages, from the top. An unscored epoch has -1."""
    order = top_to_bottom(task.classes)
    row_of_class = [order.index(name) for name in task.classes]
    return list(np.array([*row_of_class, -1])[task.encode(stages)].tolist())


def clock_ticks(axis: TimeAxis) -> list[list[int | str]]:
    """Return the epoch and the label of each tick."""
    return [[axis.epoch(hour), format_clock(round(hour * 3600), with_seconds=False)] for hour in axis.ticks()]
