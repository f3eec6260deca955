"""Register the studies, each of which answers a question by many runs.

A new one needs one `Study` and one line here.
"""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from engine.cohort.provenance import current_provenance, grouping_of
from engine.cohort.set_aside import final_test_notes, keep_aside, save_counting_tests
from engine.domain.notices import SYNTHETIC_NOTE, Code
from engine.domain.recipe import Recipe
from engine.evaluation.runs import library_versions
from engine.evaluation.studies import channels, features, groups, learning_curve, methods, robustness
from engine.evaluation.studies.study import Study, StudyAnswer, StudyRequest
from engine.staging.presets import load_recipe
from engine.store.results import SavedStudy
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.jsonable import to_jsonable
from engine.support.parallel import Progress, no_progress

STUDIES: dict[str, Study] = {
    study.name: study
    for study in (
        channels.CHANNELS,
        learning_curve.LEARNING_CURVE,
        features.FEATURE_COUNT,
        methods.SELECTOR_STUDY,
        features.STAGE_PAIRS,
        groups.GROUPS,
        robustness.NOISE,
        features.RELEVANCE,
        methods.TRANSFORM_STUDY,
        methods.EXTRACTORS,
        methods.FEATURES_BY_CLASSIFIER,
        features.DISTANCE_FEATURES,
    )
}


def make_request(
    workspace: Workspace,
    name: str,
    recipe: Recipe | None,
    options: dict[str, Any],
    shared: dict[str, Any] | None = None,
) -> StudyRequest:
    """Check a study's name and options. `shared` holds fields, such as the cohort, for all of its recipes."""
    if name not in STUDIES:
        raise InputError("Study", f"there is none called {name!r}", f"Choose from {', '.join(STUDIES)}.")
    study = STUDIES[name]
    if unknown := set(options) - set(study.options):
        remedy = f"Its options are: {', '.join(study.options) or 'none'}."
        raise InputError(name, f"it has no option {unknown.pop()!r}", remedy)
    if recipe and not study.takes_recipe:
        raise InputError(name, "it compares the paper's own recipes", "Run it without a recipe.")
    request = StudyRequest(workspace, recipe, study.default, options, dict(shared or {}))
    allowed = keep_aside(workspace, request.recipe)
    for field in ("cohort", "protocol"):
        if getattr(allowed, field) != getattr(request.recipe, field):
            request.shared[field] = getattr(allowed, field)
    return request


def run_study(
    workspace: Workspace,
    name: str,
    recipe: str | Path | Recipe | None = None,
    *,
    options: dict[str, Any] | None = None,
    shared: dict[str, Any] | None = None,
    progress: Progress = no_progress,
) -> dict[str, Any]:
    """Run a study on its default recipe or on another, save it, and return what `study --json` prints."""
    workspace.actor.require("analyst")
    request = make_request(workspace, name, load_recipe(recipe) if recipe else None, options or {}, shared)
    study = STUDIES[name]
    grouped_by = study.grouped_by or grouping_of(request.recipe)
    before = current_provenance(workspace, request.recipe, grouped_by=grouped_by)
    answer = study.run(request, progress)
    notes = [note for note in dict.fromkeys(request.notes) if note.code is not Code.SYNTHETIC]
    if request.synthetic:
        notes.append(SYNTHETIC_NOTE)
    head = SavedStudy(
        name=study.question,
        author=workspace.actor.name,
        synthetic=request.synthetic,
        recipe=request.recipe,
        grouped_by=grouped_by,
        study=name,
        answer=answer.text,
        notes=tuple(notes),
        versions=library_versions(),
    )
    content = {"table": _records(answer.table), "chart": answer.chart, "points": _records(answer.points)}
    content["options"] = answer.options
    content["requirements"] = request.requirements
    content["preprocessing"] = [each.model_dump(mode="json") for each in request.preprocessing]
    provenance = request.provenance(before, grouped_by)
    head = save_counting_tests(workspace, head, provenance, content=json.dumps(content))
    fields = {"id", "study", "answer", "recipe", "versions", "synthetic", "earlier_tests"}
    return head.model_dump(mode="json", include=fields) | {
        "notes": final_test_notes(head) + notes,
        "question": head.name,
        "table": content["table"],
    }


def _records(table: pd.DataFrame | None) -> Any:
    return [] if table is None else to_jsonable(table.to_dict("records"))


def open_answer(workspace: Workspace, head: SavedStudy) -> StudyAnswer:
    """Read a saved study's table and chart from the store."""
    stored = workspace.store.saved.study_content(head)
    chart = stored["chart"]
    options = stored.get("options")
    if options is None and "pair" in chart:  # Release 4acb46a recorded this one option, for the chart.
        options = {"pair": chart["pair"]}
    return StudyAnswer(
        head.answer, pd.DataFrame(stored["table"]), chart, pd.DataFrame(stored["points"]), options
    )
