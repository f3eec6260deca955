"""Time rows by their epoch numbers, and check the times in a table against those numbers."""

from dataclasses import replace

import numpy as np

from engine.recordings.clock import HOUR
from engine.recordings.hypnograms.raw import OPEN_END_NOTE
from engine.recordings.hypnograms.table.clock_times import ParsedTimes
from engine.recordings.hypnograms.table.evidence import MAX_ROW_SECONDS, Evidence, RowTiming, timing_on_clock
from engine.recordings.hypnograms.table.options import ColumnRef
from engine.recordings.hypnograms.table.time_columns import TimeColumn
from engine.recordings.hypnograms.table.time_units import fill_missing_times, read_durations
from engine.recordings.hypnograms.table.untimed import step_of_bare_list, time_by_durations
from engine.support.arrays import Array

_NOMINAL_SECONDS = 30
"""This turns counts of epochs into seconds, for comparisons whose tolerance is in seconds."""
_ROWS_PER_RATE_WITHOUT_SECONDS = 20


def _share_contiguous_in_epochs(evidence: Evidence, counts: Array, steps: Array) -> float:
    return evidence.share_contiguous(counts * _NOMINAL_SECONDS, steps * _NOMINAL_SECONDS)


def time_unitless_onsets(
    evidence: Evidence,
    onset: TimeColumn,
    epoch: TimeColumn | None,
    end: TimeColumn | None,
    duration: TimeColumn | None,
) -> RowTiming | None:
    """Return the timing if the onsets show no unit, but another column shows that the table counts epochs."""
    steps = evidence.steps_to_next(onset.numbers)
    if epoch and epoch.is_certain:
        return time_by_epoch_numbers(evidence, epoch, None, duration)
    # Only in a count of epochs does each bout end one short of the next one's start.
    if end and _share_contiguous_in_epochs(evidence, end.numbers - onset.numbers + 1, steps) > 0.9:
        return time_by_epoch_numbers(evidence, onset, end, None)
    if duration is None or duration.has_clocks or duration.unit not in (None, "s"):
        return None
    if evidence.share_contiguous(duration.numbers, steps * evidence.epoch_seconds) > 0.9:
        return time_by_epoch_numbers(evidence, onset, None, duration)
    return None


def _seconds_per_epoch(evidence: Evidence, numbers: Array, seconds: Array, lacks_seconds: bool) -> float:
    """Estimate the epoch length from sorted epoch numbers and their times."""
    lag = 1
    if lacks_seconds:
        lag = min(len(numbers) - 1, _ROWS_PER_RATE_WITHOUT_SECONDS)
    rates = (seconds[lag:] - seconds[:-lag]) / np.maximum(numbers[lag:] - numbers[:-lag], 1)
    estimate = float(np.median(rates))
    if lacks_seconds:
        return min([*evidence.epoch_lengths, 60], key=lambda length: abs(length - estimate))
    return estimate


