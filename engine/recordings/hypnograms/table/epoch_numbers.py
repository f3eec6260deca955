"""Tables that number their epochs, and those numbers as a check on the times beside them."""

from dataclasses import replace

import numpy as np

from engine.domain.notices import Code, Notice
from engine.recordings.hypnograms.table.clock_times import Times
from engine.recordings.hypnograms.table.evidence import (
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
from engine.recordings.hypnograms.table.options import Pick
from engine.recordings.hypnograms.table.time_columns import TimeColumn
from engine.recordings.hypnograms.table.time_units import read_durations, with_gaps_filled
from engine.recordings.hypnograms.table.untimed import by_durations, step_of_a_list
from engine.support.arrays import Array


def onsets_that_count_epochs(
    evidence: Evidence,
    onset: TimeColumn,
    epoch: TimeColumn | None,
    end: TimeColumn | None,
    duration: TimeColumn | None,
) -> Timing | None:
    """For onsets whose own values do not show a unit, where another column does."""
    steps = steps_between(evidence, onset.numbers)
    if epoch and epoch.is_sure:
        return by_epoch_numbers(evidence, epoch, None, duration)
    if end and share_meeting(evidence, (end.numbers - onset.numbers + 1) * 30, steps * 30) > 0.9:
        return by_epoch_numbers(evidence, onset, end, None)  # only a count ends one before the next begins
    is_in_seconds = duration and not duration.has_clocks and duration.unit in (None, "s")
    if (
        duration
        and is_in_seconds
        and share_meeting(evidence, duration.numbers, steps * evidence.epoch_seconds) > 0.9
    ):
        return by_epoch_numbers(evidence, onset, None, duration)
    return None


def checked_by_epochs(
    evidence: Evidence, times: Times, onset: TimeColumn, epoch: TimeColumn, lengths: Array | None
) -> Timing | None:
    """None if the times can be trusted. Otherwise the epoch numbers lead, or the user is asked."""
    rows = np.flatnonzero(evidence.is_stage & ~np.isnan(times.seconds) & ~np.isnan(epoch.numbers))
    rows = rows[np.argsort(epoch.numbers[rows], kind="stable")]
    numbers, seconds = epoch.numbers[rows], times.seconds[rows]
    if len(rows) < 2 or not np.ptp(numbers):
        return None
    counts_rows = (np.diff(numbers) == 1).all()
    span = min(len(rows) - 1, 20 if times.lacks_seconds else 1)
    rates = (seconds[span:] - seconds[:-span]) / np.maximum(numbers[span:] - numbers[:-span], 1)
    length = float(np.median(rates))
    if times.lacks_seconds:
        length = min([*evidence.usual_epochs, 60], key=lambda each: abs(each - length))
    apart = seconds - (numbers - numbers[0]) * length
    apart -= np.median(apart)
    slack = 60 if times.lacks_seconds else max(1.5, length / 20)
    is_regular = bool(np.ptp(apart) <= slack) and 0 < length <= LONGEST_ROW_SECONDS
    if not epoch.is_sure and not is_regular:
        return None  # it merely numbers the rows
    begins_an_epoch_late = (
        counts_rows
        and numbers[0] == 1
        and not onset.is_sure
        and not times.start
        and abs(seconds[0] - length) < 1
    )
    if is_regular and not begins_an_epoch_late and not (times.lacks_seconds and np.ptp(apart) > 1):
        onset.is_sure = onset.is_sure or epoch.is_sure
        return None
    names = evidence.table.name_of(onset.at), evidence.table.name_of(epoch.at)
    wrong = np.abs(apart) > slack
    is_hour_jump = times.is_local and np.isin((np.abs(apart[wrong]) / HOUR).round(2), 1).all()
    if not is_regular and not evidence.is_given:
        if not counts_rows and wrong.sum() <= 1 and row_step(evidence, times.seconds):
            return None  # one epoch number is mistyped
        if not 0 < length <= LONGEST_ROW_SECONDS or not (
            is_hour_jump
            or (counts_rows and wrong.sum() <= max(1, len(rows) // 100) and not wrong[[0, -1]].any())
        ):
            readings = f"epoch={pick_of(epoch)}", f"onset={pick_of(onset, times.unit)}"
            raise evidence.doubt(
                f"the times in {names[0]} do not follow the epoch numbers in {names[1]}", *readings
            )
    if not is_regular:
        evidence.warn(
            Notice(
                Code.ASSUMED_READING,
                f"The times in {names[0]} do not follow the epoch numbers, which were trusted.",
            )
        )
    elif begins_an_epoch_late:
        evidence.warn(
            Notice(Code.ASSUMED_READING, f"The times in {names[0]} were taken for the ends of the epochs.")
        )
    zero = 0.0 if begins_an_epoch_late else seconds[0]
    if times.lacks_seconds and is_regular:  # the latest start that puts no epoch before its minute
        zero = float((seconds - (numbers - numbers[0]) * length).max())
    length = round(length, 1)
    onsets = zero + (with_gaps_filled(evidence, epoch, epoch.numbers) - numbers[0]) * length
    picks = {"epoch": pick_of(epoch), "onset": pick_of(onset, times.unit)}
    lengths = None if counts_rows else lengths
    return replace(timing_of(times, onsets, lengths, picks), epoch_seconds=length)


def ends_count_epochs(evidence: Evidence, epoch: TimeColumn, end: TimeColumn) -> bool:
    if end.has_clocks or end.unit:
        return False
    steps = evidence.on_stages(steps_between(evidence, epoch.numbers) - (end.numbers - epoch.numbers))
    return bool(np.isin(steps, (0, 1)).all())


def by_epoch_numbers(
    evidence: Evidence, epoch: TimeColumn, end: TimeColumn | None, duration: TimeColumn | None
) -> Timing:
    numbers = with_gaps_filled(evidence, epoch, epoch.numbers)
    known = evidence.on_stages(numbers)
    if (known < 0).any() or (known % 1).any():
        name = evidence.table.name_of(epoch.at)
        readings = (f"onset={pick_of(epoch, unit)}" for unit in ("min", "s"))
        raise evidence.doubt(f"{name} should number epochs, but not all its numbers are whole", *readings)
    steps, picks = steps_between(evidence, numbers), {"epoch": pick_of(epoch)}
    gaps = evidence.on_stages(steps)
    if not evidence.is_given and len(gaps) > 2 and not (gaps % 30).any():
        name = evidence.table.name_of(epoch.at)
        raise evidence.doubt(
            f"{name} could count epochs or seconds", f"onset={pick_of(epoch, 's')}", f"epoch={pick_of(epoch)}"
        )
    seconds, counts = evidence.stated_seconds, None
    if end:
        # The last epoch itself, unless each bout's end is the next one's first epoch.
        counts = (
            end.numbers - numbers + (share_meeting(evidence, (end.numbers - numbers) * 30, steps * 30) < 0.5)
        )
        picks["end"] = pick_of(end, "epochs")
    elif duration:
        if not epoch.is_sure and (gaps == 1).all() and len(set(duration.cells)) > 1:
            return by_durations(evidence, duration)  # it merely numbers the bouts
        counts, seconds = _epochs_of(evidence, duration, steps, picks)
    elif evidence.lists_bouts and (gaps > 1).any():
        counts = np.where(np.isnan(steps), 1, steps)
        if not evidence.is_given and not epoch.is_sure and known.min() > 1:
            raise evidence.doubt(
                "its numbers could be where stages begin or end",
                f"end={pick_of(epoch, 'epochs')}",
                f"epoch={pick_of(epoch)}",
            )
        evidence.warn(
            Notice(
                Code.ASSUMED_READING,
                "It lists changes and does not say when the last stage ends, so that got one epoch.",
            )
        )
    elif (gaps == 1).all() and not seconds:
        seconds = step_of_a_list(replace(evidence, labels=evidence.stage_labels))
    if known.min() > 1:
        evidence.warn(
            Notice(
                Code.ASSUMED_READING,
                f"The first epoch is number {known.min():g}; numbering was taken to begin at 1.",
            )
        )
    return Timing(numbers - min(known.min(), 1), counts, in_epochs=True, epoch_seconds=seconds, picks=picks)


def _epochs_of(
    evidence: Evidence, duration: TimeColumn, steps: Array, picks: dict[str, Pick]
) -> tuple[Array | None, float | None]:
    """(rows,) epochs that each bout lasts, and the epoch length that this shows. `steps` count epochs."""
    lengths, unit = read_durations(evidence, duration, steps * evidence.epoch_seconds)
    rates = evidence.on_stages(lengths / np.where(steps > 0, steps, np.nan))
    if not len(evidence.on_stages(lengths)):
        return None, evidence.stated_seconds
    seconds = round(float(np.median(rates)), 1) if len(rates) else evidence.epoch_seconds
    is_even = 1 <= seconds <= LONGEST_ROW_SECONDS and (
        not len(rates) or np.mean(np.abs(rates - seconds) < 1) > 0.5
    )
    if not is_even and not duration.is_sure:
        return None, evidence.stated_seconds
    if not is_even and not evidence.is_given:
        cause = f"the durations in {evidence.table.name_of(duration.at)} do not fit its epoch numbers"
        raise evidence.doubt(cause, f"epoch={picks['epoch']}", f"duration={pick_of(duration, unit)}")
    seconds = round(seconds) if is_even else evidence.epoch_seconds
    picks["duration"] = pick_of(duration, unit)
    return np.round(lengths / seconds), evidence.stated_seconds if unit == "epochs" else seconds
