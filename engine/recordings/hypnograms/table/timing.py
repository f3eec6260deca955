"""When each row of a table begins and how long it lasts, with every column of times checked by the others."""

from itertools import pairwise

import numpy as np

from engine.domain.notices import Code, Notice
from engine.recordings.clock import DAY, Clock, seconds_between
from engine.recordings.hypnograms.table import clock_changes
from engine.recordings.hypnograms.table.clock_times import Times, read_clocks
from engine.recordings.hypnograms.table.epoch_numbers import (
    by_epoch_numbers,
    checked_by_epochs,
    ends_count_epochs,
    onsets_that_count_epochs,
)
from engine.recordings.hypnograms.table.evidence import (
    CLOCK_UNITS,
    HOUR,
    LONGEST_ROW_SECONDS,
    Evidence,
    Timing,
    pick_of,
    row_step,
    share_meeting,
    steps_between,
    timing_of,
)
from engine.recordings.hypnograms.table.numeric_times import (
    read_numbers,
    unit_of_moments,
)
from engine.recordings.hypnograms.table.options import Pick
from engine.recordings.hypnograms.table.time_columns import TimeColumn
from engine.recordings.hypnograms.table.time_units import read_durations, read_moments, with_gaps_filled
from engine.recordings.hypnograms.table.untimed import by_durations, by_order
from engine.support.arrays import Array


def time_rows(evidence: Evidence, columns: dict[str, TimeColumn]) -> Timing:
    epoch, end, duration = (columns.get(role) for role in ("epoch", "end", "duration"))
    if "onset" in columns:
        return by_onsets(evidence, columns)
    if end and not (epoch and (end.unit == "epochs" or ends_count_epochs(evidence, epoch, end))):
        return by_ends(evidence, end, duration, columns.get("date"))
    if epoch:
        return by_epoch_numbers(evidence, epoch, end, duration)
    if duration:
        return by_durations(evidence, duration)
    return by_order(evidence)


def by_onsets(evidence: Evidence, columns: dict[str, TimeColumn]) -> Timing:
    onset, epoch, end, duration, date = map(columns.get, ("onset", "epoch", "end", "duration", "date"))
    assert onset is not None
    has_unit = (
        onset.has_clocks
        or onset.unit
        or unit_of_moments(evidence.on_stages(onset.numbers), evidence.usual_epochs)
    )
    if not has_unit and (
        counted_in_epochs := onsets_that_count_epochs(evidence, onset, epoch, end, duration)
    ):
        return counted_in_epochs
    times = read_moments(evidence, onset, "onset", date)
    picks = {"onset": pick_of(onset, times.unit)} | ({"date": pick_of(date)} if date else {})
    lengths = None
    if end:
        lengths, picks["end"] = _until(evidence, times, end, date), pick_of(end, times.unit)
    elif duration:
        lengths, unit = read_durations(evidence, duration, steps_between(evidence, times.seconds))
        picks["duration"] = pick_of(duration, unit)
    changed = clock_changes.undo_clock_change(times, evidence.is_stage, lengths)
    evidence.warn(changed)
    if epoch and (by_numbers := checked_by_epochs(evidence, times, onset, epoch, lengths)):
        return by_numbers
    if times.lacks_seconds and lengths is None and (by_rows := _without_seconds(evidence, times, picks)):
        return by_rows
    onsets = with_gaps_filled(evidence, onset, times.seconds)
    if duration and lengths is not None:
        onsets, lengths = _checked_by_lengths(evidence, onsets, lengths, columns, picks)
    if lengths is None:
        _check_lone_onsets(evidence, times, onsets, onset)
        if not changed and not row_step(evidence, onsets):
            evidence.warn(clock_changes.hidden_change_warning(times))
    _check_stated(evidence, onsets, onset, times.unit)
    return timing_of(times, onsets, lengths, picks)


