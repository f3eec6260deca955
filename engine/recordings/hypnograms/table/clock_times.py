"""Parse a column of clock times into seconds: across midnight, with dates and offsets, or elapsed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np

from engine.recordings.clock import DAY, HOUR, Clock, parse_dates
from engine.support.arrays import Array

_TIME = re.compile(
    r"(?:^|[\sT_,])(\d{1,4})(?::(\d\d)(?::(\d\d))?|\.(\d\d)\.(\d\d)(?!\d))([.,:]\d+)?"
    r"\s*(?:([ap])\.?m?\.?)?\s*(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE,
)
_DAYS = re.compile(r"(\d+) days?,?")
_DATE_ALONE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}")
_SAMPLE_ROWS = 2000
_MAX_DATE_SPELLINGS = 8
_MAX_DAYS = 3
_cached_dates = lru_cache(maxsize=256)(parse_dates)


@dataclass
class ParsedTimes:
    """Hold a column of times in seconds from `start`, or without one from the file's time zero."""

    seconds: Array
    """The shape is (rows,), with NaN where a cell is not a time."""
    start: Clock | None = None
    is_utc: bool = False
    is_local: bool = False
    """The times are on a wall clock, which may jump by an hour."""
    lacks_seconds: bool = False
    unit: str = "s"


class _ClockParts(NamedTuple):
    """Hold the fields of a time such as "9/1/2024 11:41:30.5 PM +01:00"."""

    first: int
    second: int
    third: int | None
    """This is None if there are only two fields, which may be hours and minutes or minutes and seconds."""
    fraction: float
    am_pm: str
    utc_offset: float | None
    prefix: str
    """This is the text before the time: a date, or a number of days."""


def _utc_offset(zone: str) -> int:
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    seconds = int(digits[:2]) * HOUR + int(digits[2:]) * 60
    return -seconds if zone[0] == "-" else seconds


def _parse_parts(text: str) -> _ClockParts | None:
    if _DATE_ALONE.fullmatch(text):  # A spreadsheet shows midnight as the date alone.
        return _ClockParts(0, 0, 0, 0.0, "", None, text)
    match = _TIME.search(text)
    if not match:
        return None
    first, second_text, third, dotted_second, dotted_third, decimals, am_pm, zone = match.groups("")
    prefix = text[: match.start()].strip()
    second = int(second_text or dotted_second)
    third = third or dotted_third
    if second > 59 or int(third or 0) > 60 or (prefix and not any(map(str.isdigit, prefix))):
        return None
    return _ClockParts(
        int(first),
        second,
        int(third) if third else None,
        float("0." + decimals[1:]) if decimals else 0.0,
        am_pm.lower(),
        _utc_offset(zone) if zone else None,
        prefix,
    )


def is_clock(text: str) -> bool:
    has_separators = ":" in text or text.count(".") >= 2
    return has_separators and not _DATE_ALONE.fullmatch(text) and bool(_parse_parts(text))


def _seconds_hours_first(parts: _ClockParts) -> float:
    """Return the seconds of a time whose first field is hours."""
    hours = parts.first
    if parts.am_pm:
        hours %= 12
        if parts.am_pm == "p":
            hours += 12
    if "d" in parts.prefix and (days := _DAYS.fullmatch(parts.prefix)):
        hours += 24 * int(days[1])
    return hours * HOUR + parts.second * 60 + (parts.third or 0) + parts.fraction


def _seconds_minutes_first(parts: _ClockParts) -> float:
    """Return the seconds of a time whose first field is minutes, unless it has three fields."""
    if parts.third is not None:
        return _seconds_hours_first(parts)
    return parts.first * 60 + parts.second + parts.fraction


def short_times_are_minutes(cells: Sequence[str], epoch_seconds: float) -> bool | None:
    """Return whether times with two fields are mm:ss and not hh:mm, or None if they could be either."""
    parsed = list(filter(None, map(_parse_parts, cells[:_SAMPLE_ROWS])))
    short = [parts for parts in parsed if parts.third is None]
    if not short or any(parts.am_pm or parts.prefix for parts in short):
        return False
    if any(parts.first > 24 or parts.fraction for parts in short):
        return True
    steps = np.diff(list(map(_seconds_minutes_first, parsed)))
    if len(short) < len(parsed):  # Tell "59:30, 1:00:00" from "23:59:30, 00:00" by the smaller jump.
        steps_as_hours = np.diff(list(map(_seconds_hours_first, parsed)))
        return bool((steps % DAY).max() < (steps_as_hours % DAY).max())
    if len(steps) and not (steps % epoch_seconds).any() and steps.all():
        # As hours and minutes, every stage would begin on the half hour.
        if len(steps) >= 3 or (steps == epoch_seconds).all():
            return True
        return None
    if len(steps) >= 2 * epoch_seconds and (steps[steps > 0] == 1).all() and steps.all():
        return None  # There may be a row for each second or for each minute.
    return False


