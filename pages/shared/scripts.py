"""The scripts of components that draw on canvases."""

import base64
from pathlib import Path

import numpy as np

from engine.charts.night import TimeAxis
from engine.charts.style import top_to_bottom
from engine.domain.stages import Task
from engine.recordings.clock import format_clock
from engine.support.arrays import Array


def drawing_script(*parts: Path) -> str:
    """These files as one module, after the helpers that all of them use."""
    return "\n".join(
        path.read_text(encoding="utf-8") for path in (Path(__file__).with_name("drawing.js"), *parts)
    )


def encoded(values: Array) -> str:
    """An array's bytes, which `bytes` in drawing.js gives back."""
    return base64.b64encode(values.tobytes()).decode()


def hypnogram_places(task: Task, stages: Array) -> list[int]:
    """(epochs,) stages to their rows from the top; -1 for an epoch without one."""
    place_of_class = np.array([*map(top_to_bottom(task.classes).index, task.classes), -1])
    return list(place_of_class[task.encode(stages)].tolist())


def clock_ticks(axis: TimeAxis) -> list[list[int | str]]:
    """Each tick's epoch and text."""
    return [[axis.epoch(hour), format_clock(round(hour * 3600), with_seconds=False)] for hour in axis.ticks()]
