"""A column of clock times as seconds: across midnight, with dates and offsets, or elapsed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from engine.recordings.clock import DAY, Clock, parse_dates
from engine.support.arrays import Array

_HOUR = 3600
_TIME = re.compile(
    r"(?:^|[\sT_,])(\d{1,4})(?::(\d\d)(?::(\d\d))?|\.(\d\d)\.(\d\d)(?!\d))([.,:]\d+)?"
    r"\s*(?:([ap])\.?m?\.?)?\s*(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE,
)
_DAYS = re.compile(r"(\d+) days?,?")
_DATE_ALONE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}")
_dates = lru_cache(maxsize=256)(parse_dates)


class _Moment(NamedTuple):
    first: int
    second: int
    third: int | None
    """None if it has only two parts, which may be hours and minutes or minutes and seconds."""
    fraction: float
    half: str
    offset: float | None
    before: str


def _parse(text: str) -> _Moment | None:
    if _DATE_ALONE.fullmatch(text):  # a spreadsheet shows midnight as the date alone
        return _Moment(0, 0, 0, 0.0, "", None, text)
    found = _TIME.search(text)
    if not found:
        return None
    before, third, zone = text[: found.start()].strip(), found[3] or found[5], found[8]
    second = int(found[2] or found[4])
    if second > 59 or int(third or 0) > 60 or (before and not any(map(str.isdigit, before))):
        return None
    offset = None
    if zone:
        digits = re.sub(r"\D", "", zone).ljust(4, "0")
        offset = (int(digits[:2]) * _HOUR + int(digits[2:]) * 60) * (-1 if zone[0] == "-" else 1)
    fraction = float("0." + found[6][1:]) if found[6] else 0.0
    half = (found[7] or "").lower()
    return _Moment(int(found[1]), second, int(third) if third else None, fraction, half, offset, before)


def is_clock(text: str) -> bool:
    return (":" in text or text.count(".") >= 2) and not _DATE_ALONE.fullmatch(text) and bool(_parse(text))


@dataclass
class Times:
    seconds: Array
    """(rows,) from `start`, or without one from the file's zero; missing where a cell is no time."""
    start: Clock | None = None
    is_utc: bool = False
    is_local: bool = False
    """On a wall clock, which may jump by an hour."""
    lacks_seconds: bool = False
    unit: str = "s"


def _as_hours(moment: _Moment) -> float:
    hour = moment.first
    if moment.half:
        hour = hour % 12 + (12 if moment.half == "p" else 0)
    days = _DAYS.fullmatch(moment.before) if "d" in moment.before else None
    whole_days = int(days[1]) * DAY if days else 0
    return whole_days + hour * _HOUR + moment.second * 60 + (moment.third or 0) + moment.fraction


def _as_minutes(moment: _Moment) -> float:
    if moment.third is not None:
        return _as_hours(moment)
    return moment.first * 60 + moment.second + moment.fraction


def short_times_are_minutes(cells: Sequence[str], epoch_seconds: float) -> bool | None:
    """Whether times of two parts are mm:ss and not hh:mm; None if nothing tells."""
    moments = [moment for moment in map(_parse, cells[:2000]) if moment]
    short = [moment for moment in moments if moment.third is None]
    if not short or any(moment.half or moment.before for moment in short):
        return False
    if any(moment.first > 24 or moment.fraction for moment in short):
        return True
    if len(short) < len(moments):  # "59:30, 1:00:00" against "23:59:30, 00:00"
        spans = [
            np.abs(np.diff([read(moment) for moment in moments]) % DAY).max()
            for read in (_as_minutes, _as_hours)
        ]
        return bool(spans[0] < spans[1])
    steps = np.diff([_as_minutes(moment) for moment in moments])
    if len(steps) and not (steps % epoch_seconds).any() and steps.all():
        # As hours and minutes, every stage would begin on the half hour.
        return True if len(steps) >= 3 or (steps == epoch_seconds).all() else None
    if len(steps) >= 2 * epoch_seconds and (np.abs(steps[steps > 0]) == 1).all() and steps.all():
        return None  # the rows may be seconds or minutes
    return False


