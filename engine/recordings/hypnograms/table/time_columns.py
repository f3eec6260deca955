"""Which columns hold times: as the user says, by their headings, or else by their values."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from engine.recordings.clock import parse_dates
from engine.recordings.hypnograms.table.clock_times import is_clock, read_lengths
from engine.recordings.hypnograms.table.headings import role_and_unit
from engine.recordings.hypnograms.table.numeric_times import numbers_in, unit_of_lengths, unit_of_moments
from engine.recordings.hypnograms.table.options import Columns
from engine.recordings.hypnograms.table.structure import Table
from engine.support.arrays import Array

_HALF_A_DAY = 43_200


@dataclass
class TimeColumn:
    at: int
    cells: list[str]
    unit: str | None = None
    is_sure: bool = False
    """Its role was given by the user or by a plain heading, and not guessed."""

    @cached_property
    def has_clocks(self) -> bool:
        sample = [text for text in self.cells[:: 1 + len(self.cells) // 200] if text]
        return 2 * sum(map(is_clock, sample)) > len(sample)

    @cached_property
    def numbers(self) -> Array:
        """(rows,) missing where a cell is no number."""
        return numbers_in(self.cells)


def given_times(table: Table, columns: Columns) -> dict[str, TimeColumn]:
    found = {}
    for role, pick in columns.times.items():
        at = table.place_of(pick.column)
        unit = pick.unit or columns.unit or role_and_unit(table.heading(at))[1]
        found["epoch" if (role, unit) == ("onset", "epochs") else role] = TimeColumn(
            at, table.column(at), unit, True
        )
    return found


def _holds_times(sample: list[str]) -> bool:
    head = sample[:50]
    return any(map(is_clock, head)) or any(map(parse_dates, head)) or not np.isnan(numbers_in(head)).all()


def _by_headings(table: Table, taken: Sequence[int]) -> dict[str, TimeColumn]:
    found: dict[str, TimeColumn] = {}
    for at in range(table.width):
        role, unit = role_and_unit(table.heading(at))
        if at in taken or role not in ("onset", "time", "end", "duration", "epoch", "date"):
            continue
        if not _holds_times(table.sample(at)):
            continue
        column = TimeColumn(at, table.column(at), unit, is_sure=role != "time")
        if role in ("onset", "time") and unit == "epochs":
            role = "epoch"
        elif role == "time" or (role == "date" and column.has_clocks):
            role = "onset"
        # A clock lets the stages be laid on the signal, so it outranks elapsed time.
        if role not in found or (role == "onset" and column.has_clocks and not found[role].has_clocks):
            found[role] = column
    return found


def _rising(values: Array) -> bool:
    """Either way, or in any order if they are the steps of one regular scale."""
    steps = np.diff(values)
    if not len(steps):
        return False
    is_scale = len(steps) > 4 and len(np.unique(np.diff(np.sort(values)).round(3))) == 1 and steps.all()
    return bool(np.mean(steps > 0) > 0.9 or (len(steps) > 3 and np.mean(steps < 0) > 0.9) or is_scale)


def _is_clock_of_moments(column: TimeColumn, is_stage: Array) -> bool:
    """As against lengths, which go up and down."""
    values = read_lengths(column.cells[:3000], as_minutes=False)[is_stage[:3000]]
    steps = np.diff(values[~np.isnan(values)])
    falls = (steps < 0) & (steps > -_HALF_A_DAY / 2)
    return bool(steps.any() and (falls.sum() <= 1 or falls.mean() > 0.9 or np.nanmax(values) > _HALF_A_DAY))


def _by_values(
    table: Table, found: dict[str, TimeColumn], taken: Sequence[int], is_stage: Array, epochs: Sequence[float]
) -> list[TimeColumn]:
    """Adds the roles that values show, and returns the columns that might be lengths."""
    moments: list[TimeColumn] = []
    lengths: list[TimeColumn] = []
    used = {*taken, *(column.at for column in found.values())}
    for at in range(table.width):
        sample = table.sample(at)
        if at in used or role_and_unit(table.heading(at))[0] is not None or not _holds_times(sample):
            continue
        column = TimeColumn(at, table.column(at))
        if column.has_clocks:
            (moments if _is_clock_of_moments(column, is_stage) else lengths).append(column)
        elif parse_dates(sample[0]) and len(set(sample)) <= 4:
            found.setdefault("date", column)
        elif np.mean(~np.isnan(column.numbers[is_stage])) > 0.8:
            values = column.numbers[is_stage & ~np.isnan(column.numbers)]
            is_day_fraction = 0 <= values.min() < values.max() < 1 and np.mean(np.diff(values) > 0) > 0.6
            if not _rising(values) and not (is_day_fraction and unit_of_moments(values, epochs) == "excel"):
                lengths.append(column)
            elif np.mean(np.diff(np.sort(values)) == 1) > 0.9 and not unit_of_moments(values, epochs):
                found.setdefault("epoch", column)
            else:
                moments.append(column)
    moments.sort(
        key=lambda c: (
            not c.has_clocks,
            not c.has_clocks and not unit_of_moments(c.numbers[is_stage], epochs),
        )
    )
    pair = _start_and_end(moments, is_stage)
    if "onset" not in found and "end" not in found and pair:
        found["onset"], found["end"] = pair
        pair[0].is_sure = True
    elif moments and "onset" not in found and "end" not in found:
        is_known = moments[0].has_clocks or unit_of_moments(moments[0].numbers[is_stage], epochs)
        if is_known or "epoch" not in found or not found["epoch"].is_sure:
            found["onset"] = moments[0]
    return lengths


def _start_and_end(moments: list[TimeColumn], is_stage: Array) -> tuple[TimeColumn, TimeColumn] | None:
    """Two columns of which one repeats, a row later, what the other said."""
    rows = np.flatnonzero(is_stage)[:3000]
    for start in moments:
        for end in moments:
            if start is end or start.has_clocks != end.has_clocks or len(rows) < 2:
                continue
            if start.has_clocks:
                meets = [end.cells[a] == start.cells[b] for a, b in pairwise(rows)]
            else:
                meets = np.isin((start.numbers[rows[1:]] - end.numbers[rows[:-1]]).round(6), (0, 1)).tolist()
            if np.mean(meets) > 0.7:
                return start, end
    return None


def _likeness_to_lengths(
    column: TimeColumn, is_stage: Array, lists_bouts: bool, epochs: Sequence[float]
) -> int:
    """2 for whole epochs; 1 for any other count where no stage repeats, which a heart rate may be; else 0."""
    if column.has_clocks:
        return 2
    values = column.numbers[is_stage & ~np.isnan(column.numbers)]
    if (values <= 0).any():
        return 0
    are_whole = not (values % 1).any()
    if are_whole and any(not (values % epoch).any() for epoch in epochs):
        return 2
    if not lists_bouts or len(np.unique(values)) == 1:
        return 0
    return 1 if are_whole else 2 * bool(unit_of_lengths(values, epochs))


def find_times(
    table: Table, stage_places: Sequence[int], is_stage: Array, lists_bouts: bool, epochs: Sequence[float]
) -> dict[str, TimeColumn]:
    """By role. `is_stage` is (rows,), and `lists_bouts` says that no stage follows itself."""
    found = _by_headings(table, stage_places)
    lengths = _by_values(table, found, stage_places, is_stage, epochs)
    if "end" in found and "epoch" in found and not found["epoch"].is_sure:
        del found["epoch"]  # it merely numbers the rows
    likeness = [_likeness_to_lengths(column, is_stage, lists_bouts, epochs) for column in lengths]
    if "duration" not in found and "end" not in found and any(likeness):
        found["duration"] = lengths[int(np.argmax(likeness))]
    return found
