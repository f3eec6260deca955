"""Define the input and the result that all ways of timing a table's rows share."""

from dataclasses import dataclass, field
from itertools import compress, pairwise

import numpy as np

from engine.domain.notices import Code, Notice
from engine.recordings.clock import DAY, Clock
from engine.recordings.errors import ColumnsError
from engine.recordings.hypnograms.table.clock_times import ParsedTimes
from engine.recordings.hypnograms.table.options import ColumnRef
from engine.recordings.hypnograms.table.structure import StageTable
from engine.recordings.hypnograms.table.time_columns import TimeColumn
from engine.support.arrays import Array

MAX_ROW_SECONDS = 60
"""A row that lasts longer than this is a bout, not an epoch."""
CLOCK_UNITS = ("clock", "elapsed", "mm:ss")


@dataclass
class RowTiming:
    """Say when each row begins and how long it lasts, in seconds, or in epochs from 0 if `in_epochs`."""

    onsets: Array
    """The shape is (rows,), with NaN for a row that has no time and is skipped."""
    durations: Array | None = None
    in_epochs: bool = False
    epoch_seconds: float | None = None
    start: Clock | None = None
    is_utc: bool = False
    columns: dict[str, ColumnRef] = field(default_factory=dict)
    """These are the columns that were used, by their role."""


@dataclass
class Evidence:
    """Hold what is known about a table apart from its times, with the tests of how well times fit it."""

    table: StageTable
    labels: list[str]
    is_stage: Array
    """This (rows,) mask is false for events other than stages."""
    stated_seconds: float | None
    """This is the epoch length that the file states."""
    requested_seconds: float | None
    """This is the epoch length that the user asks for."""
    signal_seconds: float | None
    trusts_times: bool
    """Nothing is asked about the times, as the user chose their columns or no row is a stage."""

    @property
    def epoch_seconds(self) -> float:
        return self.stated_seconds or self.requested_seconds or 30

    @property
    def epoch_lengths(self) -> list[float]:
        """Return the epoch lengths to consider, the most likely first."""
        return list(dict.fromkeys([self.epoch_seconds, 30, 20]))

    @property
    def stage_labels(self) -> list[str]:
        return list(compress(self.labels, self.is_stage))

    @property
    def lists_bouts(self) -> bool:
        """Return whether no stage follows itself, so that a row is probably a bout and not an epoch."""
        labels = self.stage_labels
        return len(labels) > 1 and all(label != following for label, following in pairwise(labels))

    def describe(self, column: TimeColumn) -> str:
        """Return a column's name for a message."""
        return self.table.describe(column.index)

    def question(self, cause: str, *readings: str) -> ColumnsError:
        """Return the error that asks the user to choose among these values of --columns."""
        return ColumnsError.between(self.table.path, cause, *readings)

    def warn(self, warning: Notice | None) -> None:
        if warning:
            self.table.warnings.append(warning)

    def assume(self, text: str) -> None:
        """Warn that one of several possible readings was chosen."""
        self.warn(Notice(Code.ASSUMED_READING, text))

    def of_stages(self, values: Array) -> Array:
        """Return those of the (rows,) values that belong to a stage and are not NaN."""
        return values[self.is_stage & ~np.isnan(values)]

    def steps_to_next(self, onsets: Array) -> Array:
        """Return the time from each stage to the next, (rows,), with NaN for the last and other events."""
        rows = np.flatnonzero(self.is_stage & ~np.isnan(onsets))
        rows = rows[np.argsort(onsets[rows], kind="stable")]
        steps = np.full(len(onsets), np.nan)
        steps[rows[:-1]] = np.diff(onsets[rows])
        return steps

    def share_contiguous(self, durations: Array, steps: Array) -> float:
        """Return the share of stages that end where the next begins, or 0 if there is nothing to compare."""
        gaps = self.of_stages(np.abs(durations - steps))
        if not len(gaps):
            return 0.0
        return float(np.mean(gaps <= min(1.5, self.epoch_seconds / 5)))

    def regular_step(self, onsets: Array) -> float | None:
        """Return the step between rows if most are the same, as when each epoch has a row."""
        steps = self.of_stages(self.steps_to_next(onsets))
        if not len(steps):
            return None
        median = float(np.median(steps))
        if median > 0 and np.mean(np.abs(steps - median) <= median / 20) > 0.7:
            return median
        return None


def timing_on_clock(
    times: ParsedTimes, onsets: Array, durations: Array | None, columns: dict[str, ColumnRef]
) -> RowTiming:
    """Return the timing of these onsets. If `times` are clock times, the earliest row becomes time zero."""
    start = times.start
    if start:
        earliest = float(np.nanmin(onsets))
        if earliest:
            onsets = onsets - earliest
            start = Clock((start.seconds + earliest) % DAY, start.dates)
    return RowTiming(onsets, durations, start=start, is_utc=times.is_utc, columns=columns)
