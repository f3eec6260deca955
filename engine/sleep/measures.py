"""The numbers of a sleep report."""

import numpy as np

from engine.domain.notices import Code, Notice
from engine.domain.stages import STAGE_NAMES, TASKS, Stage
from engine.recordings.alignment import DAY_LONG_HOURS
from engine.sleep.cycles import cycle_minutes
from engine.sleep.definitions import MEASURES
from engine.sleep.transitions import bout_lengths, first_lasting, transition_counts
from engine.support.arrays import Array, run_bounds

VERSION = 4
"""Raised whenever a measure is added or corrected, so that stores work theirs out again."""
Report = dict[str, float | None]
_PERSISTENT_MINUTES = 10
_WITHOUT_WAKE = ("trt_min", "unscored_min", "rem_min", "rem_pct")
"""All that can be said of a scoring that does not know wake."""


def _nearest_epoch(at: float, stages: Array, seconds: float) -> int:
    return int(np.clip(np.floor(at / seconds + 0.5), 0, len(stages)))


def is_day_long(stages: Array, seconds: float) -> bool:
    return len(stages) * seconds >= DAY_LONG_HOURS * 3600 and bool((stages > 0).any())


def night_span(
    stages: Array, seconds: float, lights_off: float | None, lights_on: float | None
) -> tuple[int, int]:
    """The epochs of (epochs,) stages that a report covers. Lights that make no sense bound nothing."""
    scored = np.flatnonzero(stages >= 0)
    if not len(scored):
        return 0, 0
    first, last = int(scored[0]), int(scored[-1]) + 1
    if is_day_long(stages, seconds):
        last = int(np.flatnonzero(stages > 0)[-1]) + 1
    start = first if lights_off is None else _nearest_epoch(lights_off, stages, seconds)
    stop = last if lights_on is None else _nearest_epoch(lights_on, stages, seconds)
    return (start, stop) if start < stop else (first, last)


def span_notes(
    stages: Array, seconds: float, lights_off: float | None, lights_on: float | None
) -> list[Notice]:
    """What a reader must know about where the report begins and ends."""
    notes = []
    if is_day_long(stages, seconds) and lights_on is None:
        notes.append(
            Notice(
                Code.LIGHTS_UNKNOWN,
                "The recording is day-long and has no lights-on, so the report ends at the final awakening.",
            )
        )
    if is_day_long(stages, seconds) and lights_off is None:
        notes.append(
            Notice(
                Code.LIGHTS_UNKNOWN,
                "It has no lights-off, so recording time, latency and efficiency include the day before "
                "sleep.",
            )
        )
    return notes


def _continuity(night: Array, seconds: float, task: str) -> Report:
    """Latencies, cycles and bouts of (epochs,) stages with some sleep. An unscored epoch ends a bout."""
    minutes, classes, asleep = seconds / 60, TASKS[task].classes, np.flatnonzero(night > 0)
    period, hours = night[asleep[0] : asleep[-1] + 1], len(asleep) * seconds / 3600
    persistent = first_lasting(night > 0, _PERSISTENT_MINUTES * 60 / seconds)
    report: Report = {
        "spt_min": len(period) * minutes,
        "lps_min": None if persistent is None else persistent * minutes,
        "sleep_bout_min": bout_lengths(period > 0).mean() * minutes,
        "fragmentation_per_h": transition_counts(night, len(STAGE_NAMES))[1:, Stage.W].sum() / hours,
    }
    for name in set(STAGE_NAMES) & set(classes):
        if (holds := period == Stage[name]).any():
            report[f"{name.lower()}_bout_min"] = bout_lengths(holds).mean() * minutes
            if name in ("N2", "N3", "REM"):
                report[f"{name.lower()}_latency_min"] = holds.argmax() * minutes
    if "REM" in classes:
        cycles = cycle_minutes(period, seconds)
        report["cycles"], report["cycle_min"] = len(cycles), float(np.mean(cycles)) if cycles else None
    if task == "five-stage":
        counts = transition_counts(period, len(STAGE_NAMES))
        report["stage_changes_per_h"] = (counts.sum() - counts.trace()) / hours
    return report


def night_transitions(
    stages: Array, seconds: float, lights_off: float | None, lights_on: float | None, task: str
) -> Array:
    """(from, to) counts between the task's classes, over the epochs that the report covers."""
    night = stages[slice(*night_span(stages, seconds, lights_off, lights_on))]
    return transition_counts(TASKS[task].encode(night), len(TASKS[task].classes))


def _rounded(key: str, value: float | None) -> float | None:
    if value is None:
        return None
    return int(value) if key in ("awakenings", "cycles") else round(float(value), 3)


def sleep_report(
    stages: Array,
    seconds: float,
    lights_off: float | None = None,
    lights_on: float | None = None,
    task: str = "five-stage",
) -> Report:
    """`stages` are (epochs,). Lights are in seconds from the first epoch, and go to the nearest epoch."""
    night = stages[slice(*night_span(stages, seconds, lights_off, lights_on))]
    minutes, asleep = seconds / 60, np.flatnonzero(night > 0)
    report: Report = dict.fromkeys(MEASURES) | {
        "trt_min": len(night) * minutes,
        "tst_min": len(asleep) * minutes,
        "sleep_efficiency_pct": 100 * len(asleep) / len(night) if len(night) else None,
        "w_min": (night == Stage.W).sum() * minutes,
        "unscored_min": (night < 0).sum() * minutes,
    }
    if len(asleep):
        period = night[asleep[0] : asleep[-1] + 1]
        awake = period[period >= 0] == Stage.W
        report["sol_min"] = asleep[0] * minutes
        report["waso_min"] = (night[asleep[0] :] == Stage.W).sum() * minutes
        report["awakenings"] = awake[run_bounds(awake)[0]].sum()
        report |= _continuity(night, seconds, task)
    for name in set(STAGE_NAMES[1:]) & set(TASKS[task].classes):
        count = (night == Stage[name]).sum()
        report[f"{name.lower()}_min"] = count * minutes
        report[f"{name.lower()}_pct"] = 100 * count / len(asleep) if len(asleep) else None
    if "W" not in TASKS[task].classes:
        report = {key: value if key in _WITHOUT_WAKE else None for key, value in report.items()}
    return {key: _rounded(key, value) for key, value in report.items()}
