"""How long a job will take here: the rough estimate, corrected by how similar jobs on this server went."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock
from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from engine.cohort.freshness import cohort_fingerprint
from engine.domain.recipe import Recipe
from engine.evaluation import estimate
from engine.evaluation.limits import check_limits
from engine.evaluation.studies import STUDIES, make_request
from engine.scoring.training import with_validation
from engine.store.results import SavedRun
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.files import read_if_present, write_atomically

FILE_NAME = "timings.json"
_KEPT = 300
_NEIGHBOURS = 5
_TRUST_IN_THE_FORMULA = 0.02
"""As much as in a past job at a distance of 4: one of another kind, size and method."""

# Only these fields' words are kept. Any other text, also in a field that is added later, might name someone.
_NAMES_OF_METHODS = (
    *("task", "families", "transform", "scaling", "selector.name", "selector.scored_by"),
    *("classifier.name", "protocol.name", "preprocessing.emd_backend"),
)
_WEIGHTS = {"kind": 0.5, "study": 2.0, "classifier.name": 2.0, "selector.name": 1.5, "families": 0.5}
_OTHER_WEIGHT = 0.25


class Work(BaseModel):
    """What a job's running time depends on."""

    traits: dict[str, str]
    rough_seconds: float = Field(gt=0)
    extracting: float = 0
    """The share of the rough estimate that is for computing features."""


class Timing(Work):
    seconds: float = Field(gt=0)


_FILE = TypeAdapter(list[Timing])
_read: dict[Path, tuple[bytes, list[Timing]]] = {}


def expected_seconds(workspace: Workspace, kind: str, arguments: dict[str, Any]) -> float:
    """For the kinds evaluate, select, study, train and extract, with the arguments that the job takes."""
    work = describe(workspace, kind, arguments)
    # Newest first, so that among equals the server's present speed counts.
    ranked = sorted(
        ((_distance(work, past), past) for past in reversed(_timings(workspace.folder))),
        key=lambda pair: pair[0],
    )
    weights, errors = _TRUST_IN_THE_FORMULA, 0.0
    for distance, past in ranked[:_NEIGHBOURS]:
        weight = math.exp(-distance)
        weights += weight
        errors += weight * math.log(past.seconds / past.rough_seconds)
    return work.rough_seconds * math.exp(errors / weights)


@contextmanager
def learning(workspace: Workspace, kind: str, arguments: dict[str, Any]) -> Iterator[None]:
    """Remembers how long the enclosed job took, if it succeeds."""
    try:
        work = describe(workspace, kind, arguments)  # before, as afterwards no feature is lacking
    except InputError:
        work = None  # the job says what is wrong
    started = time.perf_counter()
    yield
    if work:
        with suppress(OSError):  # a full disk must not fail a job that has stored its result
            remember(workspace, work, time.perf_counter() - started)


def remember(workspace: Workspace, work: Work, seconds: float) -> None:
    path = workspace.folder / FILE_NAME
    with FileLock(path.with_suffix(".lock")):
        timings = [*_timings(workspace.folder), Timing(**dict(work), seconds=seconds)]
        write_atomically(path, _FILE.dump_json(timings[-_KEPT:]))


def describe(workspace: Workspace, kind: str, arguments: dict[str, Any]) -> Work:
    if kind == "study":
        return _describe_study(workspace, **arguments)
    recipe = Recipe.parse(arguments["recipe"])
    if kind == "extract":
        parts = estimate.of_extraction(workspace, recipe)
        recipe = Recipe(families=recipe.families, preprocessing=recipe.preprocessing)
    elif kind == "select":
        parts = estimate.of_selection(workspace, recipe)
    elif kind == "train":
        recipe = with_validation(workspace, recipe)
        parts = estimate.of_training(workspace, recipe, validates=not _has_run(workspace, recipe))
    elif kind == "evaluate":
        parts = estimate.of_run(workspace, recipe)
    else:
        raise ValueError(f"jobs of the kind {kind!r} have no estimate")
    return Work(
        traits={"kind": kind} | _traits(recipe),
        rough_seconds=parts.total,
        extracting=parts.extracting / parts.total,
    )


def _describe_study(
    workspace: Workspace,
    name: str,
    recipe: dict[str, Any] | None,
    options: dict[str, Any] | None = None,
    shared: dict[str, Any] | None = None,
) -> Work:
    request = make_request(workspace, name, Recipe.parse(recipe) if recipe else None, options or {}, shared)
    check_limits(request.recipe)
    traits = {"kind": "study", "study": name} | _traits(request.recipe)
    return Work(traits=traits, rough_seconds=STUDIES[name].estimate(request))


def _has_run(workspace: Workspace, recipe: Recipe) -> bool:
    """Training takes its validation from a saved run of the same recipe on the same data."""
    runs = [head for head in workspace.store.saved.of_kind(SavedRun) if head.recipe.task == recipe.task]
    data = cohort_fingerprint(workspace, recipe.cohort) if runs else None
    return any(head.fingerprint == data and head.recipe.fingerprint == recipe.fingerprint for head in runs)


def _traits(recipe: Recipe) -> dict[str, str]:
    """The fields that differ from their defaults, so a new field changes nothing until it is used."""
    traits = {}

    def add(path: str, value: Any) -> None:
        if isinstance(value, dict):
            for name, entry in value.items():
                add(f"{path}.{name}".lstrip("."), entry)
        elif path in _NAMES_OF_METHODS or isinstance(value, int | float):
            traits[path] = str(value)

    left_out = {"cohort", "feature_transforms", "seed"}
    add("", recipe.model_dump(mode="json", exclude_defaults=True, exclude=left_out))
    return traits


def _distance(work: Work, past: Timing) -> float:
    """0 for the same work; each 1 makes a past job count about a third as much."""
    differing = {name for name, _ in work.traits.items() ^ past.traits.items()}
    method = sum(_WEIGHTS.get(name, _OTHER_WEIGHT) for name in differing)
    size = abs(math.log(work.rough_seconds / past.rough_seconds))
    return method + size + 2 * abs(work.extracting - past.extracting)


def _timings(folder: Path) -> list[Timing]:
    """Oldest first. A damaged file counts as none, and the next job replaces it."""
    content = read_if_present(folder / FILE_NAME) or b"[]"
    if folder not in _read or _read[folder][0] != content:
        try:
            _read[folder] = (content, _FILE.validate_json(content))
        except ValidationError:
            return []
    return _read[folder][1]
