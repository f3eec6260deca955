"""Estimate running times by formula, to show before work starts.

All times are seconds on the clock, with this machine's cores unless a function says "on one core". The
constants are rough; `engine.jobs.timing` corrects the totals for the server at hand.
"""

from dataclasses import dataclass, replace

from engine.classifiers import CLASSIFIERS, default_options
from engine.cohort.extraction import missing_blocks
from engine.cohort.inputs import RecipeInputs, resolve_inputs
from engine.domain.recipe import Recipe
from engine.evaluation.limits import check_limits
from engine.features.context import ContextPlan
from engine.features.families import FAMILIES
from engine.selection import SELECTORS
from engine.staging.fit_methods import FitMethod, choose_fit_method
from engine.staging.scaling_and_selection import QUICK_LDA
from engine.staging.starter.cached import check_epochs, seconds_needed
from engine.store.workspace import Workspace
from engine.support.parallel import available_cores

_SECONDS_TO_START = 0.4
_MS_TO_FILTER = 0.1
"""This is the time to filter 30 s of one channel, whose families then share the filtered signal."""
_SECONDS_TO_STORE_A_NIGHT = 0.03
_SECONDS_TO_STORE_A_BLOCK = 0.005
_EPOCH_UNIT = 10_000
"""Epochs are counted in this unit, as they are in the costs of classifiers and selectors."""
_EPOCHS_IN_A_SAMPLE = 7
"""A large cohort fits its remaining steps on a sample of nights of about this size, in `_EPOCH_UNIT`."""
_EPOCHS_IN_AN_INNER_FIT = 0.27
"""A wrapper trains its classifier on about this many epochs for each subset, in `_EPOCH_UNIT`."""
_LDA_SOLVES = {"lda": 1, "lda-centre": 1, "ensemble": 4}
"""This gives the number of discriminants in one fit.

With context columns, solving them takes longer than all else.
"""


@dataclass(frozen=True)
class _ProblemSize:
    epochs: float
    """They are counted in units of `_EPOCH_UNIT`."""
    columns: int
    folds: int
    method: FitMethod

    @classmethod
    def of(cls, inputs: RecipeInputs, recipe: Recipe) -> "_ProblemSize":
        check_limits(recipe)
        person_count = len(inputs.people)
        folds_by_protocol = {
            "loso": person_count,
            "epoch-k-fold": recipe.protocol.folds,
            "grouped-k-fold": min(recipe.protocol.folds, person_count),
        }
        return cls(
            epochs=sum(recording.grid.count for recording in inputs.recordings) / _EPOCH_UNIT,
            columns=len(ContextPlan.of(recipe.context, inputs.columns, inputs.channels[0].name).sources),
            folds=folds_by_protocol.get(recipe.protocol.name, 1),
            method=choose_fit_method(recipe, len(inputs.recordings), person_count),
        )


def run_seconds(
    workspace: Workspace, recipe: Recipe, *, selects: bool = True, trains: bool = True, extracts: bool = True
) -> float:
    """Estimate a cross-validation, or only those of its steps that the flags leave on."""
    inputs = resolve_inputs(workspace, recipe)
    size = _ProblemSize.of(inputs, recipe)
    seconds = _SECONDS_TO_START + _starter_seconds(workspace, inputs, recipe) + _load_seconds(size)
    if extracts:
        seconds += _feature_seconds(workspace, inputs, recipe)
    if selects or trains:
        seconds += _all_folds_seconds(recipe, size, selects=selects, trains=trains)
    return seconds


def extraction_seconds(workspace: Workspace, recipe: Recipe) -> float:
    """Estimate computing what the store lacks of a recipe's families, including the dropped features."""
    inputs = resolve_inputs(workspace, recipe, include_dropped=True)
    return _SECONDS_TO_START + _feature_seconds(workspace, inputs, recipe)


def selection_seconds(workspace: Workspace, recipe: Recipe) -> float:
    """Estimate selecting features in each fold, and then once from everyone."""
    inputs = resolve_inputs(workspace, recipe)
    size = _ProblemSize.of(inputs, recipe)
    seconds = _SECONDS_TO_START + _feature_seconds(workspace, inputs, recipe)
    seconds += _starter_seconds(workspace, inputs, recipe) + _load_seconds(size)
    return seconds + _all_folds_seconds(recipe, size, trains=False) + _fit_seconds(recipe, size, trains=False)


def training_seconds(workspace: Workspace, recipe: Recipe, *, validates: bool) -> float:
    """Estimate training a model: its validation, a fit on all channels, and one on the first channel."""
    inputs = resolve_inputs(workspace, recipe)
    size = _ProblemSize.of(inputs, recipe)
    fits = 1.5 if len(inputs.channels) > 1 else 1
    seconds = _SECONDS_TO_START + _feature_seconds(workspace, inputs, recipe)
    seconds += _starter_seconds(workspace, inputs, recipe)
    seconds += 2 * _load_seconds(size) + fits * _fit_seconds(recipe, size)
    if validates and len(inputs.people) > 1:
        seconds += _load_seconds(size) + _all_folds_seconds(recipe, size)
    return seconds


def _feature_seconds(workspace: Workspace, inputs: RecipeInputs, recipe: Recipe) -> float:
    wanted = [(recording, inputs.block_specs) for recording in inputs.recordings]
    seconds = 0.0
    for recording, specs in missing_blocks(workspace, wanted, recipe.preprocessing):
        channels: set[str] = set()
        ms_per_30_s = 0.0
        for spec in specs:
            channels.update(spec.channels)
            ms_per_30_s += FAMILIES[spec.family].cost
        ms_per_30_s += _MS_TO_FILTER * len(channels)
        seconds += recording.grid.stop / 30 * ms_per_30_s / 1000
        seconds += _SECONDS_TO_STORE_A_NIGHT + _SECONDS_TO_STORE_A_BLOCK * len(specs)
    return seconds / available_cores()


