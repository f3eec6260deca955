"""A column of times or durations as seconds, in the unit that is given or that its values show."""

import re

import numpy as np

from engine.domain.notices import Code, Notice
from engine.recordings.clock import Clock, parse_dates
from engine.recordings.hypnograms.table.clock_times import (
    Times,
    read_clocks,
    read_lengths,
    short_times_are_minutes,
)
from engine.recordings.hypnograms.table.evidence import (
    CLOCK_UNITS,
    Evidence,
    pick_of,
    row_step,
    share_meeting,
)
from engine.recordings.hypnograms.table.numeric_times import (
    SECONDS_IN,
    lasts_whole_epochs,
    read_numbers,
    unit_of_lengths,
    unit_of_moments,
)
from engine.recordings.hypnograms.table.time_columns import TimeColumn
from engine.recordings.hypnograms.vocabulary import is_spreadsheet_error
from engine.recordings.tables import fold
from engine.support.arrays import Array
from engine.support.errors import InputError
from engine.support.words import counted


def read_moments(evidence: Evidence, column: TimeColumn, role: str, date: TimeColumn | None) -> Times:
    """A column of onsets or ends, in the unit that is given or else in the one that its values show."""
    name, unit = evidence.table.name_of(column.at), column.unit
    if column.has_clocks:
        if unit != "mm:ss" and not (unit == "clock" and evidence.is_given):
            cells = [text for text, is_stage in zip(column.cells, evidence.is_stage, strict=True) if is_stage]
            as_minutes = short_times_are_minutes(cells, evidence.epoch_seconds)
            if as_minutes is None and lasts_whole_epochs(evidence.stage_labels, evidence.epoch_seconds, 3):
                as_minutes = True
            if as_minutes is None:
                readings = (f"{role}={pick_of(column, each)}" for each in ("mm:ss", "clock"))
                raise evidence.doubt(f"{name} could be minutes and seconds, or hours and minutes", *readings)
            unit = "mm:ss" if as_minutes else unit
        times = read_clocks(
            column.cells, date.cells if date else None, unit if unit in CLOCK_UNITS else "clock"
        )
        recorded = re.search(r"recording date.*", evidence.table.preamble, re.IGNORECASE)
        if times.start and not times.start.dates and recorded:
            times.start = Clock(times.start.seconds, parse_dates(recorded[0]))
        return times
    values = evidence.on_stages(column.numbers)
    if not len(values):
        raise evidence.doubt(f"{name} holds no times")
    shown = unit_of_moments(values, evidence.usual_epochs)
    if unit in CLOCK_UNITS or unit is None or (shown == "unix" and not evidence.is_given):
        unit = shown
    if unit is None and lasts_whole_epochs(evidence.stage_labels, evidence.epoch_seconds, 2):
        unit = "s"
    if unit is None:
        readings = (f"{role}={pick_of(column, each)}" for each in ("epochs", "min", "s"))
        raise evidence.doubt(f"{name} could count epochs, minutes or seconds", *readings)
    if unit == "epochs":
        return Times(column.numbers * evidence.epoch_seconds, unit=unit)
    return read_numbers(column.numbers, unit)


def read_durations(evidence: Evidence, column: TimeColumn, steps: Array | None = None) -> tuple[Array, str]:
    """(rows,) seconds and their unit. `steps`, the seconds to each next row, tell the unit best."""
    if column.has_clocks:
        options = {
            "clock": read_lengths(column.cells, as_minutes=False),
            "mm:ss": read_lengths(column.cells, as_minutes=True),
        }
        spelling = "clock" if column.unit == "clock" and evidence.is_given else "mm:ss"
        return options[spelling], spelling
    values = np.where(column.numbers == 0, np.nan, column.numbers)
    scales = SECONDS_IN | {"epochs": evidence.epoch_seconds}
    unit = column.unit if column.unit in scales else None
    if unit is None and steps is not None:
        meeting = {each: share_meeting(evidence, values * scale, steps) for each, scale in scales.items()}
        best = max(("s", *scales), key=meeting.__getitem__)
        unit = best if meeting[best] > 0.5 else None
    unit = unit or unit_of_lengths(evidence.on_stages(values), evidence.usual_epochs)
    if unit is None and steps is None:
        readings = (f"duration={pick_of(column, each)}" for each in ("epochs", "min", "s"))
        name = evidence.table.name_of(column.at)
        cause = f"{name} could be the stages' lengths in epochs, minutes or seconds"
        if column.is_sure:
            raise evidence.doubt(cause, *readings)
        raise evidence.doubt(f"{cause}, or no length at all", *readings, f"step={evidence.epoch_seconds:g}")
    return values * scales[unit or "s"], unit or "s"


def with_gaps_filled(evidence: Evidence, column: TimeColumn, values: Array) -> Array:
    """A stage whose time cannot be read takes it from its neighbours, if they leave it just one."""
    table, values = evidence.table, values.copy()
    lacking = np.flatnonzero(np.isnan(values))
    known = np.flatnonzero(~np.isnan(values) & evidence.is_stage)
    if not len(known):
        raise evidence.doubt(f"{table.name_of(column.at)} holds no times")
    after = np.arange(known[-1] + 1, len(values))
    has_footer = len(after) and (
        not evidence.is_stage[after[0]] or table.lines[after[0]] > table.lines[known[-1]] + 1
    )
    step = row_step(evidence, values) if len(lacking) else None
    sign = 1 if values[known[-1]] >= values[known[0]] else -1
    repaired, passed = [], []
    for row in lacking:
        is_blank = not fold(evidence.labels[row]) and not is_spreadsheet_error(column.cells[row])
        if not evidence.is_stage[row] or is_blank or (has_footer and row > known[-1]):
            passed += [row] if row > known[0] else []
            continue
        place = np.searchsorted(known, row)
        guesses = [
            values[known[at]] + sign * (step or 0) * (row - known[at])
            for at in (place - 1, place)
            if 0 <= at < len(known)
        ]
        is_sure = len(guesses) == 2 or is_spreadsheet_error(column.cells[row])
        if not step or not is_sure or np.ptp(guesses) > step / 20:
            raise InputError(
                table.path,
                f"line {table.lines[row]} has the time {column.cells[row][:40]!r}, which cannot be read",
                "Correct that line.",
            )
        values[row] = guesses[0]
        repaired.append(row)
    for rows, what in (
        (repaired, "Timed by the rows around, as their own time cannot be read"),
        (passed, Notice(Code.CONTENT_SKIPPED, "Passed over for having no time")),
    ):
        if rows:
            evidence.warn(
                Notice(
                    Code.CONTENT_SKIPPED,
                    f"{what}: {counted(len(rows), 'row')}, from line {table.lines[rows[0]]}.",
                )
            )
    return values
