"""Run a recipe's cross-validation protocol on a dataset.

A strategy fits each fold. Running the folds, predicting the test nights, applying the temperature, blending
in the starter and assembling the result are the same for all strategies, and are done here.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from engine.domain.recipe import Recipe
from engine.evaluation.folds import Fold, make_folds
from engine.evaluation.sleep_windows import label_free_windows
from engine.evaluation.strategies import STRATEGIES, FoldModel, FoldResult, RowsStrategy, Strategy
from engine.staging.calibration import apply_temperature
from engine.staging.dataset import Dataset, require_labels
from engine.staging.fit_methods import FitMethod, choose_fit_method
from engine.staging.head_start import blend_probabilities, local_classifier_weight
from engine.staging.pipeline import predict_with_window
from engine.store.results import NightPrediction
from engine.support.arrays import Array
from engine.support.parallel import Progress, collect_with_progress, map_shared, map_threads, no_progress

Result = TypeVar("Result")


@dataclass(frozen=True)
class CrossValidationResult:
    predictions: list[NightPrediction]
    selected_columns: list[Array]
    """These are the columns that each fold used, best first.

    The list may be empty if every fold used them all.
    """


def cross_validate(
    dataset: Dataset, recipe: Recipe, progress: Progress = no_progress
) -> CrossValidationResult:
    """Return the held-out predictions of a recipe under its protocol."""
    return cross_validate_together(dataset, [recipe], progress)[0]


def cross_validate_together(
    dataset: Dataset, recipes: Sequence[Recipe], progress: Progress = no_progress
) -> list[CrossValidationResult]:
    """Cross-validate recipes that differ only from the classifier on, selecting features once in a fold."""
    folds = make_folds(dataset, recipes[0].protocol, recipes[0].seed)
    progress(0, "Training")
    method = FitMethod.ROWS
    if len(recipes) == 1:
        method = choose_fit_method(recipes[0], len(dataset.table.nights), len(dataset.people))
    strategy = make_strategy(method, dataset, recipes, folds)
    by_fold = run_folds(_test_fold, strategy, folds, progress, "Tested fold", strategy.share_temperature)
    by_recipe = zip(*by_fold, strict=True)
    return [
        _assemble(dataset, recipe, folds, results) for recipe, results in zip(recipes, by_recipe, strict=True)
    ]


def make_strategy(
    method: FitMethod, dataset: Dataset, recipes: Sequence[Recipe], folds: Sequence[Fold]
) -> Strategy:
    """Check that every fold has labels to learn from, and do the work that the folds share."""
    for fold in folds:
        require_labels(np.delete(dataset.y, fold.test))
    # Folds of epochs train on the test nights themselves, so no window could be found without them.
    windows = {} if recipes[0].protocol.is_optimistic else label_free_windows(dataset, folds)
    return STRATEGIES[method](dataset, recipes, windows)


def run_folds(
    work: Callable[[Strategy, Fold], Result],
    strategy: Strategy,
    folds: Sequence[Fold],
    progress: Progress,
    progress_label: str,
    finish_batch: Callable[[Sequence[Fold], Iterator[Result]], Iterator[Result]] | None = None,
) -> list[Result]:
    """Return `work(strategy, fold)` for each fold, run in parallel and on the cluster where that pays.

    `finish_batch` may revise the results of each of the strategy's batches.
    """

    def results() -> Iterator[Result]:
        for batch in strategy.batches(folds):
            if strategy.runs_on_cluster:
                running = map_shared(work, strategy, batch, strategy.folds_at_once)
            else:
                running = map_threads(partial(work, strategy), batch, strategy.folds_at_once)
            if finish_batch is not None:
                running = finish_batch(batch, running)
            yield from running

    return collect_with_progress(results(), len(folds), progress, progress_label)


def fold_probabilities(dataset: Dataset, recipe: Recipe, fold: Fold) -> Array:
    """Return (test rows, classes) probabilities, without the starter, for a fold that is in no protocol."""
    strategy = RowsStrategy(dataset, [recipe], label_free_windows(dataset, [fold]))
    (result,) = _test_fold(strategy, fold)
    return _calibrated(result)


def blend_with_starter(dataset: Dataset, task: str, fold: Fold, probabilities: Array) -> Array:
    """Blend a fold's (test rows, classes) with the starter's, weighted by the size of its training set."""
    training_y = np.where(fold.mask(len(dataset.y)), -1, dataset.y)
    local_weight = local_classifier_weight(training_y, dataset.group_of)
    return blend_probabilities(probabilities, dataset.starter[fold.test], task, local_weight)


def _test_fold(strategy: Strategy, fold: Fold) -> list[FoldResult]:
    """Return one result for each of the strategy's recipes."""
    dataset = strategy.dataset
    is_test = fold.mask(len(dataset.y))
    results = []
    for model in strategy.fit(fold):
        probabilities = [
            _predict_night(strategy, model, index, is_test[dataset.slices[index]])
            for index in dataset.nights_in(fold.test)
        ]
        results.append(FoldResult(np.vstack(probabilities), model.fit))
    return results


def _predict_night(strategy: Strategy, model: FoldModel, index: int, is_test: Array) -> Array:
    """Return (test rows, classes) probabilities for the night's analysed epochs that `is_test` marks."""
    if not model.reads_sequence:
        return model.predict(strategy.test_matrix(index)[is_test])
    window = strategy.windows.get(index)
    if window is None:
        return model.predict(strategy.test_matrix(index))[is_test]
    # Labels set where the analysed epochs begin and end, so the model reads the whole recording.
    night_features = strategy.dataset.table.nights[index]
    X = strategy.dataset.plan.expand(night_features.values, window)
    return predict_with_window(model.predict, X, window)[slice(*night_features.span)][is_test]


def _calibrated(result: FoldResult) -> Array:
    return apply_temperature(result.probabilities, result.fit.temperature)


def _assemble(
    dataset: Dataset, recipe: Recipe, folds: Sequence[Fold], results: Sequence[FoldResult]
) -> CrossValidationResult:
    probabilities = np.full((len(dataset.y), len(dataset.classes)), np.nan, np.float32)
    selected_columns = []
    for fold, result in zip(folds, results, strict=True):
        tested = _calibrated(result)
        if recipe.with_starter:
            tested = blend_with_starter(dataset, recipe.task, fold, tested)
        probabilities[fold.test] = tested
        if result.fit.selected_columns is not None:
            selected_columns.append(result.fit.selected_columns)
    probabilities[~dataset.has_signal] = np.nan
    return CrossValidationResult(_split_by_night(dataset, probabilities), selected_columns)


def _split_by_night(dataset: Dataset, probabilities: Array) -> list[NightPrediction]:
    """Return each night's tested epochs, from (epochs, classes) probabilities that are NaN for the rest."""
    predictions = []
    for night_features, rows in zip(dataset.table.nights, dataset.slices, strict=True):
        tested = np.flatnonzero(~np.isnan(probabilities[rows, 0]))
        if not len(tested):
            continue
        prediction = NightPrediction(
            night_features.recording.id,
            night_features.person.id,
            night_features.span[0] + tested,
            dataset.y[rows][tested],
            probabilities[rows][tested],
        )
        predictions.append(prediction)
    return predictions
