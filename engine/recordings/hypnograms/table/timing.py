"""Find each row's onset and duration, with every column of times checked against the others."""

from itertools import pairwise

import numpy as np

from engine.recordings.clock import DAY, HOUR, Clock, seconds_between
from engine.recordings.hypnograms.table import clock_changes
from engine.recordings.hypnograms.table.clock_times import ParsedTimes
from engine.recordings.hypnograms.table.epoch_numbers import (
    check_against_epoch_numbers,
    ends_count_epochs,
    time_by_epoch_numbers,
    time_unitless_onsets,
)
from engine.recordings.hypnograms.table.evidence import (
    CLOCK_UNITS,
    MAX_ROW_SECONDS,
    Evidence,
    RowTiming,
    timing_on_clock,
)
from engine.recordings.hypnograms.table.numeric_times import infer_time_unit
from engine.recordings.hypnograms.table.options import ColumnRef
from engine.recordings.hypnograms.table.time_columns import TimeColumn
from engine.recordings.hypnograms.table.time_units import (
    fill_missing_times,
    read_durations,
    read_times,
    read_times_in,
)
from engine.recordings.hypnograms.table.untimed import time_by_durations, time_by_row_order
from engine.support.arrays import Array

_MAX_ELAPSED_START = 3 * HOUR
"""A clock that starts earlier in the day than this may be counting elapsed time."""
_OVERLAP_TOLERANCE_SECONDS = 1.5


def time_rows(evidence: Evidence, columns: dict[str, TimeColumn]) -> RowTiming:
    """Time the rows by the first that the table has of onsets, ends, epoch numbers, durations and order."""
    if "onset" in columns:
        return _time_by_onsets(evidence, columns)
    epoch = columns.get("epoch")
    end = columns.get("end")
    duration = columns.get("duration")
    if end:
        ends_are_epochs = epoch and (end.unit == "epochs" or ends_count_epochs(evidence, epoch, end))
        if not ends_are_epochs:
            return _time_by_ends(evidence, end, duration, columns.get("date"))
    if epoch:
        return time_by_epoch_numbers(evidence, epoch, end, duration)
    if duration:
        return time_by_durations(evidence, duration)
    return time_by_row_order(evidence)


def _has_unit(evidence: Evidence, column: TimeColumn) -> bool:
    if column.has_clocks or column.unit:
        return True
    return infer_time_unit(evidence.of_stages(column.numbers), evidence.epoch_lengths) is not None


def _time_by_onsets(evidence: Evidence, columns: dict[str, TimeColumn]) -> RowTiming:
    onset = columns["onset"]
    epoch, end, duration, date = map(columns.get, ("epoch", "end", "duration", "date"))
    if not _has_unit(evidence, onset) and (
        timing := time_unitless_onsets(evidence, onset, epoch, end, duration)
    ):
        return timing
    times = read_times(evidence, onset, "onset", date)
    used = {"onset": onset.ref(times.unit)}
    if date:
        used["date"] = date.ref()
    durations = None
    if end:
        durations = _durations_from_ends(evidence, times, end, date)
        used["end"] = end.ref(times.unit)
    elif duration:
        durations, unit = read_durations(evidence, duration, evidence.steps_to_next(times.seconds))
        used["duration"] = duration.ref(unit)
    clock_change = clock_changes.undo_clock_change(times, evidence.is_stage, durations)
    evidence.warn(clock_change)
    if epoch and (timing := check_against_epoch_numbers(evidence, times, onset, epoch, durations)):
        return timing
    if times.lacks_seconds and durations is None and (timing := _restore_seconds(evidence, times, used)):
        return timing
    onsets = fill_missing_times(evidence, onset, times.seconds)
    if duration and durations is not None:
        onsets, durations = _check_against_durations(evidence, onsets, durations, columns, used)
    if durations is None:
        _check_times_are_onsets(evidence, times, onsets, onset)
        if not clock_change and not evidence.regular_step(onsets):
            evidence.warn(clock_changes.hidden_change_warning(times))
    _check_step_is_an_epoch(evidence, onsets, onset, times.unit)
    return timing_on_clock(times, onsets, durations, used)


