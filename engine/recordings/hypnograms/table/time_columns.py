"""Find the columns that hold times: as the user says, by their headings, or else by their values."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, permutations

import numpy as np

from engine.recordings.clock import DAY, parse_dates
from engine.recordings.hypnograms.table.clock_times import is_clock, parse_clock_durations
from engine.recordings.hypnograms.table.headings import TIME_HEADING_ROLES, role_and_unit
from engine.recordings.hypnograms.table.numeric_times import (
    infer_duration_unit,
    infer_time_unit,
    parse_numbers,
)
from engine.recordings.hypnograms.table.options import ColumnOptions, ColumnRef
from engine.recordings.hypnograms.table.structure import StageTable
from engine.support.arrays import Array

_SAMPLE_ROWS = 3000


@dataclass
class TimeColumn:
    index: int
    cells: list[str]
    unit: str | None = None
    is_certain: bool = False
    """Its role comes from the user or from an unambiguous heading, and is not a guess."""

    @cached_property
    def has_clocks(self) -> bool:
        sample = list(filter(None, self.cells[:: 1 + len(self.cells) // 200]))
        return 2 * sum(map(is_clock, sample)) > len(sample)

    @cached_property
    def numbers(self) -> Array:
        """Return the cells as (rows,) numbers, with NaN where a cell is not a number."""
        return parse_numbers(self.cells)

    def ref(self, unit: str | None = None) -> ColumnRef:
        """Return how --columns names this column in that unit."""
        return ColumnRef(str(self.index + 1), unit)

    def readings(self, role: str, *units: str) -> list[str]:
        """Return a value of --columns for this column in that role, for each of the units."""
        return [f"{role}={self.ref(unit)}" for unit in units]


def given_time_columns(table: StageTable, options: ColumnOptions) -> dict[str, TimeColumn]:
    """Return the columns that the user named, by their role."""
    columns = {}
    for role, ref in options.times.items():
        index = table.index_of(ref.column)
        unit = ref.unit or options.unit or role_and_unit(table.heading(index))[1]
        if role == "onset" and unit == "epochs":
            role = "epoch"
        columns[role] = TimeColumn(index, table.column(index), unit, is_certain=True)
    return columns


def _holds_times(sample: list[str]) -> bool:
    head = sample[:50]
    return any(map(is_clock, head)) or any(map(parse_dates, head)) or not np.isnan(parse_numbers(head)).all()


def _find_by_headings(table: StageTable, stage_indices: Sequence[int]) -> dict[str, TimeColumn]:
    columns: dict[str, TimeColumn] = {}
    for index in range(table.width):
        role, unit = role_and_unit(table.heading(index))
        if index in stage_indices or role not in TIME_HEADING_ROLES or not _holds_times(table.sample(index)):
            continue
        column = TimeColumn(index, table.column(index), unit, is_certain=role != "time")
        if role in ("onset", "time") and unit == "epochs":
            role = "epoch"
        elif role == "time" or (role == "date" and column.has_clocks):
            role = "onset"
        # Clock times can be aligned with the signal, so they are preferred to elapsed times.
        if role not in columns or (role == "onset" and column.has_clocks and not columns[role].has_clocks):
            columns[role] = column
    return columns


def _is_ordered(values: Array) -> bool:
    """Return whether the values mostly rise or mostly fall, or are a regular scale in any order."""
    steps = np.diff(values)
    if not len(steps):
        return False
    if np.mean(steps > 0) > 0.9 or (len(steps) > 3 and np.mean(steps < 0) > 0.9):
        return True
    sorted_steps = np.diff(np.sort(values)).round(3)
    return bool(len(steps) > 4 and len(np.unique(sorted_steps)) == 1 and steps.all())


def _clocks_are_times(column: TimeColumn, is_stage: Array) -> bool:
    """Return whether cells such as 0:03:00 are points in time, and not durations, which go up and down."""
    values = parse_clock_durations(column.cells[:_SAMPLE_ROWS], as_minutes=False)[is_stage[:_SAMPLE_ROWS]]
    steps = np.diff(values[~np.isnan(values)])
    if not steps.any():
        return False
    falls = (steps < 0) & (steps > -DAY / 4)  # A larger fall is midnight.
    return bool(falls.sum() <= 1 or falls.mean() > 0.9 or np.nanmax(values) > DAY / 2)


def _role_of_numbers(values: Array, epoch_lengths: Sequence[float]) -> str:
    """Return what a column of numbers without a known heading could be: "time", "epoch" or "duration"."""
    if not _is_ordered(values):
        is_day_fraction = 0 <= values.min() < values.max() < 1 and np.mean(np.diff(values) > 0) > 0.6
        if not is_day_fraction or infer_time_unit(values, epoch_lengths) != "excel":
            return "duration"
    if np.mean(np.diff(np.sort(values)) == 1) > 0.9 and not infer_time_unit(values, epoch_lengths):
        return "epoch"
    return "time"


def _sort_by_values(
    table: StageTable, used: set[int], is_stage: Array, epoch_lengths: Sequence[float]
) -> dict[str, list[TimeColumn]]:
    """Return the columns without a known heading, by what they could be: time, duration, epoch or date."""
    candidates: dict[str, list[TimeColumn]] = {"time": [], "duration": [], "epoch": [], "date": []}
    for index in range(table.width):
        sample = table.sample(index)
        if index in used or role_and_unit(table.heading(index))[0] is not None or not _holds_times(sample):
            continue
        column = TimeColumn(index, table.column(index))
        if column.has_clocks:
            role = "time" if _clocks_are_times(column, is_stage) else "duration"
        elif parse_dates(sample[0]) and len(set(sample)) <= 4:
            role = "date"
        elif np.mean(~np.isnan(column.numbers[is_stage])) > 0.8:
            role = _role_of_numbers(column.numbers[is_stage & ~np.isnan(column.numbers)], epoch_lengths)
        else:
            continue
        candidates[role].append(column)
    return candidates


def _find_start_and_end(
    candidates: list[TimeColumn], is_stage: Array
) -> tuple[TimeColumn, TimeColumn] | None:
    """Return two columns such that each row's start is the end in the row before."""
    rows = np.flatnonzero(is_stage)[:_SAMPLE_ROWS]
    if len(rows) < 2:
        return None
    for start, end in permutations(candidates, 2):
        if start.has_clocks != end.has_clocks:
            continue
        if start.has_clocks:
            is_contiguous = [end.cells[row] == start.cells[following] for row, following in pairwise(rows)]
        else:
            gaps = start.numbers[rows[1:]] - end.numbers[rows[:-1]]
            is_contiguous = np.isin(gaps.round(6), (0, 1)).tolist()
        if np.mean(is_contiguous) > 0.7:
            return start, end
    return None


