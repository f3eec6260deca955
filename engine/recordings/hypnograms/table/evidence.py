"""What the readings of a table's times share: the evidence, the result, and measures of fit."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from engine.domain.notices import Notice
from engine.recordings.clock import DAY, Clock
from engine.recordings.errors import ColumnsError
from engine.recordings.hypnograms.table.clock_times import Times
from engine.recordings.hypnograms.table.options import Pick
from engine.recordings.hypnograms.table.structure import Table
from engine.recordings.hypnograms.table.time_columns import TimeColumn
from engine.support.arrays import Array

HOUR = 3600
LONGEST_ROW_SECONDS = 60
CLOCK_UNITS = ("clock", "elapsed", "mm:ss")


@dataclass
class Timing:
    onsets: Array
    """(rows,) seconds, or epochs from 0; missing for a row that has no time, and is passed over."""
    lengths: Array | None = None
    in_epochs: bool = False
    epoch_seconds: float | None = None
    start: Clock | None = None
    is_utc: bool = False
    picks: dict[str, Pick] = field(default_factory=dict)


@dataclass
class Evidence:
    """What is known of a table besides its times."""

    table: Table
    labels: list[str]
    is_stage: Array
    """(rows,) false for other events."""
    stated_seconds: float | None
    wanted_seconds: float | None
    signal_seconds: float | None
    is_given: bool
    """The user chose the columns of times, or no row is a stage, so nothing is asked about them."""

    @property
    def epoch_seconds(self) -> float:
        return self.stated_seconds or self.wanted_seconds or 30

    @property
    def usual_epochs(self) -> list[float]:
        return list(dict.fromkeys([self.epoch_seconds, 30, 20]))

    @property
    def stage_labels(self) -> list[str]:
        return [label for label, is_stage in zip(self.labels, self.is_stage, strict=True) if is_stage]

    @property
    def lists_bouts(self) -> bool:
        """No stage follows itself, so a row is likely a bout and not an epoch."""
        labels = self.stage_labels
        return len(labels) > 1 and all(a != b for a, b in pairwise(labels))

    def doubt(self, cause: str, *readings: str) -> ColumnsError:
        error = ColumnsError(self.table.path, cause, "")
        error.readings = readings
        return error

    def warn(self, text: Notice | None) -> None:
        if text:
            self.table.warnings.append(text)

    def on_stages(self, values: Array) -> Array:
        """The (rows,) values of the stages' rows that have one."""
        return values[self.is_stage & ~np.isnan(values)]


def pick_of(column: TimeColumn, unit: str | None = None) -> Pick:
    return Pick(str(column.at + 1), unit)


def steps_between(evidence: Evidence, onsets: Array) -> Array:
    """(rows,) from each stage's onset to the next stage's; missing for the last, and for other events."""
    rows = np.flatnonzero(evidence.is_stage & ~np.isnan(onsets))
    rows = rows[np.argsort(onsets[rows], kind="stable")]
    steps = np.full(len(onsets), np.nan)
    steps[rows[:-1]] = np.diff(onsets[rows])
    return steps


def share_meeting(evidence: Evidence, lengths: Array, steps: Array) -> float:
    """The share of stages that end where the next begins; 0 if there is nothing to compare."""
    apart = evidence.on_stages(np.abs(lengths - steps))
    return float(np.mean(apart <= min(1.5, evidence.epoch_seconds / 5))) if len(apart) else 0.0


def row_step(evidence: Evidence, onsets: Array) -> float | None:
    """The step between rows, if there is one for every epoch."""
    steps = evidence.on_stages(steps_between(evidence, onsets))
    if not len(steps):
        return None
    usual = float(np.median(steps))
    return usual if usual > 0 and np.mean(np.abs(steps - usual) <= usual / 20) > 0.7 else None


def timing_of(times: Times, onsets: Array, lengths: Array | None, picks: dict[str, Pick]) -> Timing:
    """On a clock, the file's zero is its earliest row."""
    start = times.start
    if start and (first := float(np.nanmin(onsets))):
        onsets, start = onsets - first, Clock((start.seconds + first) % DAY, start.dates)
    return Timing(onsets, lengths, start=start, is_utc=times.is_utc, picks=picks)