def _until(evidence: Evidence, times: Times, end: TimeColumn, date: TimeColumn | None) -> Array:
    """(rows,) seconds from each onset to its end, which is written as the onsets are."""
    if end.has_clocks != (times.unit in CLOCK_UNITS) or (end.unit and not end.has_clocks):
        ends = read_moments(evidence, end, "end", date)
    elif end.has_clocks:
        ends = read_clocks(end.cells, date.cells if date else None, times.unit)
    elif times.unit == "epochs":
        ends = Times(end.numbers * evidence.epoch_seconds)
    else:
        ends = read_numbers(end.numbers, times.unit)
    lengths = ends.seconds - times.seconds
    if ends.start and times.start:
        lengths = lengths + seconds_between(Clock(times.start.seconds), Clock(ends.start.seconds))
    elif ends.start or times.start:
        raise evidence.doubt("its starts and its ends are on different clocks")
    if times.is_local:
        lengths = _without_clock_change(evidence, times, lengths % DAY)
    return np.where(lengths == 0, np.nan, lengths)


def _without_clock_change(evidence: Evidence, times: Times, lengths: Array) -> Array:
    """A stage that ends before it begins, or an epoch that lasts an hour more, spans a clock change."""
    lengths = np.where(lengths > DAY - HOUR, lengths - DAY + HOUR, lengths)
    step = row_step(evidence, times.seconds)
    return np.where(np.abs(lengths - step - HOUR) < 1, step, lengths) if step else lengths


def _without_seconds(evidence: Evidence, times: Times, picks: dict[str, Pick]) -> Timing | None:
    """A spreadsheet that drops the seconds leaves the same minute on two or three rows in turn."""
    seconds = times.seconds
    if np.isnan(seconds).any() or not evidence.is_stage.all() or not (np.diff(seconds) == 0).any():
        return None
    for length in evidence.usual_epochs:
        apart = seconds - np.arange(len(seconds)) * length
        if np.ptp(apart) < 60:
            evidence.warn(
                Notice(
                    Code.ASSUMED_READING,
                    f"Its times lack their seconds, so its rows were taken as epochs of {length:g} s.",
                )
            )
            return timing_of(times, apart.max() + np.arange(len(seconds)) * length, None, picks)
    raise evidence.doubt(
        "its times lack their seconds, and its rows are not evenly spaced", f"step={evidence.epoch_seconds:g}"
    )


def _checked_by_lengths(
    evidence: Evidence, onsets: Array, lengths: Array, columns: dict[str, TimeColumn], picks: dict[str, Pick]
) -> tuple[Array, Array | None]:
    """Each stage should end where the next begins, or before a gap."""
    onset, duration, steps = columns["onset"], columns["duration"], steps_between(evidence, onsets)
    compared = evidence.on_stages(lengths - steps)
    meeting = share_meeting(evidence, lengths, steps)
    if evidence.is_given or not len(compared):
        return onsets, lengths
    as_onsets = f"onset={picks['onset']}"
    before = steps_between(evidence, -onsets)
    if meeting <= 0.5 and share_meeting(evidence, lengths, before) > 0.9:
        cause = f"the times in {evidence.table.name_of(onset.at)} fit their durations only as ends"
        if onset.is_sure:
            raise evidence.doubt(cause, f"end={picks['onset']},duration={picks['duration']}", as_onsets)
        picks["end"] = picks.pop("onset")
        evidence.warn(Notice(Code.ASSUMED_READING, f"{cause.capitalize()}, and were taken so."))
        return onsets - lengths, lengths
    if meeting > 0.5 or (meeting == 0.5 and not (compared > 1.5).any()):
        return onsets, lengths
    if not duration.is_sure:
        del picks["duration"]
        return onsets, None
    if (compared > 1.5).mean() > 0.2 or evidence.lists_bouts or row_step(evidence, onsets):
        cause = (
            f"the durations in {evidence.table.name_of(duration.at)} do not fit the times between its rows"
        )
        raise evidence.doubt(cause, as_onsets, f"{as_onsets},duration={picks['duration']}")
    return onsets, lengths


