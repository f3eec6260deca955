"""Placing a hypnogram on a recording's time axis."""

from dataclasses import replace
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


def on_signal_clock(hypnogram: Hypnogram, start: Clock | None, signal_seconds: float) -> Hypnogram:
    """The same hypnogram, with its times counted from the start of the signal."""
    if not (hypnogram.by_clock and hypnogram.start):
        return hypnogram
    length = len(hypnogram.stages) * hypnogram.epoch_seconds
    warnings = list(hypnogram.warnings)
    if hypnogram.start == Clock(0):
        # An undated 00:00:00 is midnight only if all the stages then fit; otherwise the times are elapsed.
        if start is None or not 0 < -start.seconds % DAY < signal_seconds - length + 1:
            return hypnogram
        warnings.append(
            Notice(
                Code.ASSUMED_READING,
                'Its first time, 00:00:00, was taken as midnight. If not, head the column "elapsed".',
            )
        )
    if start is None:
        note = Notice(
            Code.ALIGNMENT, "The recording has no start time, so the hypnogram was taken to begin with it."
        )
        return replace(hypnogram, warnings=[*hypnogram.warnings, note])
    by_time_of_day = (hypnogram.start.seconds - start.seconds) % DAY

    def overlap(shift: float) -> float:
        return min(signal_seconds, shift + length) - max(0, shift)

    # Dates are often scrubbed or a day out, so they count only where they place the stages on the signal.
    shift = max((seconds_between(start, hypnogram.start), by_time_of_day, by_time_of_day - DAY), key=overlap)
    if hypnogram.is_utc:
        zones = [shift + hours * 3600 for hours in np.arange(-14, 14.5, 0.5).tolist()]
        shift = max(
            zones, key=lambda moved: (overlap(moved) // 600, (moved - shift) % 3600 == 0, -abs(moved))
        )
        warnings.append(
            Notice(
                Code.ALIGNMENT,
                "Its times are in UTC and the recording's time zone is unknown, so the zone that lays it "
                "best on "
                "the signal was assumed.",
            )
        )
    days = [abs((a - b).days) for a in start.dates for b in hypnogram.start.dates]
    if days and min(days) > 3:
        warnings.append(
            Notice(
                Code.ALIGNMENT,
                "The hypnogram and the recording bear different dates; they were aligned by time of day.",
            )
        )
    if abs(shift) >= 1:
        warnings.append(
            Notice(
                Code.ALIGNMENT,
                f"Aligned by clock: the hypnogram begins at {format_clock(hypnogram.start.seconds)}, "
                f"{abs(shift):,.0f} s {'after' if shift > 0 else 'before'} the signal.",
            )
        )
    off, on = (None if at is None else at + shift for at in (hypnogram.lights_off, hypnogram.lights_on))
    return replace(
        hypnogram, offset=hypnogram.offset + shift, lights_off=off, lights_on=on, warnings=warnings
    )


def fit_to_grid(
    source: Path, hypnogram: Hypnogram, grid: EpochGrid, *, has_signals: bool = True
) -> Hypnogram:
    """One stage for each epoch of the grid, with any mismatch of length reported."""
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
    implied = grid.count * grid.seconds / len(hypnogram.stages)
    other_epoch = next(
        (s for s in (5, 10, 15, 20, 30) if s != grid.seconds and abs(implied / s - 1) < 0.01), None
    )
    if has_signals and other_epoch and not hypnogram.timed:
        raise EpochLengthError.of(
            source, f"{lengths}, which would match with epochs of {other_epoch} s", other_epoch
        )
    warnings = list(hypnogram.warnings)
    if abs(position - first) * grid.seconds > 1:
        warnings.append(
            Notice(
                Code.ALIGNMENT,
                f"Its epochs lie {abs(position - first) * grid.seconds:.0f} s off the first scorer's.",
            )
        )
    if lost:
        warnings.append(
            Notice(
                Code.ALIGNMENT,
                f"Length mismatch: {lengths}; that leaves out {counted(lost, 'scored epoch')} outside the "
                "signal.",
            )
        )
    elif has_signals and (spare := grid.count - first - len(hypnogram.stages)) > 0:
        warnings.append(
            Notice(
                Code.ALIGNMENT,
                f"Length mismatch: {lengths}; the signal ends with {counted(spare, 'unscored epoch')}.",
            )
        )
    origins = None if hypnogram.origins is None else shift_origins(hypnogram.origins, first, grid.count)
    return replace(hypnogram, stages=stages, origins=origins, offset=grid.offset, warnings=warnings)


def shift_stages(stages: Array, by: int, count: int) -> Array:
    """The stages moved `by` epochs later, cut or padded with unscored epochs to `count`."""
    moved = np.full(count, Stage.UNSCORED, np.int8)
    low, high = max(by, 0), min(by + len(stages), count)
    if low < high:
        moved[low:high] = stages[low - by : high - by]
    return moved


def shift_origins(origins: Array, by: int, count: int) -> Array:
    """Like `shifted`. The padding is a scorer's only where the whole scoring is."""
    moved = shift_stages(origins, by, count)
    moved[moved < 0] = Origin.MODEL if origins.any() else Origin.SCORER
    return moved


def span_around_sleep(asleep: Array, margin: int) -> tuple[int, int]:
    """From `margin` epochs before the first sleep to as many after the last; everything if there is none."""
    at = np.flatnonzero(asleep)
    if not len(at):
        return 0, len(asleep)
    return max(int(at[0]) - margin, 0), min(int(at[-1]) + 1 + margin, len(asleep))