def _durations_from_ends(
    evidence: Evidence, times: ParsedTimes, end: TimeColumn, date: TimeColumn | None
) -> Array:
    """Return the seconds from each onset to its end, (rows,). Ends take the onsets' unit if they can."""
    is_written_differently = end.has_clocks != (times.unit in CLOCK_UNITS)
    if is_written_differently or (end.unit and not end.has_clocks):
        ends = read_times(evidence, end, "end", date)
    else:
        ends = read_times_in(evidence, end, times.unit, date)
    durations = ends.seconds - times.seconds
    if ends.start and times.start:
        durations = durations + seconds_between(Clock(times.start.seconds), Clock(ends.start.seconds))
    elif ends.start or times.start:
        raise evidence.question("its starts and its ends are on different clocks")
    if times.is_local:
        durations = _without_clock_change(evidence, times, durations % DAY)
    return np.where(durations == 0, np.nan, durations)


def _without_clock_change(evidence: Evidence, times: ParsedTimes, durations: Array) -> Array:
    """Correct a stage that ends before it begins, or an epoch that lasts an hour too long."""
    durations = np.where(durations > DAY - HOUR, durations - DAY + HOUR, durations)
    step = evidence.regular_step(times.seconds)
    if not step:
        return durations
    return np.where(np.abs(durations - step - HOUR) < 1, step, durations)


def _restore_seconds(evidence: Evidence, times: ParsedTimes, used: dict[str, ColumnRef]) -> RowTiming | None:
    """Time the rows if a spreadsheet dropped the seconds, leaving the same minute on two or three rows."""
    seconds = times.seconds
    if np.isnan(seconds).any() or not evidence.is_stage.all() or not (np.diff(seconds) == 0).any():
        return None
    for length in evidence.epoch_lengths:
        elapsed = np.arange(len(seconds)) * length
        implied_starts = seconds - elapsed
        if np.ptp(implied_starts) < 60:
            evidence.assume(f"The times lack their seconds, so the rows were read as epochs of {length:g} s.")
            return timing_on_clock(times, implied_starts.max() + elapsed, None, used)
    raise evidence.question(
        "its times lack their seconds, and its rows are not evenly spaced", f"step={evidence.epoch_seconds:g}"
    )


def _check_against_durations(
    evidence: Evidence,
    onsets: Array,
    durations: Array,
    columns: dict[str, TimeColumn],
    used: dict[str, ColumnRef],
) -> tuple[Array, Array | None]:
    """Check that each stage ends where the next begins, or before a gap, and return onsets and durations.

    If not, the times may be ends or the durations may be something else, and `used` is updated to say so.
    """
    onset = columns["onset"]
    duration = columns["duration"]
    steps = evidence.steps_to_next(onsets)
    overlaps = evidence.of_stages(durations - steps) > _OVERLAP_TOLERANCE_SECONDS
    if evidence.trusts_times or not len(overlaps):
        return onsets, durations
    contiguous = evidence.share_contiguous(durations, steps)
    as_onsets = f"onset={used['onset']}"
    steps_from_previous = evidence.steps_to_next(-onsets)
    if contiguous <= 0.5 and evidence.share_contiguous(durations, steps_from_previous) > 0.9:
        finding = f"times in {evidence.describe(onset)} fit their durations only as ends"
        if onset.is_certain:
            raise evidence.question(
                f"the {finding}", f"end={used['onset']},duration={used['duration']}", as_onsets
            )
        used["end"] = used.pop("onset")
        evidence.assume(f"The {finding}, and were read that way.")
        return onsets - durations, durations
    if contiguous > 0.5 or (contiguous == 0.5 and not overlaps.any()):
        return onsets, durations
    if not duration.is_certain:
        del used["duration"]
        return onsets, None
    if overlaps.mean() > 0.2 or evidence.lists_bouts or evidence.regular_step(onsets):
        cause = f"the durations in {evidence.describe(duration)} do not fit the times between its rows"
        raise evidence.question(cause, as_onsets, f"{as_onsets},duration={used['duration']}")
    return onsets, durations


