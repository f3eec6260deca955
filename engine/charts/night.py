"""Charts along a night's time axis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import altair as alt
import numpy as np
import pandas as pd

from engine.charts.style import GREY, WARNING, Chart, stage_colour, top_to_bottom
from engine.domain.stages import stage_names
from engine.support.arrays import Array, run_bounds

if TYPE_CHECKING:
    from engine.store.records import Recording

_MINUTES = "round(datum.value * 60)"
AS_CLOCK = f"pad(floor({_MINUTES} / 60) % 24, 2, '0', 'left') + ':' + pad({_MINUTES} % 60, 2, '0', 'left')"
FIT_WIDTH = alt.AutoSizeParams(type="fit-x", contains="padding")
_TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 240, 480)


@dataclass(frozen=True)
class TimeAxis:
    """Hours on the clock where the start is known, and from the start where it is not."""

    first_hour: float
    epoch_hours: float
    span: tuple[int, int]
    on_clock: bool

    @classmethod
    def of(cls, recording: "Recording", span: tuple[int, int] | None = None) -> "TimeAxis":
        grid = recording.grid
        first = ((recording.start or 0) + grid.offset) / 3600
        return cls(first, grid.seconds / 3600, span or (0, grid.count), recording.start is not None)

    def hours(self, epochs: Array) -> Array:
        return self.first_hour + np.asarray(epochs) * self.epoch_hours

    def epoch(self, hour: float) -> int:
        return round((hour - self.first_hour) / self.epoch_hours)

    def ticks(self) -> list[float]:
        low, high = self.hours(np.array(self.span)) * 60
        step = next((minutes for minutes in _TICK_MINUTES if (high - low) / minutes <= 10), _TICK_MINUTES[-1])
        return (np.arange(np.ceil(low / step) * step, high + 1e-6, step) / 60).tolist()

    def x(self, *, labelled: bool = True) -> alt.X:
        title = ("Time of night" if self.on_clock else "Time from the start (h:min)") if labelled else None
        scale = alt.Scale(domain=self.hours(np.array(self.span)).tolist(), nice=False, zero=False)
        axis = alt.Axis(labelExpr=AS_CLOCK, values=self.ticks(), labels=labelled, grid=True)
        return alt.X("hour:Q", title=title, scale=scale, axis=axis)


def hypnogram(
    labels: Array, classes: Sequence[str], axis: TimeAxis, *, labelled: bool = True, height: int = 120
) -> Chart:
    """`labels` are class numbers for every epoch of the recording."""
    first, last = axis.span
    starts, stops = run_bounds(labels[first:last])
    names = stage_names(labels[first:last][starts], tuple(classes))
    bouts = pd.DataFrame(
        {"hour": axis.hours(starts + first), "until": axis.hours(stops + first), "stage": names}
    )
    bouts["before"] = bouts["stage"].shift()
    bouts = bouts[bouts["stage"].isin(classes)]
    y = alt.Y(
        "stage:N",
        title=None,
        scale=alt.Scale(domain=top_to_bottom(classes)),
        axis=alt.Axis(minExtent=44, labelOverlap=False),
    )
    x = axis.x(labelled=labelled)
    steps = (
        alt.Chart(bouts[bouts["before"].isin(classes)])
        .mark_rule(color=GREY, strokeWidth=0.6)
        .encode(x, y, y2=alt.Y2("before:N"))
    )
    bars = (
        alt.Chart(bouts)
        .mark_rule(strokeWidth=8)
        .encode(x, y, x2=alt.X2("until:Q"), color=stage_colour(classes))
    )
    return (steps + bars).properties(height=height)


def two_hypnograms(
    upper: Array, lower: Array, classes: Sequence[str], axis: TimeAxis, titles: tuple[str, str]
) -> Chart:
    """With a mark between them at each epoch where they differ."""
    differing = np.flatnonzero((upper != lower) & (upper >= 0) & (lower >= 0))
    marks = alt.Chart(pd.DataFrame({"hour": axis.hours(differing + 0.5), "row": "Differ"})).mark_tick(
        color=WARNING, thickness=1, size=14
    )
    row = alt.Y("row:N", title=None, axis=alt.Axis(minExtent=44))
    return alt.vconcat(
        hypnogram(upper, classes, axis, labelled=False, height=110).properties(title=titles[0]),
        marks.encode(axis.x(labelled=False), row).properties(height=18),
        hypnogram(lower, classes, axis, height=110).properties(title=titles[1]),
        spacing=4,
        autosize=FIT_WIDTH,
    )
