"""A column of numbers as seconds, and the unit in which they make sense."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from engine.recordings.clock import DAY, Clock, parse_number
from engine.recordings.hypnograms.epoch_length import fits
from engine.recordings.hypnograms.table.clock_times import Times
from engine.support.arrays import Array, run_bounds

SECONDS_IN = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "excel": float(DAY)}
_UNIX_SECONDS = (1e8, 5e9)
_EXCEL_DAYS = (20_000, 80_000)
_EXCEL_ZERO = dt.date(1899, 12, 30)


def numbers_in(cells: Sequence[str]) -> Array:
    """(rows,) missing where a cell is no number."""
    values = {text: parse_number(text.removesuffix("sec").removesuffix("s")) for text in set(cells)}
    return np.array([values[text] for text in cells], float)


def _unix_scale(value: float) -> float | None:
    """Programs count from 1970 in seconds, milliseconds, microseconds or nanoseconds."""
    return next(
        (scale for scale in (1, 1e-3, 1e-6, 1e-9) if _UNIX_SECONDS[0] < value * scale < _UNIX_SECONDS[1]),
        None,
    )


def unit_of_lengths(lengths: Array, epochs: Sequence[float]) -> str | None:
    """The smallest unit in which these (bouts,) lengths are whole epochs; None if they might count epochs."""
    lengths = lengths[lengths > 0]
    if not len(lengths):
        return None
    are_whole = not (lengths % 1).any()
    for unit, scale in SECONDS_IN.items():
        if are_whole and scale > 1:
            break
        if any(fits(lengths * scale, epoch) and np.median(lengths) * scale > 0.9 * epoch for epoch in epochs):
            return unit
    step = np.median(lengths)
    is_regular = np.mean(np.abs(lengths - step) < 0.2) > 0.8
    if (is_regular and 4 <= step <= 60) or (len(lengths) >= 8 and step >= 5 and fits(lengths, 5)):
        return "s"
    return "s" if not are_whole and step >= 5 else None


def unit_of_moments(values: Array, epochs: Sequence[float]) -> str | None:
    """For the (rows,) times of stages."""
    values = np.sort(values[~np.isnan(values)])
    if not len(values):
        return None
    steps = np.diff(values)
    if _unix_scale(values[0]):
        return "unix"
    if _EXCEL_DAYS[0] < values[0] < _EXCEL_DAYS[1] and values[-1] - values[0] < 3 and (values % 1).any():
        return "excel"
    if not steps.any():
        return "s"
    # A crop can cut the first step short.
    return unit_of_lengths(steps, epochs) or (unit_of_lengths(steps[1:], epochs) if len(steps) > 2 else None)


def lasts_whole_epochs(labels: Sequence[str], size: float, fewest_bouts: int) -> bool:
    """Whether every bout but the last is a multiple of `size` rows, as when each second has a row."""
    firsts, lasts = run_bounds(np.array(labels))
    lengths = (lasts - firsts)[:-1]
    return len(lengths) + 1 >= fewest_bouts and not (lengths % size).any()


def read_numbers(values: Array, unit: str) -> Times:
    """`values` are (rows,), and `unit` is not epochs."""
    lowest = float(np.nanmin(values))
    if unit == "unix":
        scale = _unix_scale(lowest) or 1
        moment = dt.datetime(1970, 1, 1) + dt.timedelta(seconds=min(max(lowest * scale, 0), _UNIX_SECONDS[1]))
        start = Clock(lowest * scale % DAY, (moment.date(),))
        return Times((values - lowest) * scale, start, is_utc=True, unit=unit)
    if unit != "excel":
        return Times(values * SECONDS_IN.get(unit, 1.0), unit=unit)
    seconds = values * DAY
    known = ~np.isnan(seconds)
    if np.nanmax(values) < 1:  # times of day, which start again at midnight
        seconds[known] += DAY * np.r_[0, np.cumsum(np.diff(seconds[known]) < -DAY / 4)]
    first = float(np.round(np.nanmin(seconds), 1))
    dates = (
        (_EXCEL_ZERO + dt.timedelta(days=first // DAY),) if _EXCEL_DAYS[0] < lowest < _EXCEL_DAYS[1] else ()
    )
    return Times((seconds - first).round(1), Clock(first % DAY, dates), is_local=True, unit=unit)
