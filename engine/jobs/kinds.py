"""What each kind of job does. All can be run again after an interruption, and skip what is already stored."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from engine.cohort.extraction import block_specs_for, compute_missing_blocks
from engine.cohort.inputs import resolve_inputs
from engine.domain.feature_settings import Preprocessing
from engine.domain.recipe import Recipe
from engine.evaluation.against_starter import compare_with_starter
from engine.evaluation.runs import evaluate, open_run
from engine.evaluation.selection_report import select
from engine.evaluation.studies import run_study
from engine.features.families import resolve_families
from engine.hosting.identity import sign_in_is_on
from engine.hosting.settings import import_guard
from engine.importing import upkeep, uploads
from engine.importing.editing import remap
from engine.importing.importer import carry_out
from engine.importing.plan import ImportPlan
from engine.recordings.montage import Assignment
from engine.scoring.scorer import load_stager, score_recording
from engine.scoring.training import train
from engine.staging.starter import STARTER
from engine.store.results import SavedModel
from engine.store.workspace import Workspace
from engine.support.errors import InputError, error_message
from engine.support.parallel import Progress, sub_progress

Result = dict[str, Any]


def _import(
    workspace: Workspace, progress: Progress, plan: dict[str, Any], upload: str | None = None
) -> Result:
    planned = ImportPlan.model_validate(plan | {"on_page": True})
    guard = import_guard(workspace.folder, shared=sign_in_is_on(workspace.folder))
    try:
        for night in planned.nights:
            for path in filter(None, (night.path, *night.hypnograms)):
                if not (upload and path.resolve().parent == workspace.uploads / upload):
                    guard(path)
        return asdict(carry_out(workspace, planned, progress))
    finally:
        if upload:  # after a failure too, as what is left can name patients
            uploads.discard_unused(workspace, workspace.uploads / Path(upload).name)


def _remap(
    workspace: Workspace, progress: Progress, nights: list[str], mapping: list[dict[str, Any]]
) -> Result:
    result = remap(workspace, nights, [Assignment(**assignment) for assignment in mapping], progress)
    return {
        "remapped": result.imported + result.unchanged,
        "changes": result.changes,
        "errors": result.errors,
    }


def _extract(workspace: Workspace, progress: Progress, recipe: dict[str, Any]) -> Result:
    parsed = Recipe.parse(recipe)
    inputs = resolve_inputs(workspace, parsed, include_dropped=True)
    wanted = [(recording, inputs.block_specs) for recording in inputs.recordings]
    return {"computed": compute_missing_blocks(workspace, wanted, parsed.preprocessing, progress)}


def _extract_family(workspace: Workspace, progress: Progress, family: str, channel: str) -> Result:
    """For every night that has this channel."""
    families, wanted = resolve_families([family]), []
    for night in workspace.store.cohort.recordings().values():
        if night.has_signals and (own := night.channel(channel)):
            wanted.append((night, block_specs_for(families, [own])))
    return {"computed": compute_missing_blocks(workspace, wanted, Preprocessing(), progress)}


def _study(
    workspace: Workspace, progress: Progress, name: str, recipe: dict[str, Any] | None, **more: Any
) -> Result:
    return {
        "id": run_study(workspace, name, Recipe.parse(recipe) if recipe else None, progress=progress, **more)[
            "id"
        ]
    }


def _train(workspace: Workspace, progress: Progress, recipe: dict[str, Any], name: str) -> Result:
    train(workspace, Recipe.parse(recipe), name, progress=progress)
    return {"id": workspace.store.saved.find(SavedModel, name).id}


def _score(
    workspace: Workspace, progress: Progress, model: str | None, recordings: list[str], **to_import: Any
) -> Result:
    """With `model` None, the starter."""
    result: Result = {"scored": [], "errors": []}
    if to_import:
        imported = _import(workspace, sub_progress(progress, 0, 0.6), **to_import)
        recordings, result["errors"] = imported["imported"] + imported["unchanged"], imported["errors"]
        result["changes"] = imported["changes"]
        progress = sub_progress(progress, 0.6, 1)
    saved, fitted = load_stager(workspace, model and workspace.store.saved.find(SavedModel, model).id)
    for done, name in enumerate(recordings):
        progress(done / len(recordings), f"Scoring night {done + 1} of {len(recordings)}")
        try:
            result["scored"].append(
                score_recording(workspace, saved, fitted, workspace.store.cohort.recording(name)).head.id
            )
        except InputError as error:
            result["errors"].append(error_message(error, on_page=True))
    return result


def _starter(workspace: Workspace, progress: Progress, run: str) -> Result:
    """Has the starter see a run's nights, so that the page can compare the two."""
    compare_with_starter(workspace, open_run(workspace, run), progress)
    return {"id": STARTER}


KINDS: dict[str, Callable[..., Result]] = {
    "demo": lambda workspace, progress: asdict(upkeep.add_demo(workspace, progress=progress)),
    "demo-start": lambda workspace, progress: asdict(upkeep.begin_demo(workspace, progress)),
    "sleep-edf": lambda workspace, progress, people: asdict(
        upkeep.add_sleep_edf(workspace, people, progress)
    ),
    "import": _import,
    "remap": _remap,
    "extract": _extract,
    "extract-family": _extract_family,
    "select": lambda workspace, progress, recipe: {
        "id": select(workspace, Recipe.parse(recipe), progress).id
    },
    "evaluate": lambda workspace, progress, recipe: {
        "id": evaluate(workspace, Recipe.parse(recipe), progress=progress).id
    },
    "study": _study,
    "starter": _starter,
    "train": _train,
    "score": _score,
}
