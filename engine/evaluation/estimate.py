"""Rough running times, to show before work starts. A running job reports its time left from its progress."""

from dataclasses import dataclass, replace

from engine.classifiers import CLASSIFIERS, default_options
from engine.cohort.extraction import missing_blocks
from engine.cohort.inputs import RecipeInputs, resolve_inputs
from engine.domain.recipe import Recipe
from engine.evaluation.cross_validation import is_quick
from engine.evaluation.limits import check_limits
from engine.features.context import ContextPlan
from engine.features.families import FAMILIES
from engine.selection import SELECTORS
from engine.staging.large import goes_by_sums
from engine.staging.pipeline import QUICK_LDA
from engine.staging.starter.cached import check_epochs, seconds_needed
from engine.store.workspace import Workspace
from engine.support.parallel import available_cores

_SECONDS_TO_START = 0.4
_MS_TO_FILTER = 0.1
"""For 30 s of a channel, which all its families then share."""
_SOLVES = {"lda": 1, "lda-centre": 1, "ensemble": 4}
"""The linear discriminants in one fit. With context, their square and cube of the width outweigh all else."""


@dataclass(frozen=True)
class _Size:
    epochs: float
    """In ten thousands, as the registries' costs are."""
    width: int
    folds: int
    by_sums: bool

    @classmethod
    def of(cls, inputs: RecipeInputs, recipe: Recipe) -> "_Size":
        check_limits(recipe)
        people, protocol = len(inputs.people), recipe.protocol
        folds = {
            "loso": people,
            "epoch-k-fold": protocol.folds,
            "grouped-k-fold": min(protocol.folds, people),
        }
        return cls(
            sum(recording.grid.count for recording in inputs.recordings) / 10_000,
            len(ContextPlan.of(recipe.context, inputs.columns, inputs.channels[0].name).sources),
            folds.get(protocol.name, 1),
            goes_by_sums(recipe, len(inputs.recordings), people),
        )


def run_seconds(
    workspace: Workspace, recipe: Recipe, *, selects: bool = True, trains: bool = True, extracts: bool = True
) -> float:
    """Of a cross-validation, or of those parts of it that are still to do."""
    inputs = resolve_inputs(workspace, recipe)
    size = _Size.of(inputs, recipe)
    extracting = _extracting(workspace, inputs, recipe) if extracts else 0
    fitting = _loading(size)
    if selects or trains:
        fitting += _folds(recipe, size, selects=selects, trains=trains)
    return _SECONDS_TO_START + extracting + _asking_the_starter(workspace, inputs, recipe) + fitting


def extraction_seconds(workspace: Workspace, recipe: Recipe) -> float:
    """Of computing what the store lacks of a recipe's families, dropped features too."""
    return _SECONDS_TO_START + _extracting(
        workspace, resolve_inputs(workspace, recipe, include_dropped=True), recipe
    )


def selection_seconds(workspace: Workspace, recipe: Recipe) -> float:
    """Of selecting in each fold, and then from everyone."""
    inputs = resolve_inputs(workspace, recipe)
    size = _Size.of(inputs, recipe)
    extracting = _extracting(workspace, inputs, recipe) + _asking_the_starter(workspace, inputs, recipe)
    everyone = _fit(recipe, size, trains=False)
    return _SECONDS_TO_START + extracting + _loading(size) + _folds(recipe, size, trains=False) + everyone


def training_seconds(workspace: Workspace, recipe: Recipe, *, validates: bool) -> float:
    """Of a model: its validation, a fit on all channels, and a smaller one on the lead channel."""
    inputs = resolve_inputs(workspace, recipe)
    size = _Size.of(inputs, recipe)
    extracting = _extracting(workspace, inputs, recipe) + _asking_the_starter(workspace, inputs, recipe)
    fitting = 2 * _loading(size) + _fit(recipe, size) * (1.5 if len(inputs.channels) > 1 else 1)
    if validates and len(inputs.people) > 1:
        fitting += _loading(size) + _folds(recipe, size)
    return _SECONDS_TO_START + extracting + fitting


