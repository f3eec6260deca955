"""Colours and small parts that charts share. Greys are chosen to read on light and dark pages alike."""

from collections.abc import Sequence
from typing import Any

import altair as alt

from engine.domain.stages import COLOURS, TOP_TO_BOTTOM, UNSCORED_NAME

ACCENT, GREY, WARNING = "#2F7FC1", "#8A919E", "#D55E00"
SERIES = ["#2F7FC1", "#D55E00", "#8F6BC9", "#8A919E", "#B8A000", "#2CA6A4", "#A6611A"]
Chart = Any


def top_to_bottom(classes: Sequence[str]) -> list[str]:
    return [name for name in TOP_TO_BOTTOM if name in classes]


def stage_colour(classes: Sequence[str], *, legend: bool = False) -> alt.Color:
    names = top_to_bottom(classes) + [UNSCORED_NAME] * (not legend)
    scale = alt.Scale(domain=names, range=[COLOURS[name] for name in names])
    shown = alt.Legend(title=None, orient="top", symbolOpacity=1) if legend else None
    return alt.Color("stage:N", scale=scale, legend=shown)


def series_colour(field: str, **legend: Any) -> alt.Color:
    options: dict[str, Any] = {"title": None, "orient": "top", "labelLimit": 300, "symbolOpacity": 1} | legend
    return alt.Color(f"{field}:N", scale=alt.Scale(range=SERIES), sort=None, legend=alt.Legend(**options))


def long_labels(field: str) -> alt.Y:
    """A row for each name, in the table's order, none cut short or skipped."""
    return alt.Y(f"{field}:N", title=None, axis=alt.Axis(labelLimit=420, labelOverlap=False), sort=None)
