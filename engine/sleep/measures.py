"""Compute the measures of a sleep report.

Throughout, `stages` are (epochs,) stage codes, `seconds` is the epoch length, and the lights are in seconds
from the start of the first epoch.
"""

import numpy as np

from engine.domain.notices import Code, Notice
from engine.domain.stages import STAGE_NAMES, TASKS, Stage
from engine.recordings.alignment import DAY_LONG_HOURS
from engine.sleep.cycles import cycle_minutes
from engine.sleep.definitions import MEASURES
from engine.sleep.transitions import bout_lengths, first_long_bout, transition_counts
from engine.support.arrays import Array, run_bounds

VERSION = 4
"""Raise this whenever a measure is added or corrected, so that stores compute theirs again."""
Report = dict[str, float | None]
Ranges = dict[str, tuple[float, float]]
NO_WAKE_NOTE = Notice(
    Code.COARSE_STAGES,
    "The model distinguishes only REM from NREM, and labels any wake as one of the two. "
    "So there is no sleep time, efficiency or latency, and REM is a share of all epochs.",
)
_NO_LIGHTS_ON_NOTE = Notice(
    Code.LIGHTS_UNKNOWN,
    "The recording is day-long and has no lights-on, so the report ends at the final awakening.",
)
_NO_LIGHTS_OFF_NOTE = Notice(
    Code.LIGHTS_UNKNOWN,
    "There is no lights-off, so recording time, latency and efficiency include the day before sleep.",
)
_PERSISTENT_SLEEP_MINUTES = 10
_DEFINED_WITHOUT_WAKE = ("trt_min", "unscored_min", "rem_min", "rem_pct")
_COUNTS = ("awakenings", "cycles")


def nearest_epoch(onset: float, stages: Array, seconds: float) -> int:
    return int(np.clip(np.floor(onset / seconds + 0.5), 0, len(stages)))


def is_day_long(stages: Array, seconds: float) -> bool:
    """Return whether the hypnogram has some sleep, and is too long to be only a night."""
    return len(stages) * seconds >= DAY_LONG_HOURS * 3600 and bool((stages > 0).any())


def night_span(
    stages: Array, seconds: float, lights_off: float | None, lights_on: float | None
) -> tuple[int, int]:
    """Return the start and stop of the epochs that a report covers. Lights in the wrong order are ignored."""
    scored = np.flatnonzero(stages >= 0)
    if not len(scored):
        return 0, 0
    default_start = int(scored[0])
    default_stop = int(scored[-1]) + 1
    if is_day_long(stages, seconds):
        default_stop = int(np.flatnonzero(stages > 0)[-1]) + 1
    start = default_start if lights_off is None else nearest_epoch(lights_off, stages, seconds)
    stop = default_stop if lights_on is None else nearest_epoch(lights_on, stages, seconds)
    if start < stop:
        return start, stop
    return default_start, default_stop


def span_notes(
    stages: Array, seconds: float, lights_off: float | None, lights_on: float | None
) -> list[Notice]:
    """Return notes on where the report of a day-long recording without lights begins and ends."""
    if not is_day_long(stages, seconds):
        return []
    notes = []
    if lights_on is None:
        notes.append(_NO_LIGHTS_ON_NOTE)
    if lights_off is None:
        notes.append(_NO_LIGHTS_OFF_NOTE)
    return notes


def night_transitions(
    stages: Array, seconds: float, lights_off: float | None, lights_on: float | None, task: str
) -> Array:
    """Count the transitions between the task's classes, (from, to), in the epochs that a report covers."""
    start, stop = night_span(stages, seconds, lights_off, lights_on)
    return transition_counts(TASKS[task].encode(stages[start:stop]), len(TASKS[task].classes))


def _continuity_measures(stages: Array, seconds: float, task: str) -> Report:
    """Return the latencies, awakenings, cycles and bouts of stages that include some sleep.

    An unscored epoch ends a bout, but does not split an awakening in two.
    """
    epoch_minutes = seconds / 60
    classes = TASKS[task].classes
    asleep = np.flatnonzero(stages > 0)
    sleep_period = stages[asleep[0] : asleep[-1] + 1]
    sleep_hours = len(asleep) * seconds / 3600
    is_awake = sleep_period[sleep_period >= 0] == Stage.W
    run_starts, _ = run_bounds(is_awake)
    report: Report = {
        "sol_min": asleep[0] * epoch_minutes,
        "waso_min": (stages[asleep[0] :] == Stage.W).sum() * epoch_minutes,
        "awakenings": is_awake[run_starts].sum(),
        "spt_min": len(sleep_period) * epoch_minutes,
        "sleep_bout_min": bout_lengths(sleep_period > 0).mean() * epoch_minutes,
        "fragmentation_per_h": transition_counts(stages, len(STAGE_NAMES))[1:, Stage.W].sum() / sleep_hours,
    }
    persistent_onset = first_long_bout(stages > 0, _PERSISTENT_SLEEP_MINUTES * 60 / seconds)
    if persistent_onset is not None:
        report["lps_min"] = persistent_onset * epoch_minutes
    for name in set(STAGE_NAMES) & set(classes):
        in_stage = sleep_period == Stage[name]
        if not in_stage.any():
            continue
        report[f"{name.lower()}_bout_min"] = bout_lengths(in_stage).mean() * epoch_minutes
        if name in ("N2", "N3", "REM"):
            report[f"{name.lower()}_latency_min"] = in_stage.argmax() * epoch_minutes
    if "REM" in classes:
        cycles = cycle_minutes(sleep_period, seconds)
        report["cycles"] = len(cycles)
        if cycles:
            report["cycle_min"] = float(np.mean(cycles))
    if task == "five-stage":
        counts = transition_counts(sleep_period, len(STAGE_NAMES))
        report["stage_changes_per_h"] = (counts.sum() - counts.trace()) / sleep_hours
    return report


def _rounded(key: str, value: float | None) -> float | None:
    if value is None:
        return None
    if key in _COUNTS:
        return int(value)
    return round(float(value), 3)


def sleep_report(
    stages: Array,
    seconds: float,
    lights_off: float | None = None,
    lights_on: float | None = None,
    task: str = "five-stage",
) -> Report:
    """Return every measure, with None where it is undefined. The lights are moved to the nearest epoch."""
    start, stop = night_span(stages, seconds, lights_off, lights_on)
    stages = stages[start:stop]
    epoch_minutes = seconds / 60
    n_asleep = int(np.count_nonzero(stages > 0))
    report: Report = dict.fromkeys(MEASURES) | {
        "trt_min": len(stages) * epoch_minutes,
        "tst_min": n_asleep * epoch_minutes,
        "w_min": (stages == Stage.W).sum() * epoch_minutes,
        "unscored_min": (stages < 0).sum() * epoch_minutes,
    }
    if len(stages):
        report["sleep_efficiency_pct"] = 100 * n_asleep / len(stages)
    if n_asleep:
        report |= _continuity_measures(stages, seconds, task)
    for name in set(STAGE_NAMES[1:]) & set(TASKS[task].classes):
        count = (stages == Stage[name]).sum()
        report[f"{name.lower()}_min"] = count * epoch_minutes
        if n_asleep:
            report[f"{name.lower()}_pct"] = 100 * count / n_asleep
    if "W" not in TASKS[task].classes:
        report = dict.fromkeys(MEASURES) | {key: report[key] for key in _DEFINED_WITHOUT_WAKE}
    return {key: _rounded(key, value) for key, value in report.items()}