def _check_times_are_onsets(
    evidence: Evidence, times: ParsedTimes, onsets: Array, column: TimeColumn
) -> None:
    """Ask about elapsed times that do not begin at 0, as they may be each stage's end, as in Visbrain."""
    stage_onsets = evidence.of_stages(onsets)
    event_onsets = onsets[~evidence.is_stage]
    has_events_between = ((event_onsets > stage_onsets.min()) & (event_onsets < stage_onsets.max())).any()
    first = stage_onsets.min()
    may_be_elapsed = True
    if times.start:
        first += times.start.seconds
        # Without a heading, 0:03:00 may be elapsed time as well as a time of day.
        starts_early = not times.start.dates and times.start.seconds < _MAX_ELAPSED_START
        may_be_elapsed = starts_early and not evidence.table.headings and evidence.lists_bouts
    if column.is_certain or evidence.trusts_times or not may_be_elapsed or has_events_between or first == 0:
        return
    step = evidence.regular_step(onsets)
    if step and not evidence.lists_bouts and abs(stage_onsets.min() - step) > 1:
        return  # These are epochs that begin some way into the recording.
    ref = column.ref(times.unit)
    readings = [f"end={ref}", f"onset={ref}"]
    if len(stage_onsets) < 8:
        readings.append(f"duration={ref}")
    name = evidence.describe(column)
    cause = f"the times in {name} do not begin at 0, so they could be where stages begin or end"
    raise evidence.question(cause, *readings)


def _check_step_is_an_epoch(evidence: Evidence, onsets: Array, column: TimeColumn, unit: str) -> None:
    """Check that rows that mostly repeat a stage, and so are epochs, last as long as epochs do."""
    step = evidence.regular_step(onsets)
    if not step or evidence.trusts_times:
        return
    labels = evidence.stage_labels
    n_repeats = sum(label == following for label, following in pairwise(labels))
    if 2 * n_repeats < len(labels) - 1:
        return
    stated = evidence.stated_seconds
    spacing = f"the times in {evidence.describe(column)} are {step:g} s apart"
    readings = [f"step={evidence.epoch_seconds:g}", f"onset={column.ref(unit)}"]
    if stated and abs(step - stated) > 1 and stated % step:
        raise evidence.question(f"it states epochs of {stated:g} s, but {spacing}", *readings)
    if step > MAX_ROW_SECONDS and len(labels) > 3:
        raise evidence.question(f"{spacing}, too long for epochs", *readings)


def _time_by_ends(
    evidence: Evidence, end: TimeColumn, duration: TimeColumn | None, date: TimeColumn | None
) -> RowTiming:
    """Time the rows by their ends. Each stage begins where the one before ended, and the first at 0."""
    times = read_times(evidence, end, "end", date)
    evidence.warn(clock_changes.undo_clock_change(times, evidence.is_stage, None))
    ends = fill_missing_times(evidence, end, times.seconds)
    used = {"end": end.ref(times.unit)}
    durations = evidence.steps_to_next(-ends)
    first = int(np.nanargmin(np.where(evidence.is_stage, ends, np.nan)))
    if duration:
        durations, unit = read_durations(evidence, duration, durations)
        used["duration"] = duration.ref(unit)
    elif not evidence.lists_bouts and (step := evidence.regular_step(ends)):
        durations = np.where(evidence.is_stage, step, np.nan)
    elif times.start is None or times.start.seconds < _MAX_ELAPSED_START:
        if times.start:
            ends = ends + times.start.seconds
        times = ParsedTimes(ends)
        durations[first] = ends[first]
    else:
        durations[first] = evidence.epoch_seconds
        evidence.assume(
            "The file gives only the clock time at which each stage ends, so the first got one epoch."
        )
    return timing_on_clock(times, ends - np.nan_to_num(durations), durations, used)