def _extracting(workspace: Workspace, inputs: RecipeInputs, recipe: Recipe) -> float:
    wanted = [(recording, inputs.block_specs) for recording in inputs.recordings]
    seconds = 0.0
    for recording, needs in missing_blocks(workspace, wanted, recipe.preprocessing):
        filtering = _MS_TO_FILTER * len({name for need in needs for name in need.channels})
        milliseconds = filtering + sum(FAMILIES[need.family].cost for need in needs)
        storing = 0.03 + 0.005 * len(needs)
        seconds += recording.grid.stop / 30 * milliseconds / 1000 + storing
    return seconds / available_cores()


def _asking_the_starter(workspace: Workspace, inputs: RecipeInputs, recipe: Recipe) -> float:
    if not recipe.with_starter:
        return 0
    check_epochs(inputs.recordings)
    return seconds_needed(workspace, inputs.recordings) / available_cores()


def _loading(size: _Size) -> float:
    return size.epochs * (0.05 + size.width / 8000)


def _folds(recipe: Recipe, size: _Size, *, selects: bool = True, trains: bool = True) -> float:
    if trains and is_quick(recipe):
        summing, solves = _summing(size.epochs, size.width), size.folds * (1 + 3 * recipe.calibrate)
        if size.by_sums:
            summing, solves = 2 * summing + 3 * _loading(size), size.folds + 60 * recipe.calibrate
        return (summing + solves * _solving(size.width)) / available_cores()
    at_once = min(available_cores(), max(size.folds, 2))  # a lone fold's linear algebra uses several cores
    return size.folds * _fit(recipe, size, selects=selects, trains=trains) / at_once


def _fit(recipe: Recipe, size: _Size, *, selects: bool = True, trains: bool = True) -> float:
    """Of one fold, on one core."""
    if size.by_sums:
        # Folds share two passes over the nights, and learn the rest from a draw of them.
        passes = 2 * _summing(size.epochs, size.width) + 3 * _loading(size)
        return passes / size.folds + _fit(recipe, replace(size, epochs=7, by_sums=False), trains=trains)
    seconds = size.epochs * size.width / 8000
    if selects:
        seconds += _selecting(recipe, size.epochs, size.width)
    if trains:
        kept = size.width
        if recipe.selector.name != "none" and not recipe.selector.whole:
            kept = min(size.width, recipe.selector.count)
        seconds += _training(recipe.classifier.name, recipe, size.epochs, kept) * (1 + 2 * recipe.calibrate)
    return seconds


def _training(name: str, recipe: Recipe, epochs: float, width: int) -> float:
    options, defaults = (
        recipe.classifier.options if name == recipe.classifier.name else {},
        default_options(name),
    )
    effort = 1.0
    for option in {"trees", "rounds", "starts"} & options.keys():
        effort *= float(options[option]) / float(defaults[option])
    size = epochs**2 if name == "svm-exact" else epochs / (2 if recipe.balance else 1)
    seconds = CLASSIFIERS[name].cost * effort * size * (width / 50) ** 0.5
    if name in _SOLVES:
        seconds += _summing(epochs, width) + _SOLVES[name] * _solving(width)
    return seconds


def _summing(epochs: float, width: int) -> float:
    return epochs * (width / 3000) ** 2 * 4


def _solving(width: int) -> float:
    return (width / 1500) ** 3 * 0.15


def _selecting(recipe: Recipe, epochs: float, width: int) -> float:
    settings = recipe.selector
    if settings.name == "none":
        return 0
    info = SELECTORS[settings.name]
    if settings.whole and settings.scored_by == QUICK_LDA and settings.name != "svm-wrapper":
        searching = 0 if info.kind == "filter" else 2.5 * (min(width, 1000) / 550) ** 2
        return 4 * _summing(epochs, width) + 15 * _solving(width) + searching
    if info.kind != "wrapper":
        return info.cost * epochs * width / 400
    if settings.scored_by == QUICK_LDA and settings.name != "svm-wrapper":
        backward = settings.name in ("sbs", "sbfs")
        return info.cost * (
            1 if settings.name == "defs" else (min(width, 600) / 400) ** (2 if backward else 1)
        )
    subsets = {"sbs": width**2 / 2, "sbfs": width**2, "defs": 1800, "add-one": width}.get(
        settings.name, width * settings.count
    )
    judge = "svm" if settings.scored_by == QUICK_LDA else settings.scored_by
    return (
        subsets * 3 * (0.004 + _training(judge, recipe, 0.27, settings.count) / (5 if judge == "svm" else 1))
    )