def read_lengths(cells: Sequence[str], *, as_minutes: bool) -> Array:
    """(rows,) seconds of durations such as 0:03:00."""
    read = _as_minutes if as_minutes else _as_hours
    return np.array([read(moment) if moment else np.nan for moment in map(_parse, cells)])


def _unwrapped(seconds: Array, period: float) -> Array:
    """(rows,) times that start again every `period`, made to run on."""
    steps = np.diff(seconds)
    steps = (steps + period / 4) % period - period / 4
    return seconds[0] + np.r_[0, np.cumsum(steps)]


def _across_midnight(seconds: Array) -> Array:
    """Row by row, unless the rows are out of order; then the night begins after the day's longest gap."""
    in_order = _unwrapped(seconds, DAY)
    ordered = np.unique(seconds % DAY)
    gaps = np.diff(np.r_[ordered, ordered[0] + DAY])
    if np.ptp(in_order) <= DAY or gaps.max() < DAY / 4:
        return in_order
    evening = ordered[(gaps.argmax() + 1) % len(ordered)]
    return evening + (seconds - evening) % DAY


def _day_numbers(texts: Sequence[str]) -> Array | None:
    """(rows,) days after the earliest, in whichever order of day and month keeps them together."""
    dates = {text: _dates(text) for text in set(texts)}
    if not all(dates.values()) or len(dates) > 8:
        return None
    readings = [{text: options[pick].toordinal() for text, options in dates.items()} for pick in (0, -1)]
    best = min(readings, key=lambda days: max(days.values()) - min(days.values()))
    days = np.array([best[text] for text in texts]) - min(best.values())
    return days if 0 < days.max() <= 3 else None


def read_clocks(cells: Sequence[str], dates: Sequence[str] | None, unit: str) -> Times:
    """`unit` is clock, elapsed or mm:ss; `dates` is a column of its own, if there is one."""
    parsed = list(map(_parse, cells))
    known = np.array([moment is not None for moment in parsed])
    moments = [moment for moment in parsed if moment]
    seconds = np.full(len(cells), np.nan)
    if not moments:
        return Times(seconds, unit=unit)
    if unit == "mm:ss":
        values = np.array(list(map(_as_minutes, moments)))
        # A spreadsheet's mm:ss starts again every hour.
        rolls_over = values.max() < _HOUR and (np.diff(values) < -_HOUR / 2).any()
        seconds[known] = _unwrapped(values, _HOUR) if rolls_over else values
        return Times(seconds, unit=unit)
    values = np.array(list(map(_as_hours, moments)))
    if unit == "elapsed" or "d" in moments[0].before.lower().replace("dec", "").replace("wed", ""):
        seconds[known] = values
        return Times(seconds, unit="elapsed")

    texts = [moment.before for moment in moments]
    if dates and not any(texts):
        texts = [text for text, is_known in zip(dates, known, strict=True) if is_known]
    days = _day_numbers(texts)
    is_twelve_hour = all(1 <= moment.first <= 12 and not moment.half for moment in moments)
    if is_twelve_hour and (np.diff(values) < -DAY / 4).any():
        values = _unwrapped(values % (DAY / 2), DAY / 2)
        values += DAY / 2 if values[0] >= DAY / 4 else 0  # a night begins in the evening
    elif days is not None:
        values = values + days * DAY
    else:
        values = _across_midnight(values)
    earliest = int(values.argmin())
    start = Clock(values[earliest] % DAY, _dates(texts[earliest]))
    offsets = [moment.offset for moment in moments]
    has_offsets = None not in offsets
    if has_offsets:
        values = values - np.array(offsets, float)
        earliest = int(values.argmin())
        start = Clock(_as_hours(moments[earliest]) % DAY, _dates(texts[earliest]))
    seconds[known] = values - values[earliest]
    lacks_seconds = all(not moment.third and not moment.fraction for moment in moments)
    is_utc = has_offsets and not any(offsets)
    return Times(seconds, start, is_utc, not has_offsets, lacks_seconds, unit)
