"""Check time estimates against the clock, by formula and with the correction factor from other jobs."""

import shutil
from typing import Any

from benchmarks.measure import Bench, Row, duration, timed
from engine.domain.recipe import Recipe
from engine.importing.builtin_cohorts import add_demo
from engine.jobs import timing
from engine.jobs.kinds.analyses import EvaluateRecipe, ExtractFeatures, RunStudy, SelectFeatures
from engine.jobs.kinds.scoring import TrainModel
from engine.jobs.request import JobRequest
from engine.staging.presets import PRESETS
from engine.store.workspace import Workspace
from engine.support.parallel import no_progress

_THREE_FOLDS = {"name": "grouped-k-fold", "folds": 3}


def _recipe(preset: str, **changes: Any) -> Recipe:
    return PRESETS[preset].recipe.changed(**changes)


def _forest(trees: int) -> dict[str, Any]:
    return {"name": "random-forest", "options": {"trees": trees}}


# The first job of a pair sets its kind's correction factor, and the second is predicted. None runs twice.
_PAIRS: dict[str, tuple[JobRequest, JobRequest]] = {
    "`fast`, on 4 channels after 2": (
        EvaluateRecipe(recipe=_recipe("fast", channels=["EEG", "EOG"])),
        EvaluateRecipe(recipe=_recipe("fast")),
    ),
    "`best`, leaving one out after 3 folds": (
        EvaluateRecipe(recipe=_recipe("best", protocol=_THREE_FOLDS)),
        EvaluateRecipe(recipe=_recipe("best")),
    ),
    "A forest, of 30 trees after 10": (
        EvaluateRecipe(
            recipe=_recipe("fast", classifier=_forest(10), calibrate=False, protocol=_THREE_FOLDS)
        ),
        EvaluateRecipe(
            recipe=_recipe("fast", classifier=_forest(30), calibrate=False, protocol=_THREE_FOLDS)
        ),
    ),
    "Selection, by SFS after mRMR": (
        SelectFeatures(recipe=_recipe("fast", selector={"name": "mrmr"})),
        SelectFeatures(recipe=_recipe("fast", selector={"name": "sfs"})),
    ),
    "Training, `best` after `fast`": (
        TrainModel(name="first", recipe=_recipe("fast", channels=["EEG", "EMG"])),
        TrainModel(name="second", recipe=_recipe("best", channels=["EEG", "EOG", "EMG"])),
    ),
    "Extraction, `modwt` after `hjorth`": (
        ExtractFeatures(recipe=_recipe("fast", families=["hjorth"], channels=["EEG", "EOG"])),
        ExtractFeatures(recipe=_recipe("fast", families=["modwt"])),
    ),
    "The learning curve, on 4 channels after 1": (
        RunStudy(name="learning-curve", recipe=_recipe("fast", channels=["EEG"])),
        RunStudy(name="learning-curve", recipe=_recipe("fast")),
    ),
}


def _time_job(workspace: Workspace, job: JobRequest) -> float:
    with timing.recording_duration(workspace, job):
        return timed(lambda: job.run(workspace, no_progress))[0]


def run(bench: Bench) -> list[Row]:
    # A small cohort goes first, as compiling happens once in a server's life and is no part of an estimate.
    add_demo(small := Workspace(bench.scratch / "small"), people=3, hours=0.5)
    for _, job in _PAIRS.values():
        if isinstance(job, SelectFeatures | ExtractFeatures | TrainModel):
            _time_job(small, job)
    shutil.rmtree(small.folder)

    add_demo(workspace := Workspace(bench.scratch / "demo"), people=7, hours=6)
    for earlier_job, _ in _PAIRS.values():
        _time_job(workspace, earlier_job)
    rows = []
    for title, (_, job) in _PAIRS.items():
        by_formula = job.estimate_seconds(workspace)
        corrected = timing.expected_seconds(workspace, job)
        assert by_formula is not None and corrected is not None
        seconds = _time_job(workspace, job)
        rows.append(
            {
                "Job": title,
                "Took": duration(seconds),
                "By formula": f"{duration(by_formula)} ({by_formula / seconds:.2f}×)",
                "Corrected": f"{duration(corrected)} ({corrected / seconds:.2f}×)",
            }
        )
    return rows