def parse_clock_durations(cells: Sequence[str], *, as_minutes: bool) -> Array:
    """Return the seconds of durations such as 0:03:00, (rows,). `as_minutes` reads 3:00 as mm:ss."""
    to_seconds = _seconds_minutes_first if as_minutes else _seconds_hours_first
    return np.array([to_seconds(parts) if parts else np.nan for parts in map(_parse_parts, cells)])


def _unwrap(seconds: Array, period: float) -> Array:
    """Make (rows,) times continuous that start again every `period`."""
    steps = np.diff(seconds)
    steps = (steps + period / 4) % period - period / 4
    return seconds[0] + np.r_[0, np.cumsum(steps)]


def _unwrap_midnight(seconds: Array) -> Array:
    """Unwrap times of day row by row. If they are out of order, the night begins after the longest gap."""
    unwrapped = _unwrap(seconds, DAY)
    ordered = np.unique(seconds % DAY)
    gaps = np.diff(np.r_[ordered, ordered[0] + DAY])
    if np.ptp(unwrapped) <= DAY or gaps.max() < DAY / 4:
        return unwrapped
    evening = ordered[(gaps.argmax() + 1) % len(ordered)]
    return evening + (seconds - evening) % DAY


def _day_numbers(texts: Sequence[str]) -> Array | None:
    """Return the days since the earliest date, (rows,), in the order of day and month that spans fewer."""
    candidates = {text: _cached_dates(text) for text in set(texts)}
    if not all(candidates.values()) or len(candidates) > _MAX_DATE_SPELLINGS:
        return None
    day_first = {text: dates[0].toordinal() for text, dates in candidates.items()}
    month_first = {text: dates[-1].toordinal() for text, dates in candidates.items()}
    ordinals = min(day_first, month_first, key=lambda days: max(days.values()) - min(days.values()))
    days = np.array([ordinals[text] for text in texts]) - min(ordinals.values())
    if 0 < days.max() <= _MAX_DAYS:
        return days
    return None


def _counts_days(prefix: str) -> bool:
    """Return whether the text before a time is a number of days, as in "1 day, 0:30:00", and not a date."""
    return "d" in prefix.lower().replace("dec", "").replace("wed", "")


def _continuous_seconds(parsed: list[_ClockParts], seconds: Array, dates: Sequence[str]) -> Array:
    """Make times of day continuous: by their dates, or across noon and midnight."""
    days = _day_numbers(dates)
    is_twelve_hour = all(1 <= parts.first <= 12 and not parts.am_pm for parts in parsed)
    if is_twelve_hour and (np.diff(seconds) < -DAY / 4).any():
        seconds = _unwrap(seconds % (DAY / 2), DAY / 2)
        if seconds[0] >= DAY / 4:  # A night begins in the evening.
            seconds += DAY / 2
        return seconds
    if days is not None:
        return seconds + days * DAY
    return _unwrap_midnight(seconds)


def parse_clock_times(cells: Sequence[str], date_cells: Sequence[str] | None, unit: str) -> ParsedTimes:
    """Parse a column in the unit clock, elapsed or mm:ss. `date_cells` are a separate column of dates."""
    all_parts = list(map(_parse_parts, cells))
    is_time = np.array([parts is not None for parts in all_parts])
    parsed = list(filter(None, all_parts))
    seconds = np.full(len(cells), np.nan)
    if not parsed:
        return ParsedTimes(seconds, unit=unit)
    if unit == "mm:ss":
        values = np.array(list(map(_seconds_minutes_first, parsed)))
        # A spreadsheet's mm:ss starts again every hour.
        if values.max() < HOUR and (np.diff(values) < -HOUR / 2).any():
            values = _unwrap(values, HOUR)
        seconds[is_time] = values
        return ParsedTimes(seconds, unit=unit)
    values = np.array(list(map(_seconds_hours_first, parsed)))
    if unit == "elapsed" or _counts_days(parsed[0].prefix):
        seconds[is_time] = values
        return ParsedTimes(seconds, unit="elapsed")

    dates = [parts.prefix for parts in parsed]
    if date_cells and not any(dates):
        dates = list(compress(date_cells, is_time))
    values = _continuous_seconds(parsed, values, dates)
    offsets = [parts.utc_offset for parts in parsed]
    has_offsets = None not in offsets
    if has_offsets:
        values = values - np.array(offsets, float)
    earliest = int(values.argmin())
    local_start = _seconds_hours_first(parsed[earliest]) if has_offsets else values[earliest]
    seconds[is_time] = values - values[earliest]
    return ParsedTimes(
        seconds,
        start=Clock(local_start % DAY, _cached_dates(dates[earliest])),
        is_utc=has_offsets and not any(offsets),
        is_local=not has_offsets,
        lacks_seconds=all(not parts.third and not parts.fraction for parts in parsed),
        unit=unit,
    )
