"""Tables whose rows only follow one another: bare lists, and bouts with just their durations."""

from itertools import pairwise

import numpy as np

from engine.domain.notices import Code, Notice
from engine.recordings import limits
from engine.recordings.clock import DAY
from engine.recordings.hypnograms.table.evidence import HOUR, Evidence, Timing, pick_of
from engine.recordings.hypnograms.table.numeric_times import (
    lasts_whole_epochs,
)
from engine.recordings.hypnograms.table.time_columns import TimeColumn
from engine.recordings.hypnograms.table.time_units import read_durations
from engine.support.errors import InputError
from engine.support.words import counted


def by_order(evidence: Evidence, step: float | None = None) -> Timing:
    """Each row is an epoch, unless the rows plainly are seconds."""
    table, count = evidence.table, len(evidence.labels)
    skipped = table.lines[-1] - table.lines[0] + 1 - count
    if skipped and skipped != count - 1:
        evidence.warn(
            Notice(
                Code.CONTENT_SKIPPED,
                f"Not counted as epochs: {counted(skipped, 'blank or comment line')} among the stages.",
            )
        )
    step = step or evidence.stated_seconds or step_of_a_list(evidence)
    return Timing(np.arange(count, dtype=float), in_epochs=True, epoch_seconds=step)


def step_of_a_list(evidence: Evidence) -> float | None:
    labels, seconds, signal = evidence.labels, evidence.epoch_seconds, evidence.signal_seconds
    if signal and abs(len(labels) * seconds - signal) < 0.1 * signal:
        return None
    matches_signal = bool(signal and abs(len(labels) - signal) <= 2 * seconds < len(labels))
    is_repeated = lasts_whole_epochs(labels, seconds, 4)
    if matches_signal or (is_repeated and len(labels) * seconds >= DAY):
        evidence.warn(Notice(Code.ASSUMED_READING, "It was read as one value per second."))
        return 1
    is_too_long = len(labels) * seconds > limits.MAX_HOURS * HOUR
    changes = np.flatnonzero([a != b for a, b in pairwise(labels)])
    if is_too_long or (
        lasts_whole_epochs(labels, seconds, 6) and len(set(np.diff(changes))) > 2 and seconds >= 20
    ):
        cause = f"its {len(labels):,} rows could be seconds or epochs"
        raise evidence.doubt(cause, "step=1", f"step={seconds:g}")
    return None


def by_durations(evidence: Evidence, duration: TimeColumn) -> Timing:
    values = evidence.on_stages(duration.numbers)
    if not evidence.is_given and len(values) > 5 and (np.diff(values) > 0).all():
        name, pick = evidence.table.name_of(duration.at), pick_of(duration, duration.unit)
        raise evidence.doubt(
            f"the durations in {name} only grow, so they could be ends", f"end={pick}", f"duration={pick}"
        )
    lengths, unit = read_durations(evidence, duration)
    if len(lacking := np.flatnonzero(np.isnan(lengths) & evidence.is_stage)):
        raise InputError(
            evidence.table.path,
            f"line {evidence.table.lines[lacking[0]]} has no readable duration, and later rows hang on it",
            "Correct that line.",
        )
    lengths = np.nan_to_num(lengths)
    return Timing(np.cumsum(lengths) - lengths, lengths, picks={"duration": pick_of(duration, unit)})
