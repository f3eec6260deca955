"""Running a recipe's protocol on a dataset."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from engine.domain.recipe import Recipe
from engine.evaluation.folds import Fold, make_folds
from engine.evaluation.large_lda import large_lda
from engine.evaluation.quick_loso import QuickLoso
from engine.recordings.alignment import WAKE_MARGIN_SECONDS
from engine.staging.dataset import Dataset
from engine.staging.head_start import blend_probabilities, lab_share
from engine.staging.large import CohortSums, fit_from_sums, goes_by_sums, is_linear_front, shrinkage_of
from engine.staging.pipeline import Pipeline, ScalingAndSelection
from engine.staging.sleep_finder import SleepFinder, finder_origin, finder_sums
from engine.store.results import NightPrediction
from engine.support.arrays import Array
from engine.support.parallel import Progress, collect_with_progress, map_shared, no_progress

_LARGE_AT_ONCE = 2
"""Folds, each of which holds about a gigabyte."""
Spans = dict[int, tuple[int, int]]


@dataclass(frozen=True)
class CrossValidationResult:
    predictions: list[NightPrediction]
    chosen: list[Array]
    """The columns that each fold used, best first; empty if all use all."""


def blind_spans(dataset: Dataset, folds: Sequence[Fold]) -> Spans:
    """For each tested night whose wake was trimmed by its labels, a span found without them."""
    nights = dataset.table.nights
    if not any(night.recording.trim_wake for night in nights):
        return {}
    origin = finder_origin(nights)
    spans: Spans = {}
    total = finder_sums(nights, origin)
    for fold in folds:
        tested = np.unique(dataset.night_of[fold.test]).tolist()
        if trimmed := [at for at in tested if nights[at].recording.trim_wake]:
            margin = round(WAKE_MARGIN_SECONDS / nights[0].recording.grid.seconds)
            finder = SleepFinder().fit(
                total - finder_sums([nights[at] for at in tested], origin), origin, margin
            )
            spans |= {at: finder.span(nights[at].values) for at in trimmed}
    return spans


def _blind_night(dataset: Dataset, spans: Spans, at: int) -> Array:
    night = dataset.table.nights[at]
    return dataset.plan.expand(night.values, spans.get(at, night.span))[slice(*night.span)]


def blind_rows(dataset: Dataset, folds: Sequence[Fold]) -> Array:
    """The rows as they are tested, with no trace of a span that labels have set."""
    spans = blind_spans(dataset, folds)
    X = dataset.rows.X.copy() if spans else dataset.rows.X
    for at in spans:
        X[dataset.slices[at]] = _blind_night(dataset, spans, at)
    return X


def quick_loso(dataset: Dataset, folds: Sequence[Fold]) -> QuickLoso:
    tested = [fold.test for fold in folds]
    return QuickLoso(dataset.rows, tested, len(dataset.classes), blind_rows(dataset, folds))


def is_quick(recipe: Recipe) -> bool:
    """Whether sums give exactly what refitting would: LDA is blind to shifts and scales of its features."""
    return recipe.classifier.name == "lda" and is_linear_front(recipe) and not recipe.protocol.is_optimistic


def _tested(dataset: Dataset, pipeline: Pipeline, fold: Fold, spans: Spans) -> Array:
    """(the fold's rows, classes)"""
    held_out, parts = fold.mask(len(dataset.y)), []
    for at in np.unique(dataset.night_of[fold.test]).tolist():
        night, tested = dataset.table.nights[at], held_out[dataset.slices[at]]
        if at in spans:
            whole = pipeline.predict_recording(dataset.plan.expand(night.values, spans[at]), spans[at])
            parts.append(whole[slice(*night.span)])
        elif pipeline.reads_sequence:
            parts.append(pipeline.predict_proba(dataset.of_night(at))[tested])
        else:
            parts.append(pipeline.predict_proba(dataset.of_night(at)[tested]))
    return np.vstack(parts)


def _run_fold_from_sums(shared: tuple[Dataset, Recipe, Spans, CohortSums], fold: Fold) -> Array:
    dataset, recipe, spans, sums = shared
    nights = np.unique(dataset.night_of[fold.test]).tolist()
    return _tested(
        dataset, fit_from_sums(dataset, recipe, sums.without(dataset, nights), nights), fold, spans
    )


def _run_fold(shared: tuple[Dataset, Sequence[Recipe], Spans], fold: Fold) -> tuple[list[Array], Array]:
    dataset, recipes, spans = shared
    training = dataset.rows.without(fold.mask(len(dataset.y)))
    front = ScalingAndSelection().fit(training, recipes[0], dataset)
    pipelines = (Pipeline().fit(training, recipe, dataset, front) for recipe in recipes)
    return [_tested(dataset, pipeline, fold, spans) for pipeline in pipelines], front.columns_


def _from_sums(
    dataset: Dataset, recipe: Recipe, folds: Sequence[Fold], progress: Progress
) -> list[Array] | None:
    """Each fold's probabilities, where the folds can share their sums."""
    is_lda = is_quick(recipe) and _every_fold_can_learn(dataset, folds)
    if not goes_by_sums(recipe, len(dataset.table.nights), len(dataset.people)):
        if not is_lda:
            return None
        loso = quick_loso(dataset, folds)
        return loso.probabilities(shrinkage_of(recipe), calibrate=recipe.calibrate, progress=progress)
    spans = blind_spans(dataset, folds)
    if is_lda:
        running = large_lda(dataset, recipe, folds, partial(_blind_night, dataset, spans))
    else:
        shared = (dataset, recipe, spans, CohortSums.of(dataset))
        running = map_shared(_run_fold_from_sums, shared, folds, _LARGE_AT_ONCE)
    return collect_with_progress(running, len(folds), progress, "Tested fold")


def cross_validate_together(
    dataset: Dataset, recipes: Sequence[Recipe], progress: Progress = no_progress
) -> list[CrossValidationResult]:
    """For recipes that differ only from the classifier on, so that each fold selects its features once."""
    lead = recipes[0]
    folds = make_folds(dataset, lead.protocol, lead.seed)
    progress(0, "Training")
    if len(recipes) == 1 and (summed := _from_sums(dataset, lead, folds, progress)):
        return [CrossValidationResult(_by_night(dataset, lead, folds, summed), [])]
    spans = {} if lead.protocol.is_optimistic else blind_spans(dataset, folds)
    running = map_shared(_run_fold, (dataset.with_rows(), recipes, spans), folds, dataset.folds_at_once)
    results = collect_with_progress(running, len(folds), progress, "Tested fold")
    chosen = [columns for _, columns in results]
    return [
        CrossValidationResult(_by_night(dataset, recipe, folds, [found[at] for found, _ in results]), chosen)
        for at, recipe in enumerate(recipes)
    ]


def cross_validate(
    dataset: Dataset, recipe: Recipe, progress: Progress = no_progress
) -> CrossValidationResult:
    return cross_validate_together(dataset, [recipe], progress)[0]


def _every_fold_can_learn(dataset: Dataset, folds: Sequence[Fold]) -> bool:
    labelled = dataset.y >= 0
    return all(labelled[fold.test].sum() < labelled.sum() for fold in folds)


def fold_probabilities(dataset: Dataset, recipe: Recipe, fold: Fold) -> Array:
    """(the fold's rows, classes) by the recipe's classifier alone. Unlike a protocol's, folds may overlap."""
    return _run_fold((dataset, [recipe], blind_spans(dataset, [fold])), fold)[0][0]


def blend_with_starter(dataset: Dataset, task: str, fold: Fold, probabilities: Array) -> Array:
    """Joins a fold's (rows, classes) with the starter's, by how much its training people could teach."""
    share = lab_share(np.where(fold.mask(len(dataset.y)), -1, dataset.y), dataset.person_of)
    return blend_probabilities(probabilities, dataset.starter[fold.test], task, share)


def _by_night(
    dataset: Dataset, recipe: Recipe, folds: Sequence[Fold], found: Sequence[Array]
) -> list[NightPrediction]:
    probabilities = np.full((len(dataset.y), len(dataset.classes)), np.nan, np.float32)
    for fold, values in zip(folds, found, strict=True):
        probabilities[fold.test] = values
        if recipe.with_starter:
            probabilities[fold.test] = blend_with_starter(dataset, recipe.task, fold, values)
    probabilities[~dataset.has_signal] = np.nan
    predictions = []
    for night, rows in zip(dataset.table.nights, dataset.slices, strict=True):
        tested = np.flatnonzero(~np.isnan(probabilities[rows, 0]))
        if len(tested):
            scored, chances = dataset.y[rows][tested], probabilities[rows][tested]
            predictions.append(
                NightPrediction(night.recording.id, night.person.id, night.span[0] + tested, scored, chances)
            )
    return predictions