def _starter_seconds(workspace: Workspace, inputs: RecipeInputs, recipe: Recipe) -> float:
    if not recipe.with_starter:
        return 0
    check_epochs(inputs.recordings)
    return seconds_needed(workspace, inputs.recordings) / available_cores()


def _load_seconds(size: _ProblemSize) -> float:
    return size.epochs * (0.05 + size.columns / 8000)


def _scatter_seconds(epochs: float, columns: int) -> float:
    """Estimate summing LDA's sufficient statistics, on one core."""
    return epochs * (columns / 3000) ** 2 * 4


def _solve_seconds(columns: int) -> float:
    """Estimate solving for one linear discriminant, on one core."""
    return (columns / 1500) ** 3 * 0.15


def _streaming_seconds(size: _ProblemSize) -> float:
    """Estimate the passes over a large cohort's nights, which all folds share, on one core."""
    return 2 * _scatter_seconds(size.epochs, size.columns) + 3 * _load_seconds(size)


def _all_folds_seconds(
    recipe: Recipe, size: _ProblemSize, *, selects: bool = True, trains: bool = True
) -> float:
    if trains and size.method in (FitMethod.LDA_IN_MEMORY, FitMethod.STREAMED_LDA):
        if size.method.is_streamed:
            summing = _streaming_seconds(size)
            solves = size.folds + 60 * recipe.calibrate
        else:
            summing = _scatter_seconds(size.epochs, size.columns)
            solves = size.folds * (1 + 3 * recipe.calibrate)
        return (summing + solves * _solve_seconds(size.columns)) / available_cores()
    busy_cores = min(available_cores(), max(size.folds, 2))  # one fold's linear algebra uses several cores
    return size.folds * _fit_seconds(recipe, size, selects=selects, trains=trains) / busy_cores


def _fit_seconds(recipe: Recipe, size: _ProblemSize, *, selects: bool = True, trains: bool = True) -> float:
    """Estimate one fold, on one core."""
    if size.method.is_streamed:
        sample = replace(size, epochs=_EPOCHS_IN_A_SAMPLE, method=FitMethod.ROWS)
        return _streaming_seconds(size) / size.folds + _fit_seconds(recipe, sample, trains=trains)
    seconds = size.epochs * size.columns / 8000
    if selects:
        seconds += _selector_seconds(recipe, size.epochs, size.columns)
    if trains:
        columns = size.columns
        if recipe.selector.name != "none" and not recipe.selector.whole:
            columns = min(columns, recipe.selector.count)
        fits = 3 if recipe.calibrate else 1
        seconds += fits * _classifier_seconds(recipe.classifier.name, recipe, size.epochs, columns)
    return seconds


def _classifier_seconds(name: str, recipe: Recipe, epochs: float, columns: int) -> float:
    """Estimate one fit of the recipe's classifier, or of another with its default options, on one core."""
    defaults = default_options(name)
    seconds = CLASSIFIERS[name].cost * (columns / 50) ** 0.5
    if name == recipe.classifier.name:
        for option in {"trees", "rounds", "starts"} & recipe.classifier.options.keys():
            seconds *= float(recipe.classifier.options[option]) / float(defaults[option])
    if name == "svm-exact":
        seconds *= epochs**2
    elif recipe.balance:
        seconds *= epochs / 2
    else:
        seconds *= epochs
    if name in _LDA_SOLVES:
        seconds += _scatter_seconds(epochs, columns) + _LDA_SOLVES[name] * _solve_seconds(columns)
    return seconds


def _selector_seconds(recipe: Recipe, epochs: float, columns: int) -> float:
    """Estimate one selection, on one core."""
    settings = recipe.selector
    if settings.name == "none":
        return 0
    info = SELECTORS[settings.name]
    is_scored_by_lda = settings.scored_by == QUICK_LDA and settings.name != "svm-wrapper"
    if settings.whole and is_scored_by_lda:
        seconds = 4 * _scatter_seconds(epochs, columns) + 15 * _solve_seconds(columns)
        if info.kind != "filter":
            seconds += 2.5 * (min(columns, 1000) / 550) ** 2
        return seconds
    if info.kind != "wrapper":
        return info.cost * epochs * columns / 400
    if not is_scored_by_lda:
        return _refitting_wrapper_seconds(recipe, columns)
    if settings.name == "defs":
        return info.cost
    relative_width = min(columns, 600) / 400
    if settings.name in ("sbs", "sbfs"):
        return info.cost * relative_width**2
    return info.cost * relative_width


def _refitting_wrapper_seconds(recipe: Recipe, columns: int) -> float:
    """Estimate a wrapper that fits a classifier in three inner folds for each subset that it tries."""
    settings = recipe.selector
    subsets_by_selector = {"sbs": columns**2 / 2, "sbfs": columns**2, "defs": 1800, "add-one": columns}
    subsets = subsets_by_selector.get(settings.name, columns * settings.count)
    classifier = "svm" if settings.scored_by == QUICK_LDA else settings.scored_by
    fit_seconds = _classifier_seconds(classifier, recipe, _EPOCHS_IN_AN_INNER_FIT, settings.count)
    if classifier == "svm":
        fit_seconds /= 5
    return subsets * 3 * (0.004 + fit_seconds)
