"""Draw charts along a night's time axis."""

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
CLOCK_LABEL = f"pad(floor({_MINUTES} / 60) % 24, 2, '0', 'left') + ':' + pad({_MINUTES} % 60, 2, '0', 'left')"
"""This is a Vega expression that labels a tick, given in hours, as hh:mm."""
FIT_WIDTH = alt.AutoSizeParams(type="fit-x", contains="padding")
_TICK_STEPS_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 240, 480)
_MAX_TICK_STEPS = 10
_STAGE_LABEL_WIDTH = 44


def _tick_step(minutes: float) -> int:
    for step in _TICK_STEPS_MINUTES:
        if minutes / step <= _MAX_TICK_STEPS:
            return step
    return _TICK_STEPS_MINUTES[-1]


@dataclass(frozen=True)
class TimeAxis:
    """A time axis gives a night's hours on the clock if its start is known, and otherwise from its start."""

    first_hour: float
    epoch_hours: float
    span: tuple[int, int]
    """It holds the first epoch shown, and the one after the last."""
    on_clock: bool

    @classmethod
    def of(cls, recording: "Recording", span: tuple[int, int] | None = None) -> "TimeAxis":
        """Return the axis of a span of a recording's epochs, or of them all."""
        grid = recording.grid
        return cls(
            first_hour=((recording.start or 0) + grid.offset) / 3600,
            epoch_hours=grid.seconds / 3600,
            span=span or (0, grid.count),
            on_clock=recording.start is not None,
        )

    @property
    def title(self) -> str:
        return "Time of night" if self.on_clock else "Time from the start (h:min)"

    def hours(self, epochs: Array) -> Array:
        """Return the hour at which each epoch begins."""
        return self.first_hour + np.asarray(epochs) * self.epoch_hours

    def epoch(self, hour: float) -> int:
        """Return the epoch that begins nearest to an hour."""
        return round((hour - self.first_hour) / self.epoch_hours)

    def ticks(self) -> list[float]:
        """Return the hours of round times within the span."""
        first_minute, last_minute = self.hours(np.array(self.span)) * 60
        step = _tick_step(last_minute - first_minute)
        first_tick = np.ceil(first_minute / step) * step
        return (np.arange(first_tick, last_minute + 1e-6, step) / 60).tolist()

    def x(self, *, labelled: bool = True) -> alt.X:
        """Return the encoding of an `hour` field on this axis."""
        scale = alt.Scale(domain=self.hours(np.array(self.span)).tolist(), nice=False, zero=False)
        axis = alt.Axis(labelExpr=CLOCK_LABEL, values=self.ticks(), labels=labelled, grid=True)
        return alt.X("hour:Q", title=self.title if labelled else None, scale=scale, axis=axis)


def hypnogram_chart(
    labels: Array, classes: Sequence[str], axis: TimeAxis, *, labelled: bool = True, height: int = 120
) -> Chart:
    """Draw the axis's span of a hypnogram, from the (epochs,) class numbers of the whole recording."""
    first, last = axis.span
    starts, stops = run_bounds(labels[first:last])
    stages = stage_names(labels[first:last][starts], tuple(classes))
    bouts = pd.DataFrame(
        {"hour": axis.hours(starts + first), "until": axis.hours(stops + first), "stage": stages}
    )
    bouts["before"] = bouts["stage"].shift()
    bouts = bouts[bouts["stage"].isin(classes)]
    x = axis.x(labelled=labelled)
    y = alt.Y(
        "stage:N",
        title=None,
        scale=alt.Scale(domain=top_to_bottom(classes)),
        axis=alt.Axis(minExtent=_STAGE_LABEL_WIDTH, labelOverlap=False),
    )
    transitions = (
        alt.Chart(bouts[bouts["before"].isin(classes)])
        .mark_rule(color=GREY, strokeWidth=0.6)
        .encode(x, y, y2=alt.Y2("before:N"))
    )
    bars = (
        alt.Chart(bouts)
        .mark_rule(strokeWidth=8)
        .encode(x, y, x2=alt.X2("until:Q"), color=stage_colour(classes))
    )
    return (transitions + bars).properties(height=height)


def hypnogram_pair_chart(
    upper: Array, lower: Array, classes: Sequence[str], axis: TimeAxis, titles: tuple[str, str]
) -> Chart:
    """Draw two hypnograms, with a mark between them at each epoch that they score differently."""
    differing = np.flatnonzero((upper != lower) & (upper >= 0) & (lower >= 0))
    row = alt.Y("row:N", title=None, axis=alt.Axis(minExtent=_STAGE_LABEL_WIDTH))
    marks = (
        alt.Chart(pd.DataFrame({"hour": axis.hours(differing + 0.5), "row": "Differ"}))
        .mark_tick(color=WARNING, thickness=1, size=14)
        .encode(axis.x(labelled=False), row)
    )
    return alt.vconcat(
        hypnogram_chart(upper, classes, axis, labelled=False, height=110).properties(title=titles[0]),
        marks.properties(height=18),
        hypnogram_chart(lower, classes, axis, height=110).properties(title=titles[1]),
        spacing=4,
        autosize=FIT_WIDTH,
    )
