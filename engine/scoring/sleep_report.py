"""The numbers of a sleep report, each with its definition."""

import numpy as np
import pandas as pd

from engine.arrays import Array, runs
from engine.evaluation.runs import Run
from engine.recordings.hypnograms import Hypnogram
from engine.stages import STAGE_NAMES, TASKS, Stage
from engine.store.records import Scoring
from engine.workspace import Workspace

Report = dict[str, float | None]
MEASURES = {
    "trt_min": (
        "Recording time",
        "min",
        "Lights-off to lights-on; where unknown, the first or last scored epoch.",
    ),
    "tst_min": ("Total sleep time", "min", "All epochs of N1, N2, N3 and REM within the recording time."),
    "sleep_efficiency_pct": ("Sleep efficiency", "%", "Total sleep time as a share of recording time."),
    "sol_min": ("Sleep latency", "min", "The start of the recording time to the first epoch of any sleep."),
    "rem_latency_min": ("REM latency", "min", "Sleep onset to the first epoch of REM."),
    "waso_min": ("Wake after sleep onset", "min", "All wake from sleep onset through to lights-on."),
    "awakenings": ("Awakenings", "", "Spells of wake after which sleep resumes."),
    "w_min": ("Wake", "min", "All wake within the recording time."),
    **{
        f"{name.lower()}_{key}": (name + suffix, unit, definition.format(name))
        for name in STAGE_NAMES[1:]
        for key, suffix, unit, definition in (
            ("min", "", "min", "Time in {}."),
            ("pct", " share", "%", "{} as a share of total sleep time."),
        )
    },
    "unscored_min": ("Unscored", "min", "Movement, artefact and gaps within the recording time."),
}


def sleep_report(
    stages: Array,
    seconds: float,
    lights_off: float | None = None,
    lights_on: float | None = None,
    task: str = "five-stage",
) -> Report:
    """Lights are in seconds from the first epoch, and are taken to the nearest epoch."""
    scored = np.flatnonzero(stages >= 0)
    first, last = (int(scored[0]), int(scored[-1]) + 1) if len(scored) else (0, 0)
    start = (
        first if lights_off is None else int(np.clip(np.floor(lights_off / seconds + 0.5), 0, len(stages)))
    )
    stop = last if lights_on is None else int(np.clip(np.floor(lights_on / seconds + 0.5), 0, len(stages)))
    night = (
        stages[start:stop] if start < stop else stages[first:last]
    )  # lights that make no sense bound nothing
    minutes, asleep, rem = seconds / 60, np.flatnonzero(night > 0), np.flatnonzero(night == Stage.REM)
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
        report["awakenings"] = awake[runs(awake)[0]].sum()
        report["rem_latency_min"] = (rem[0] - asleep[0]) * minutes if len(rem) else None
    for name in set(STAGE_NAMES[1:]) & set(TASKS[task].classes):
        count = (night == Stage[name]).sum()
        report[f"{name.lower()}_min"] = count * minutes
        report[f"{name.lower()}_pct"] = 100 * count / len(asleep) if len(asleep) else None
    return {
        key: None if value is None else int(value) if key == "awakenings" else round(float(value), 3)
        for key, value in report.items()
    }


def report_of_scoring(scoring: Scoring, seconds: float) -> Report:
    return sleep_report(
        scoring.stages, seconds, scoring.head.lights_off, scoring.head.lights_on, scoring.head.task
    )


def report_of_hypnogram(hypnogram: Hypnogram) -> Report:
    off, on = (
        None if at is None else at - hypnogram.offset for at in (hypnogram.lights_off, hypnogram.lights_on)
    )
    return sleep_report(hypnogram.stages, hypnogram.epoch_seconds, off, on, hypnogram.task)


def report_table(report: Report) -> pd.DataFrame:
    return pd.DataFrame(
        [
            (
                label,
                "none" if report[key] is None else f"{report[key]:.{1 if unit else 0}f} {unit}".strip(),
                definition,
            )
            for key, (label, unit, definition) in MEASURES.items()
        ],
        columns=["Measure", "Value", "Definition"],
    )


def automatic_against_scored(workspace: Workspace, run: Run) -> pd.DataFrame:
    """Each night's measures by the scorer and by the run, over the same epochs, for Bland-Altman plots."""
    task, seconds = run.recipe.task, run.saved.details["epoch_seconds"]
    references = {entry["id"]: entry["scoring"] for entry in run.saved.details["recordings"]}
    rows = []
    for night in [] if run.recipe.protocol.name == "epoch-split" or task == "rem-nrem" else run.predictions:
        reference = workspace.store.scorings.all().get(references[night.recording])
        lights = (reference.head.lights_off, reference.head.lights_on) if reference else (None, None)
        off, on = (None if at is None else at - night.epochs[0] * seconds for at in lights)
        scored, automatic = (
            sleep_report(TASKS[task].decode(np.where(night.scored >= 0, labels, -1)), seconds, off, on, task)
            for labels in (night.scored, night.predicted)
        )
        rows += [
            (night.recording, key, scored[key], automatic[key])
            for key in MEASURES
            if scored[key] is not None
            and automatic[key] is not None
            and key not in ("trt_min", "unscored_min")
        ]
    return pd.DataFrame(rows, columns=["recording", "measure", "scored", "automatic"])
