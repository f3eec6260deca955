"""Read a column of times or durations as seconds, in the unit that is given or that its values show."""

import re
from itertools import compress

import numpy as np

from engine.domain.notices import Code, Notice
from engine.recordings.clock import Clock, parse_dates
from engine.recordings.hypnograms.table.clock_times import (
    ParsedTimes,
    parse_clock_durations,
    parse_clock_times,
    short_times_are_minutes,
)
from engine.recordings.hypnograms.table.evidence import CLOCK_UNITS, Evidence
from engine.recordings.hypnograms.table.numeric_times import (
    SECONDS_PER_UNIT,
    bouts_are_multiples,
    convert_numeric_times,
    infer_duration_unit,
    infer_time_unit,
)
from engine.recordings.hypnograms.table.time_columns import TimeColumn
from engine.recordings.hypnograms.vocabulary import is_spreadsheet_error
from engine.recordings.tables import normalize_text
from engine.support.arrays import Array
from engine.support.errors import InputError
from engine.support.words import counted


def _clock_unit(evidence: Evidence, column: TimeColumn, role: str) -> str:
    """Return clock, elapsed or mm:ss for a column of cells such as 12:30."""
    if column.unit == "mm:ss":
        return "mm:ss"
    if column.unit == "clock" and evidence.trusts_times:
        return "clock"
    stage_cells = list(compress(column.cells, evidence.is_stage))
    are_minutes = short_times_are_minutes(stage_cells, evidence.epoch_seconds)
    if are_minutes is None:
        if bouts_are_multiples(evidence.stage_labels, evidence.epoch_seconds, min_bouts=3):
            return "mm:ss"
        cause = f"{evidence.describe(column)} could be minutes and seconds, or hours and minutes"
        raise evidence.question(cause, *column.readings(role, "mm:ss", "clock"))
    if are_minutes:
        return "mm:ss"
    if column.unit == "elapsed":
        return "elapsed"
    return "clock"


def _numeric_unit(evidence: Evidence, column: TimeColumn, role: str) -> str:
    values = evidence.of_stages(column.numbers)
    if not len(values):
        raise evidence.question(f"{evidence.describe(column)} holds no times")
    unit = column.unit
    inferred = infer_time_unit(values, evidence.epoch_lengths)
    if unit is None or unit in CLOCK_UNITS or (inferred == "unix" and not evidence.trusts_times):
        unit = inferred
    if unit is not None:
        return unit
    if bouts_are_multiples(evidence.stage_labels, evidence.epoch_seconds, min_bouts=2):
        return "s"
    cause = f"{evidence.describe(column)} could count epochs, minutes or seconds"
    raise evidence.question(cause, *column.readings(role, "epochs", "min", "s"))


def read_times_in(evidence: Evidence, column: TimeColumn, unit: str, date: TimeColumn | None) -> ParsedTimes:
    """Read a column of onsets or ends in this unit."""
    if column.has_clocks:
        return parse_clock_times(column.cells, date.cells if date else None, unit)
    if unit == "epochs":
        return ParsedTimes(column.numbers * evidence.epoch_seconds, unit=unit)
    return convert_numeric_times(column.numbers, unit)


def read_times(evidence: Evidence, column: TimeColumn, role: str, date: TimeColumn | None) -> ParsedTimes:
    """Read a column of onsets or ends in the unit that is given, or else in the one that its values show."""
    if not column.has_clocks:
        return read_times_in(evidence, column, _numeric_unit(evidence, column, role), date)
    times = read_times_in(evidence, column, _clock_unit(evidence, column, role), date)
    recording_date = re.search(r"recording date.*", evidence.table.preamble, re.IGNORECASE)
    if times.start and not times.start.dates and recording_date:
        times.start = Clock(times.start.seconds, parse_dates(recording_date[0]))
    return times


def read_durations(evidence: Evidence, column: TimeColumn, steps: Array | None = None) -> tuple[Array, str]:
    """Return the durations in seconds, (rows,), and the unit that they were written in.

    `steps` are the seconds to each next row. Where they are known, they are the best evidence of the unit.
    """
    if column.has_clocks:
        if column.unit == "clock" and evidence.trusts_times:
            return parse_clock_durations(column.cells, as_minutes=False), "clock"
        return parse_clock_durations(column.cells, as_minutes=True), "mm:ss"
    values = np.where(column.numbers == 0, np.nan, column.numbers)
    scales = SECONDS_PER_UNIT | {"epochs": evidence.epoch_seconds}
    if column.unit in scales:
        return values * scales[column.unit], column.unit
    if steps is not None:
        shares = {unit: evidence.share_contiguous(values * scale, steps) for unit, scale in scales.items()}
        best = max(("s", *scales), key=shares.__getitem__)  # Seconds win a tie.
        if shares[best] > 0.5:
            return values * scales[best], best
    unit = infer_duration_unit(evidence.of_stages(values), evidence.epoch_lengths)
    if unit is None and steps is None:
        readings = column.readings("duration", "epochs", "min", "s")
        cause = f"{evidence.describe(column)} could be the stages' durations in epochs, minutes or seconds"
        if not column.is_certain:
            cause += ", or not durations at all"
            readings.append(f"step={evidence.epoch_seconds:g}")
        raise evidence.question(cause, *readings)
    unit = unit or "s"
    return values * scales[unit], unit


def fill_missing_times(evidence: Evidence, column: TimeColumn, values: Array) -> Array:
    """Return the (rows,) times, with an unreadable one filled in where its neighbours allow only one value.

    Blank rows, other events and a footer keep NaN. Any other stage without a time is an error.
    """
    table = evidence.table
    values = values.copy()
    missing = np.flatnonzero(np.isnan(values))
    timed = np.flatnonzero(~np.isnan(values) & evidence.is_stage)
    if not len(timed):
        raise evidence.question(f"{evidence.describe(column)} holds no times")
    if not len(missing):
        return values
    last = timed[-1]
    has_footer = last + 1 < len(values) and (
        not evidence.is_stage[last + 1] or table.lines[last + 1] > table.lines[last] + 1
    )
    step = evidence.regular_step(values) or 0
    signed_step = step if values[last] >= values[timed[0]] else -step
    filled = []
    skipped = []
    for row in missing:
        is_error_cell = is_spreadsheet_error(column.cells[row])
        is_blank = not normalize_text(evidence.labels[row]) and not is_error_cell
        if not evidence.is_stage[row] or is_blank or (has_footer and row > last):
            if row > timed[0]:
                skipped.append(row)
            continue
        position = int(np.searchsorted(timed, row))
        neighbours = timed[max(position - 1, 0) : position + 1]
        estimates = values[neighbours] + signed_step * (row - neighbours)
        is_supported = len(neighbours) == 2 or is_error_cell
        if not step or not is_supported or np.ptp(estimates) > step / 20:
            raise InputError(
                table.path,
                f"line {table.lines[row]} has the time {column.cells[row][:40]!r}, which cannot be read",
                "Correct that line.",
            )
        values[row] = estimates[0]
        filled.append(row)
    if filled:
        text = (
            f"The time cannot be read in {counted(len(filled), 'row')}, starting at line "
            f"{table.lines[filled[0]]}, and was inferred from the neighbouring rows."
        )
        evidence.warn(Notice(Code.CONTENT_SKIPPED, text))
    if skipped:
        line = table.lines[skipped[0]]
        text = f"Somnoscope skipped {counted(len(skipped), 'row')} without a time, starting at line {line}."
        evidence.warn(Notice(Code.CONTENT_SKIPPED, text))
    return values