def _choose_onsets(
    candidates: list[TimeColumn], epoch: TimeColumn | None, is_stage: Array, epoch_lengths: Sequence[float]
) -> dict[str, TimeColumn]:
    """Choose the onsets, and perhaps the ends, among columns of times that have no known heading."""

    def shows_unit(column: TimeColumn) -> bool:
        return column.has_clocks or infer_time_unit(column.numbers[is_stage], epoch_lengths) is not None

    candidates = sorted(candidates, key=lambda column: (not column.has_clocks, not shows_unit(column)))
    if start_and_end := _find_start_and_end(candidates, is_stage):
        start, end = start_and_end
        start.is_certain = True
        return {"onset": start, "end": end}
    if candidates and (shows_unit(candidates[0]) or epoch is None or not epoch.is_certain):
        return {"onset": candidates[0]}
    return {}


def _duration_score(
    column: TimeColumn, is_stage: Array, lists_bouts: bool, epoch_lengths: Sequence[float]
) -> int:
    """Return 2 for whole epochs, 1 for other integers beside bouts (which may be heart rates), or else 0."""
    if column.has_clocks:
        return 2
    values = column.numbers[is_stage & ~np.isnan(column.numbers)]
    if (values <= 0).any():
        return 0
    are_integers = not (values % 1).any()
    if are_integers and any(not (values % length).any() for length in epoch_lengths):
        return 2
    if not lists_bouts or len(np.unique(values)) == 1:
        return 0
    if are_integers:
        return 1
    if infer_duration_unit(values, epoch_lengths):
        return 2
    return 0


def find_time_columns(
    table: StageTable,
    stage_indices: Sequence[int],
    is_stage: Array,
    lists_bouts: bool,
    epoch_lengths: Sequence[float],
) -> dict[str, TimeColumn]:
    """Return the columns of times by role. `is_stage` is (rows,). With `lists_bouts`, no stage repeats."""
    columns = _find_by_headings(table, stage_indices)
    used = {*stage_indices, *(column.index for column in columns.values())}
    candidates = _sort_by_values(table, used, is_stage, epoch_lengths)
    for role in ("epoch", "date"):
        if candidates[role]:
            columns.setdefault(role, candidates[role][0])
    if "onset" not in columns and "end" not in columns:
        columns |= _choose_onsets(candidates["time"], columns.get("epoch"), is_stage, epoch_lengths)
    if "end" in columns and "epoch" in columns and not columns["epoch"].is_certain:
        del columns["epoch"]  # It only numbers the rows.
    if "duration" not in columns and "end" not in columns:
        scores = [
            _duration_score(column, is_stage, lists_bouts, epoch_lengths) for column in candidates["duration"]
        ]
        if any(scores):
            columns["duration"] = candidates["duration"][int(np.argmax(scores))]
    return columns
