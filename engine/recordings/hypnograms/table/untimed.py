"""Time rows that only follow one another: bare lists of stages, and bouts with just their durations."""

from itertools import pairwise

import numpy as np

from engine.domain.notices import Code, Notice
from engine.recordings import limits
from engine.recordings.clock import DAY, HOUR
from engine.recordings.hypnograms.table.evidence import Evidence, RowTiming
from engine.recordings.hypnograms.table.numeric_times import bouts_are_multiples
from engine.recordings.hypnograms.table.time_columns import TimeColumn
from engine.recordings.hypnograms.table.time_units import read_durations
from engine.support.errors import InputError
from engine.support.words import counted


def time_by_row_order(evidence: Evidence, step: float | None = None) -> RowTiming:
    """Time each row as one epoch, unless the rows are clearly seconds."""
    lines = evidence.table.lines
    n_rows = len(evidence.labels)
    n_skipped = lines[-1] - lines[0] + 1 - n_rows
    is_double_spaced = n_skipped == n_rows - 1
    if n_skipped and not is_double_spaced:
        skipped = counted(n_skipped, "blank or comment line")
        text = f"The stages are interrupted by {skipped}, not counted as epochs."
        evidence.warn(Notice(Code.CONTENT_SKIPPED, text))
    step = step or evidence.stated_seconds or step_of_bare_list(evidence)
    return RowTiming(np.arange(n_rows, dtype=float), in_epochs=True, epoch_seconds=step)


def step_of_bare_list(evidence: Evidence) -> float | None:
    """Return 1 if each row is a second and None if it is an epoch. Ask if it could be either."""
    labels = evidence.labels
    epoch_seconds = evidence.epoch_seconds
    signal_seconds = evidence.signal_seconds
    length_as_epochs = len(labels) * epoch_seconds
    if signal_seconds and abs(length_as_epochs - signal_seconds) < 0.1 * signal_seconds:
        return None
    fits_signal_as_seconds = signal_seconds and abs(len(labels) - signal_seconds) <= 2 * epoch_seconds < len(
        labels
    )
    if fits_signal_as_seconds or (
        length_as_epochs >= DAY and bouts_are_multiples(labels, epoch_seconds, min_bouts=4)
    ):
        evidence.assume("The file was read as one value per second.")
        return 1
    changes = np.flatnonzero([label != following for label, following in pairwise(labels)])
    has_varied_bouts = len(set(np.diff(changes))) > 2
    may_be_seconds = (
        epoch_seconds >= 20 and has_varied_bouts and bouts_are_multiples(labels, epoch_seconds, min_bouts=6)
    )
    if may_be_seconds or length_as_epochs > limits.MAX_HOURS * HOUR:
        cause = f"its {len(labels):,} rows could be seconds or epochs"
        raise evidence.question(cause, "step=1", f"step={epoch_seconds:g}")
    return None


def time_by_durations(evidence: Evidence, duration: TimeColumn) -> RowTiming:
    """Time the rows by adding up their durations."""
    values = evidence.of_stages(duration.numbers)
    if not evidence.trusts_times and len(values) > 5 and (np.diff(values) > 0).all():
        ref = duration.ref(duration.unit)
        cause = f"the durations in {evidence.describe(duration)} only grow, so they could be ends"
        raise evidence.question(cause, f"end={ref}", f"duration={ref}")
    durations, unit = read_durations(evidence, duration)
    missing = np.flatnonzero(np.isnan(durations) & evidence.is_stage)
    if len(missing):
        raise InputError(
            evidence.table.path,
            f"line {evidence.table.lines[missing[0]]} has no readable duration, and later rows depend on it",
            "Correct that line.",
        )
    durations = np.nan_to_num(durations)
    return RowTiming(np.cumsum(durations) - durations, durations, columns={"duration": duration.ref(unit)})
