"""Time estimates against the clock, before and after a server has learned from other jobs."""

import shutil
from typing import Any

from benchmarks.measure import Bench, Row, duration, timed
from engine.importing.upkeep import add_demo
from engine.jobs import timing
from engine.jobs.kinds import KINDS
from engine.staging.presets import PRESETS
from engine.store.workspace import Workspace
from engine.support.parallel import no_progress

Job = tuple[str, dict[str, Any]]
_THREE_FOLDS = {"name": "grouped-k-fold", "folds": 3}


def _job(kind: str, preset: str, name: str | None = None, **changes: Any) -> Job:
    recipe = PRESETS[preset].recipe.changed(**changes).model_dump(mode="json")
    return kind, {"recipe": recipe} | ({"name": name} if name else {})


def _forest(trees: int) -> dict[str, Any]:
    return {"name": "random-forest", "options": {"trees": trees}}


# A job to learn from, and one to predict. No job is run twice.
_PAIRS: dict[str, tuple[Job, Job]] = {
    "`fast`, on 4 channels after 2": (
        _job("evaluate", "fast", channels=["EEG", "EOG"]),
        _job("evaluate", "fast"),
    ),
    "`best`, leaving one out after 3 folds": (
        _job("evaluate", "best", protocol=_THREE_FOLDS),
        _job("evaluate", "best"),
    ),
    "A forest, of 30 trees after 10": (
        _job("evaluate", "fast", classifier=_forest(10), calibrate=False, protocol=_THREE_FOLDS),
        _job("evaluate", "fast", classifier=_forest(30), calibrate=False, protocol=_THREE_FOLDS),
    ),
    "Selection, by SFS after mRMR": (
        _job("select", "fast", selector={"name": "mrmr"}),
        _job("select", "fast", selector={"name": "sfs"}),
    ),
    "Training, `best` after `fast`": (
        _job("train", "fast", "first", channels=["EEG", "EMG"]),
        _job("train", "best", "second", channels=["EEG", "EOG", "EMG"]),
    ),
    "Extraction, `modwt` after `hjorth`": (
        _job("extract", "fast", families=["hjorth"], channels=["EEG", "EOG"]),
        _job("extract", "fast", families=["modwt"]),
    ),
    "The learning curve, on 4 channels after 1": (
        _job("study", "fast", "learning-curve", channels=["EEG"]),
        _job("study", "fast", "learning-curve"),
    ),
}


def _carry_out(workspace: Workspace, job: Job) -> float:
    kind, arguments = job
    with timing.learning(workspace, kind, arguments):
        return timed(lambda: KINDS[kind](workspace, no_progress, **arguments))[0]


def run(bench: Bench) -> list[Row]:
    # On a small cohort first, as compiling happens once in a server's life and is no part of an estimate.
    add_demo(small := Workspace(bench.scratch / "small"), people=3, hours=0.5)
    for _, job in _PAIRS.values():
        if job[0] in ("select", "extract", "train"):
            _carry_out(small, job)
    shutil.rmtree(small.folder)

    add_demo(workspace := Workspace(bench.scratch / "demo"), people=7, hours=6)
    for lesson, _ in _PAIRS.values():
        _carry_out(workspace, lesson)
    rows = []
    for title, (_, job) in _PAIRS.items():
        before = timing.describe(workspace, *job).rough_seconds
        after = timing.expected_seconds(workspace, *job)
        seconds = _carry_out(workspace, job)
        rows.append(
            {
                "Job": title,
                "Took": duration(seconds),
                "Estimate before learning": f"{duration(before)} ({before / seconds:.2f}×)",
                "Estimate after": f"{duration(after)} ({after / seconds:.2f}×)",
            }
        )
    return rows