def check_against_epoch_numbers(
    evidence: Evidence, times: ParsedTimes, onset: TimeColumn, epoch: TimeColumn, durations: Array | None
) -> RowTiming | None:
    """Return None if the times can be trusted. Otherwise time the rows by epoch number, or ask the user."""
    rows = np.flatnonzero(evidence.is_stage & ~np.isnan(times.seconds) & ~np.isnan(epoch.numbers))
    rows = rows[np.argsort(epoch.numbers[rows], kind="stable")]
    numbers = epoch.numbers[rows]
    seconds = times.seconds[rows]
    if len(rows) < 2 or not np.ptp(numbers):
        return None
    is_consecutive = (np.diff(numbers) == 1).all()
    length = _seconds_per_epoch(evidence, numbers, seconds, times.lacks_seconds)
    is_plausible_length = 0 < length <= MAX_ROW_SECONDS
    implied_starts = seconds - (numbers - numbers[0]) * length
    residuals = implied_starts - np.median(implied_starts)
    tolerance = 60 if times.lacks_seconds else max(1.5, length / 20)
    is_regular = bool(np.ptp(residuals) <= tolerance) and is_plausible_length
    if not epoch.is_certain and not is_regular:
        return None  # The column only numbers the rows.
    starts_one_epoch_late = is_consecutive and numbers[0] == 1 and abs(seconds[0] - length) < 1
    times_are_ends = starts_one_epoch_late and not onset.is_certain and not times.start
    times_are_truncated = times.lacks_seconds and np.ptp(residuals) > 1
    if is_regular and not times_are_ends and not times_are_truncated:
        onset.is_certain = onset.is_certain or epoch.is_certain
        return None

    onset_name = evidence.describe(onset)
    if not is_regular and not evidence.trusts_times:
        is_outlier = np.abs(residuals) > tolerance
        if not is_consecutive and is_outlier.sum() <= 1 and evidence.regular_step(times.seconds):
            return None  # One epoch number is mistyped.
        is_clock_change = times.is_local and ((np.abs(residuals[is_outlier]) / HOUR).round(2) == 1).all()
        has_few_outliers = is_outlier.sum() <= max(1, len(rows) // 100) and not is_outlier[[0, -1]].any()
        has_mistyped_times = is_consecutive and has_few_outliers
        if not (is_plausible_length and (is_clock_change or has_mistyped_times)):
            raise evidence.question(
                f"the times in {onset_name} do not follow the epoch numbers in {evidence.describe(epoch)}",
                f"epoch={epoch.ref()}",
                f"onset={onset.ref(times.unit)}",
            )
    if not is_regular:
        evidence.assume(
            f"The times in {onset_name} do not follow the epoch numbers, so the numbers were used."
        )
    elif times_are_ends:
        evidence.assume(f"The times in {onset_name} were read as the ends of the epochs.")

    if times.lacks_seconds and is_regular:
        first_onset = float(implied_starts.max())  # No epoch may begin before its stated minute.
    elif times_are_ends:
        first_onset = 0.0
    else:
        first_onset = seconds[0]
    length = round(length, 1)
    onsets = first_onset + (fill_missing_times(evidence, epoch, epoch.numbers) - numbers[0]) * length
    columns = {"epoch": epoch.ref(), "onset": onset.ref(times.unit)}
    if is_consecutive:
        durations = None
    return replace(timing_on_clock(times, onsets, durations, columns), epoch_seconds=length)


def ends_count_epochs(evidence: Evidence, epoch: TimeColumn, end: TimeColumn) -> bool:
    """Return whether each row's end is the next row's epoch number, or the one before it."""
    if end.has_clocks or end.unit:
        return False
    gaps = evidence.of_stages(evidence.steps_to_next(epoch.numbers) - (end.numbers - epoch.numbers))
    return bool(np.isin(gaps, (0, 1)).all())


def time_by_epoch_numbers(
    evidence: Evidence, epoch: TimeColumn, end: TimeColumn | None, duration: TimeColumn | None
) -> RowTiming:
    """Time the rows in epochs, from the number of each row's first epoch and any end or duration."""
    name = evidence.describe(epoch)
    numbers = fill_missing_times(evidence, epoch, epoch.numbers)
    stage_numbers = evidence.of_stages(numbers)
    if (stage_numbers < 0).any() or (stage_numbers % 1).any():
        cause = f"{name} should number epochs, but not all its numbers are whole"
        raise evidence.question(cause, *epoch.readings("onset", "min", "s"))
    steps = evidence.steps_to_next(numbers)
    stage_steps = evidence.of_stages(steps)
    if not evidence.trusts_times and len(stage_steps) > 2 and not (stage_steps % 30).any():
        cause = f"{name} could count epochs or seconds"
        raise evidence.question(cause, f"onset={epoch.ref('s')}", f"epoch={epoch.ref()}")

    columns = {"epoch": epoch.ref()}
    first_number = stage_numbers.min()
    seconds = evidence.stated_seconds
    counts = None
    if end:
        counts = end.numbers - numbers
        # The end is the bout's last epoch, unless it usually equals the next bout's first.
        if _share_contiguous_in_epochs(evidence, counts, steps) < 0.5:
            counts += 1
        columns["end"] = end.ref("epochs")
    elif duration:
        if not epoch.is_certain and (stage_steps == 1).all() and len(set(duration.cells)) > 1:
            return time_by_durations(evidence, duration)  # The column only numbers the bouts.
        counts, seconds = _durations_in_epochs(evidence, duration, steps, columns)
    elif evidence.lists_bouts and (stage_steps > 1).any():
        counts = np.where(np.isnan(steps), 1, steps)
        if not evidence.trusts_times and not epoch.is_certain and first_number > 1:
            cause = "its numbers could be where stages begin or end"
            raise evidence.question(cause, f"end={epoch.ref('epochs')}", f"epoch={epoch.ref()}")
        evidence.warn(OPEN_END_NOTE)
    elif (stage_steps == 1).all() and not seconds:
        seconds = step_of_bare_list(replace(evidence, labels=evidence.stage_labels))
    if first_number > 1:
        evidence.assume(f"The first epoch is number {first_number:g}; numbering was assumed to begin at 1.")
    return RowTiming(
        numbers - min(first_number, 1), counts, in_epochs=True, epoch_seconds=seconds, columns=columns
    )


def _durations_in_epochs(
    evidence: Evidence, duration: TimeColumn, steps: Array, columns: dict[str, ColumnRef]
) -> tuple[Array | None, float | None]:
    """Return each row's number of epochs, (rows,), and the epoch length that the durations imply.

    `steps` count the epochs to the next row. The column is added to `columns` if it is used.
    """
    durations, unit = read_durations(evidence, duration, steps * evidence.epoch_seconds)
    if not len(evidence.of_stages(durations)):
        return None, evidence.stated_seconds
    rates = evidence.of_stages(durations / np.where(steps > 0, steps, np.nan))
    seconds = evidence.epoch_seconds
    rates_agree = True
    if len(rates):
        seconds = round(float(np.median(rates)), 1)
        rates_agree = bool(np.mean(np.abs(rates - seconds) < 1) > 0.5)
    if rates_agree and 1 <= seconds <= MAX_ROW_SECONDS:
        seconds = round(seconds)
    elif not duration.is_certain:
        return None, evidence.stated_seconds
    elif evidence.trusts_times:
        seconds = evidence.epoch_seconds
    else:
        cause = f"the durations in {evidence.describe(duration)} do not fit its epoch numbers"
        raise evidence.question(cause, f"epoch={columns['epoch']}", f"duration={duration.ref(unit)}")
    columns["duration"] = duration.ref(unit)
    counts = np.round(durations / seconds)
    if unit == "epochs":
        return counts, evidence.stated_seconds
    return counts, seconds
