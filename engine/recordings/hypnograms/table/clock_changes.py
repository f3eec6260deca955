"""Handle daylight saving time, the hour by which a wall clock jumps in spring and in autumn."""

import calendar
import datetime as dt

import numpy as np

from engine.domain.notices import Code, Notice
from engine.recordings.clock import DAY, HOUR, Clock
from engine.recordings.hypnograms.table.clock_times import ParsedTimes
from engine.support.arrays import Array

_CHANGE_MONTHS = (3, 4, 9, 10, 11)
_CHANGE_HOURS = range(5)
"""Clocks change on the hour, from midnight to four."""
_CHANGE_SUNDAYS = {3: (*range(8, 15), *range(25, 32)), 10: range(25, 32), 11: range(1, 8)}
"""For each month, it lists the days on which a Sunday brings the change in Europe or North America."""


def _date_allows_change(start: Clock, seconds: float) -> bool:
    """Return whether `seconds` after `start` is a weekend in spring or autumn, or the date is unknown."""
    days = [date + dt.timedelta(seconds=start.seconds + seconds + HOUR) for date in start.dates]
    return not days or any(day.month in _CHANGE_MONTHS and day.weekday() >= calendar.FRIDAY for day in days)


def _spans_change_hour(start: Clock, onset: float, duration: float) -> bool:
    from_midnight = (start.seconds + onset + DAY / 2) % DAY - DAY / 2
    return any(from_midnight < hour * HOUR <= from_midnight + duration + 1 for hour in _CHANGE_HOURS)


def undo_clock_change(times: ParsedTimes, is_stage: Array, durations: Array | None) -> Notice | None:
    """Remove a jump of an hour from `times` in place, and return a warning if there was one.

    `is_stage` is (rows,), and so are `durations`, in seconds, if the table has them.
    """
    rows = np.flatnonzero(is_stage & ~np.isnan(times.seconds))
    if not times.is_local or times.start is None or len(rows) < 2:
        return None
    steps = np.diff(times.seconds[rows])
    tolerance = 60 if times.lacks_seconds else 1
    usual_step = np.median(steps)
    if durations is not None:
        expected = durations[rows[:-1]]
    elif 0 <= usual_step <= 60 and np.mean(np.abs(steps - usual_step) <= tolerance) > 0.6:
        expected = np.full(len(steps), max(usual_step, tolerance))
    else:  # In a list of stage changes, only a step backwards shows a clock change.
        expected = np.where(steps <= 0, steps + HOUR, np.nan)
    jumps = np.flatnonzero(np.abs(np.abs(steps - expected) - HOUR) <= tolerance)
    if len(jumps) != 1 or (steps < 0).sum() > 1:
        return None
    jump = jumps[0]
    onset_before = times.seconds[rows[jump]]
    if not _spans_change_hour(times.start, onset_before, expected[jump] + tolerance - 1):
        return None
    if steps[jump] > expected[jump]:
        if not _date_allows_change(times.start, onset_before):
            return None
        direction = "forward"
        times.seconds[rows[jump + 1] :] -= HOUR
    else:
        direction = "back"
        times.seconds[rows[jump + 1] :] += HOUR
    earliest = float(np.nanmin(times.seconds))
    times.seconds -= earliest
    times.start = Clock((times.start.seconds + earliest) % DAY, times.start.dates)
    text = f"The file's clock goes {direction} an hour, which was read as a daylight saving change."
    return Notice(Code.ASSUMED_READING, text)


def hidden_change_warning(times: ParsedTimes) -> Notice | None:
    """Return a warning if clocks changed on this night, as a list of stage changes may not show the jump."""
    if not times.is_local or times.start is None:
        return None
    duration = float(np.nanmax(times.seconds))
    if not _spans_change_hour(Clock(times.start.seconds - HOUR), 0, duration - 2 * HOUR):
        return None
    for date in times.start.dates:
        morning = date + dt.timedelta(days=int(times.start.seconds > DAY / 2))
        if morning.weekday() == calendar.SUNDAY and morning.day in _CHANGE_SUNDAYS.get(morning.month, ()):
            text = "The clocks may have changed that night, which this list cannot show. Check its length."
            return Notice(Code.ASSUMED_READING, text)
    return None
