"""Infer the unit of a column of numeric times, and convert it to seconds."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from engine.recordings.clock import DAY, Clock, parse_number
from engine.recordings.hypnograms.epoch_length import are_whole_epochs
from engine.recordings.hypnograms.table.clock_times import ParsedTimes
from engine.support.arrays import Array, run_bounds

SECONDS_PER_UNIT = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "excel": float(DAY)}
_MIN_UNIX_SECONDS = 1e8
_MAX_UNIX_SECONDS = 5e9
_UNIX_ZERO = dt.datetime(1970, 1, 1)
_EXCEL_ZERO = dt.date(1899, 12, 30)


def parse_numbers(cells: Sequence[str]) -> Array:
    """Return the cells as (rows,) floats, with NaN where one is not a number."""
    values = {text: parse_number(text.removesuffix("sec").removesuffix("s")) for text in set(cells)}
    return np.array([values[text] for text in cells], float)


def _unix_scale(value: float) -> float | None:
    """Return the seconds per unit if this counts from 1970 in seconds, or in ms, µs or ns."""
    for scale in (1, 1e-3, 1e-6, 1e-9):
        if _MIN_UNIX_SECONDS < value * scale < _MAX_UNIX_SECONDS:
            return scale
    return None


def _is_excel_date(value: float) -> bool:
    return 20_000 < value < 80_000  # These are the years 1954 to 2119.


def infer_duration_unit(durations: Array, epoch_lengths: Sequence[float]) -> str | None:
    """Return the smallest unit in which (bouts,) durations are whole epochs.

    None means that they may count epochs themselves.
    """
    durations = durations[durations > 0]
    if not len(durations):
        return None
    are_integers = not (durations % 1).any()
    median = np.median(durations)
    for unit, scale in SECONDS_PER_UNIT.items():
        if are_integers and scale > 1:
            break
        for length in epoch_lengths:
            if are_whole_epochs(durations * scale, length) and median * scale > 0.9 * length:
                return unit
    is_regular = np.mean(np.abs(durations - median) < 0.2) > 0.8
    if is_regular and 4 <= median <= 60:
        return "s"
    if median >= 5 and (not are_integers or (len(durations) >= 8 and are_whole_epochs(durations, 5))):
        return "s"
    return None


def infer_time_unit(values: Array, epoch_lengths: Sequence[float]) -> str | None:
    """Return the unit of the (rows,) onsets or ends of stages, or None if their values do not show it."""
    values = np.sort(values[~np.isnan(values)])
    if not len(values):
        return None
    if _unix_scale(values[0]):
        return "unix"
    if _is_excel_date(values[0]) and values[-1] - values[0] < 3 and (values % 1).any():
        return "excel"
    steps = np.diff(values)
    if not steps.any():
        return "s"
    unit = infer_duration_unit(steps, epoch_lengths)
    if unit is None and len(steps) > 2:  # Cropping a recording can cut the first step short.
        return infer_duration_unit(steps[1:], epoch_lengths)
    return unit


def bouts_are_multiples(labels: Sequence[str], n_rows: float, min_bouts: int) -> bool:
    """Return whether every bout but the last is a multiple of `n_rows`, as when each second has a row."""
    starts, stops = run_bounds(np.array(labels))
    lengths = (stops - starts)[:-1]
    return len(lengths) + 1 >= min_bouts and not (lengths % n_rows).any()


def _from_unix(values: Array) -> ParsedTimes:
    lowest = float(np.nanmin(values))
    scale = _unix_scale(lowest) or 1
    date = (_UNIX_ZERO + dt.timedelta(seconds=min(max(lowest * scale, 0), _MAX_UNIX_SECONDS))).date()
    start = Clock(lowest * scale % DAY, (date,))
    return ParsedTimes((values - lowest) * scale, start, is_utc=True, unit="unix")


def _from_excel(values: Array) -> ParsedTimes:
    seconds = values * DAY
    is_time = ~np.isnan(seconds)
    if np.nanmax(values) < 1:  # These are times of day, which start again at midnight.
        seconds[is_time] += DAY * np.r_[0, np.cumsum(np.diff(seconds[is_time]) < -DAY / 4)]
    earliest = float(np.round(np.nanmin(seconds), 1))
    dates: tuple[dt.date, ...] = ()
    if _is_excel_date(float(np.nanmin(values))):
        dates = (_EXCEL_ZERO + dt.timedelta(days=earliest // DAY),)
    return ParsedTimes(
        (seconds - earliest).round(1), Clock(earliest % DAY, dates), is_local=True, unit="excel"
    )


def convert_numeric_times(values: Array, unit: str) -> ParsedTimes:
    """Convert (rows,) times to seconds from any numeric unit but epochs."""
    if unit == "unix":
        return _from_unix(values)
    if unit == "excel":
        return _from_excel(values)
    return ParsedTimes(values * SECONDS_PER_UNIT.get(unit, 1.0), unit=unit)
