"""The hour by which a wall clock jumps in spring and in autumn."""

import datetime as dt

import numpy as np

from engine.domain.notices import Code, Notice
from engine.recordings.clock import DAY, Clock
from engine.recordings.hypnograms.table.clock_times import Times
from engine.support.arrays import Array

_HOUR = 3600
_MONTHS = (3, 4, 9, 10, 11)
_LAST_HOUR = 4
"""Clocks change on the hour, from midnight to four."""


def _may_change_after(start: Clock, seconds: float) -> bool:
    """Whether the date allows it: clocks change at weekends in spring and autumn. True without a date."""
    days = [date + dt.timedelta(seconds=start.seconds + seconds + _HOUR) for date in start.dates]
    return not days or any(day.month in _MONTHS and day.weekday() >= 4 for day in days)


def _passes_the_hour(start: Clock, seconds: float, length: float) -> bool:
    begins = (start.seconds + seconds + DAY / 2) % DAY - DAY / 2
    return any(begins < hour * _HOUR <= begins + length + 1 for hour in range(_LAST_HOUR + 1))


def undo_clock_change(times: Times, is_stage: Array, lengths: Array | None) -> Notice | None:
    """Takes a jump of an hour out of `times`, and says so. `lengths` are (rows,) seconds, where known."""
    rows = np.flatnonzero(is_stage & ~np.isnan(times.seconds))
    if not times.is_local or times.start is None or len(rows) < 2:
        return None
    steps = np.diff(times.seconds[rows])
    slack = 60 if times.lacks_seconds else 1
    usual = np.median(steps)
    if lengths is not None:
        expected = lengths[rows[:-1]]
    elif 0 <= usual <= 60 and np.mean(np.abs(steps - usual) <= slack) > 0.6:
        expected = np.full(len(steps), max(usual, slack))
    else:  # in a list of changes, only a step back shows it
        expected = np.where(steps <= 0, steps + _HOUR, np.nan)
    jumps = np.flatnonzero(np.abs(np.abs(steps - expected) - _HOUR) <= slack)
    if len(jumps) != 1 or (steps < 0).sum() > 1:
        return None
    at = jumps[0]
    is_forward, before = steps[at] > expected[at], times.seconds[rows[at]]
    if not _passes_the_hour(times.start, before, expected[at] + slack - 1):
        return None
    if is_forward and not _may_change_after(times.start, before):
        return None
    times.seconds[rows[at + 1] :] += -_HOUR if is_forward else _HOUR
    first = float(np.nanmin(times.seconds))
    times.seconds -= first
    times.start = Clock((times.start.seconds + first) % DAY, times.start.dates)
    direction = "forward" if is_forward else "back"
    return Notice(
        Code.ASSUMED_READING, f"Its clock goes {direction} an hour, which was taken for a change of season."
    )


def hidden_change_warning(times: Times) -> Notice | None:
    """For a list of changes on a night when European or American clocks change: a jump may not show."""
    if not times.is_local or times.start is None:
        return None
    length = float(np.nanmax(times.seconds))
    if not _passes_the_hour(Clock(times.start.seconds - _HOUR), 0, length - 2 * _HOUR):
        return None
    for date in times.start.dates:
        day = date + dt.timedelta(days=int(times.start.seconds > DAY / 2))
        weeks = {3: (8, 14, 25, 31), 10: (25, 31), 11: (1, 7)}.get(day.month, ())
        is_the_week = any(
            first <= day.day <= last for first, last in zip(weeks[::2], weeks[1::2], strict=True)
        )
        if day.weekday() == 6 and is_the_week:
            return Notice(
                Code.ASSUMED_READING,
                "The clocks may have changed that night, which this list cannot show. Check its length.",
            )
    return None