def _check_lone_onsets(evidence: Evidence, times: Times, onsets: Array, column: TimeColumn) -> None:
    """Elapsed times that do not begin at 0 may be each stage's end, as Visbrain writes them."""
    stages = evidence.on_stages(onsets)
    others = onsets[~evidence.is_stage]
    has_events_among = ((others > stages.min()) & (others < stages.max())).any()
    # Without a heading, 0:03:00 may as well be elapsed as on the clock.
    is_early = times.start and not times.start.dates and times.start.seconds < DAY / 8
    may_be_elapsed = not times.start or (is_early and not evidence.table.headings and evidence.lists_bouts)
    first = stages.min() + (times.start.seconds if times.start else 0)
    if column.is_sure or evidence.is_given or not may_be_elapsed or has_events_among or first == 0:
        return
    step = row_step(evidence, onsets)
    if step and not evidence.lists_bouts and abs(stages.min() - step) > 1:
        return  # epochs from some way into the recording
    pick = pick_of(column, times.unit)
    readings = [f"end={pick}", f"onset={pick}"]
    if len(stages) < 8:
        readings.append(f"duration={pick}")
    name = evidence.table.name_of(column.at)
    raise evidence.doubt(
        f"the times in {name} do not begin at 0, so they could be where stages begin or end", *readings
    )


def _check_stated(evidence: Evidence, onsets: Array, column: TimeColumn, unit: str) -> None:
    """Rows that repeat a stage are epochs, and must last as long as epochs do."""
    step, stated = row_step(evidence, onsets), evidence.stated_seconds
    labels = evidence.stage_labels
    if not step or evidence.is_given or 2 * sum(a == b for a, b in pairwise(labels)) < len(labels) - 1:
        return
    name = evidence.table.name_of(column.at)
    readings = f"step={evidence.epoch_seconds:g}", f"onset={pick_of(column, unit)}"
    if stated and abs(step - stated) > 1 and stated % step:
        raise evidence.doubt(
            f"it states epochs of {stated:g} s, but the times in {name} are {step:g} s apart", *readings
        )
    if step > LONGEST_ROW_SECONDS and len(labels) > 3:
        raise evidence.doubt(f"the times in {name} are {step:g} s apart, too long for epochs", *readings)


def by_ends(
    evidence: Evidence, end: TimeColumn, duration: TimeColumn | None, date: TimeColumn | None
) -> Timing:
    """Each stage begins where the one before ended, and the first at 0."""
    times = read_moments(evidence, end, "end", date)
    evidence.warn(clock_changes.undo_clock_change(times, evidence.is_stage, None))
    ends, picks = with_gaps_filled(evidence, end, times.seconds), {"end": pick_of(end, times.unit)}
    lengths = steps_between(evidence, -ends)
    if duration:
        lengths, unit = read_durations(evidence, duration, lengths)
        picks["duration"] = pick_of(duration, unit)
        return timing_of(times, ends - np.nan_to_num(lengths), lengths, picks)
    first = int(np.nanargmin(np.where(evidence.is_stage, ends, np.nan)))
    step = None if evidence.lists_bouts else row_step(evidence, ends)
    if step:
        lengths = np.where(evidence.is_stage, step, np.nan)
    elif times.start is None or times.start.seconds < DAY / 8:
        # A clock that begins within three hours of midnight, with no start to go by, counts from zero.
        ends = ends + (times.start.seconds if times.start else 0)
        times, lengths[first] = Times(ends), ends[first]
    else:
        lengths[first] = evidence.epoch_seconds
        evidence.warn(
            Notice(
                Code.ASSUMED_READING,
                "It gives only the clock time at which each stage ends, so the first got one epoch.",
            )
        )
    return timing_of(times, ends - np.nan_to_num(lengths), lengths, picks)
