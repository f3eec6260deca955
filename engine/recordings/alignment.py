"""Place a hypnogram on a recording's time axis."""

from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from engine.domain.notices import Code, Notice
from engine.domain.stages import Origin, Stage
from engine.recordings.clock import DAY, Clock, format_clock, seconds_between
from engine.recordings.epoch_grid import EpochGrid
from engine.recordings.errors import EpochLengthError
from engine.recordings.hypnograms import Hypnogram
from engine.support.arrays import Array
from engine.support.errors import InputError
from engine.support.words import counted

DAY_LONG_HOURS = 16
WAKE_MARGIN_SECONDS = 30 * 60

_TIME_ZONE_HOURS = np.arange(-14, 14.5, 0.5).tolist()
_OVERLAP_STEP_SECONDS = 600
_MAX_DAYS_APART = 3
_USUAL_EPOCH_SECONDS = (5, 10, 15, 20, 30)
_LENGTH_TOLERANCE = 0.01


def on_signal_clock(hypnogram: Hypnogram, start: Clock | None, signal_seconds: float) -> Hypnogram:
    """Return the hypnogram with its times counted from the start of the signal."""
    if not (hypnogram.by_clock and hypnogram.start):
        return hypnogram
    length = len(hypnogram.stages) * hypnogram.epoch_seconds
    warnings = list(hypnogram.warnings)

    def warn(text: str, code: Code = Code.ALIGNMENT) -> None:
        warnings.append(Notice(code, text))

    def overlap(shift: float) -> float:
        return min(signal_seconds, shift + length) - max(0, shift)

    if hypnogram.start == Clock(0):
        # An undated 00:00:00 is midnight only if all the stages then fit; otherwise the times are elapsed.
        if start is None or not 0 < -start.seconds % DAY < signal_seconds - length + 1:
            return hypnogram
        warn(
            'Its first time, 00:00:00, was taken as midnight. If not, head the column "elapsed".',
            Code.ASSUMED_READING,
        )
    if start is None:
        warn("The recording has no start time, so the hypnogram was taken to begin with it.")
        return replace(hypnogram, warnings=warnings)

    # Dates are often scrubbed or a day out, so they count only where they place the stages on the signal.
    by_date = seconds_between(start, hypnogram.start)
    by_time_of_day = (hypnogram.start.seconds - start.seconds) % DAY
    shift = max((by_date, by_time_of_day, by_time_of_day - DAY), key=overlap)
    if hypnogram.is_utc:
        in_utc = shift

        def fit(candidate: float) -> tuple[float, bool, float]:
            is_whole_hours = (candidate - in_utc) % 3600 == 0
            return overlap(candidate) // _OVERLAP_STEP_SECONDS, is_whole_hours, -abs(candidate)

        shift = max((in_utc + hours * 3600 for hours in _TIME_ZONE_HOURS), key=fit)
        warn(
            "Its times are in UTC and the recording's time zone is unknown, so the zone that lays it "
            "best on the signal was assumed."
        )
    days_apart = [abs((a - b).days) for a, b in product(start.dates, hypnogram.start.dates)]
    if days_apart and min(days_apart) > _MAX_DAYS_APART:
        warn("The hypnogram and the recording bear different dates; they were aligned by time of day.")
    if abs(shift) >= 1:
        direction = "after" if shift > 0 else "before"
        warn(
            f"Aligned by clock: the hypnogram begins at {format_clock(hypnogram.start.seconds)}, "
            f"{abs(shift):,.0f} s {direction} the signal."
        )
    return replace(
        hypnogram,
        offset=hypnogram.offset + shift,
        lights_off=_shift_time(hypnogram.lights_off, shift),
        lights_on=_shift_time(hypnogram.lights_on, shift),
        warnings=warnings,
    )


def _shift_time(seconds: float | None, shift: float) -> float | None:
    return None if seconds is None else seconds + shift


def fit_to_grid(
    source: Path, hypnogram: Hypnogram, grid: EpochGrid, *, has_signals: bool = True
) -> Hypnogram:
    """Return the hypnogram with one stage for each epoch of the grid, and a warning of any mismatch."""
    position = (hypnogram.offset - grid.offset) / grid.seconds
    first = round(position)
    stages = shift_stages(hypnogram.stages, first, grid.count)
    scored = int((hypnogram.stages >= 0).sum())
    lost = scored - int((stages >= 0).sum())
    lengths = (
        f"the hypnogram has {len(hypnogram.stages):,} epochs of {grid.seconds:g} s and the signal "
        f"{grid.count:,}"
    )
    if lost == scored:
        raise InputError(
            source,
            "its stages lie wholly outside the recording's time",
            "Check that it belongs to this recording, and both start times.",
        )
    if has_signals and not hypnogram.timed:
        implied_seconds = grid.count * grid.seconds / len(hypnogram.stages)
        for seconds in _USUAL_EPOCH_SECONDS:
            if seconds != grid.seconds and abs(implied_seconds / seconds - 1) < _LENGTH_TOLERANCE:
                raise EpochLengthError.of(
                    source, f"{lengths}, which would match with epochs of {seconds} s", seconds
                )

    mismatches = []
    seconds_off_grid = abs(position - first) * grid.seconds
    if seconds_off_grid > 1:
        mismatches.append(f"Its epochs lie {seconds_off_grid:.0f} s off the first scorer's.")
    unscored_at_end = grid.count - first - len(hypnogram.stages)
    if lost:
        mismatches.append(
            f"Length mismatch: {lengths}; that leaves out {counted(lost, 'scored epoch')} outside the signal."
        )
    elif has_signals and unscored_at_end > 0:
        mismatches.append(
            f"Length mismatch: {lengths}; the signal ends with {counted(unscored_at_end, 'unscored epoch')}."
        )
    warnings = [*hypnogram.warnings, *(Notice(Code.ALIGNMENT, text) for text in mismatches)]
    origins = hypnogram.origins
    if origins is not None:
        origins = shift_origins(origins, first, grid.count)
    return replace(hypnogram, stages=stages, origins=origins, offset=grid.offset, warnings=warnings)


def shift_stages(stages: Array, by: int, count: int) -> Array:
    """Return the stages moved `by` epochs later, and cut or padded with unscored epochs to (count,)."""
    shifted = np.full(count, Stage.UNSCORED, np.int8)
    first = max(by, 0)
    stop = min(by + len(stages), count)
    if first < stop:
        shifted[first:stop] = stages[first - by : stop - by]
    return shifted


def padding_origin(origins: Array) -> Origin:
    """Return the origin of unscored epochs that are added to a scoring: a scorer's only in a scorer's."""
    if Origin.SCORER in origins and Origin.MODEL not in origins:
        return Origin.SCORER
    return Origin.MODEL


def shift_origins(origins: Array, by: int, count: int) -> Array:
    """Shift origins as `shift_stages` does stages."""
    shifted = shift_stages(origins, by, count)
    shifted[shifted < 0] = padding_origin(origins)
    return shifted


def span_around_sleep(asleep: Array, margin: int) -> tuple[int, int]:
    """Return the span from `margin` epochs before the first sleep to as many after the last.

    `asleep` is (epochs,) bool. If no epoch is asleep, the span is the whole recording.
    """
    sleep_epochs = np.flatnonzero(asleep)
    if not len(sleep_epochs):
        return 0, len(asleep)
    first = max(int(sleep_epochs[0]) - margin, 0)
    stop = min(int(sleep_epochs[-1]) + 1 + margin, len(asleep))
    return first, stop
