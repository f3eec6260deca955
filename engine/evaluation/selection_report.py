"""Report what a selector (step two) chooses from everyone, what that costs, and how stable it is."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from engine.cohort.provenance import current_provenance, table_provenance
from engine.cohort.set_aside import before_final_test, keep_aside
from engine.domain.recipe import Recipe
from engine.evaluation import metrics
from engine.evaluation.cross_validation import make_strategy, run_folds
from engine.evaluation.folds import OPTIMISM_NOTE, Fold, make_folds
from engine.evaluation.runs import common_fields, load_dataset
from engine.evaluation.strategies import Strategy
from engine.features.columns import Column
from engine.selection import SELECTORS
from engine.selection.column_groups import base_columns
from engine.selection.counts import predictions_by_count
from engine.selection.vikor import vikor_count
from engine.staging.dataset import Dataset
from engine.staging.fit_methods import FitMethod
from engine.staging.scaling_and_selection import ScalingAndSelection, selects_features, validation_errors
from engine.store.results import HeldOutScores, SavedSelection
from engine.store.workspace import Workspace
from engine.support.arrays import Array
from engine.support.errors import InputError
from engine.support.jsonable import to_jsonable
from engine.support.lda import SufficientStatistics
from engine.support.parallel import Progress, no_progress, sub_progress

_MAX_FOLDS_FOR_STABILITY = 60


@dataclass(frozen=True)
class FoldSelection:
    """Hold the features that a fold selected, and the confusion matrices of LDA on its test set."""

    columns: Array
    count: int
    by_count: Array
    """The shape is (ranked features, classes, classes): with the first feature, the first two, and so on."""
    by_person_with_all: Array
    """It holds the (test people, classes, classes) confusion matrices with every feature."""
    by_person_with_selected: Array
    """It holds the same matrices with the selected features."""


def _select_in_fold(strategy: Strategy, fold: Fold) -> FoldSelection:
    dataset = strategy.dataset
    n_classes = len(dataset.classes)
    is_test = fold.mask(len(dataset.y))
    training = dataset.rows.where(~is_test & (dataset.y >= 0))
    selection = ScalingAndSelection().fit(training, strategy.recipes[0], dataset)
    scale = selection.scaler_.transform
    moments = SufficientStatistics.from_labels(scale(training.X), training.y, n_classes).standardised()

    test_nights = dataset.nights_in(fold.test)
    X = scale(
        np.vstack([strategy.test_matrix(index)[is_test[dataset.slices[index]]] for index in test_nights])
    )
    y = dataset.y[fold.test]
    people = dataset.person_of[fold.test]

    def confusion_by_person(columns: Array | None) -> Array:
        predicted = moments.discriminant(columns=columns).scores(X).argmax(axis=1)
        matrices = []
        for person in set(people):
            matrices.append(metrics.confusion(y[people == person], predicted[people == person], n_classes))
        return np.array(matrices)

    predictions = predictions_by_count(moments, selection.ranking, X)
    return FoldSelection(
        columns=selection.columns_,
        count=selection.count,
        by_count=np.array([metrics.confusion(y, predicted, n_classes) for predicted in predictions]),
        by_person_with_all=confusion_by_person(None),
        by_person_with_selected=confusion_by_person(selection.columns_),
    )


def selections_by_fold(dataset: Dataset, recipe: Recipe, progress: Progress) -> list[FoldSelection]:
    """Run the recipe's selector in each fold of its protocol. A single person gives no folds."""
    if not selects_features(recipe):
        raise InputError("Selection", "this recipe has no selector that picks features", "Choose one.")
    if len(dataset.groups) < 2:
        return []
    folds = make_folds(dataset, recipe.protocol, recipe.seed)
    strategy = make_strategy(FitMethod.ROWS, dataset, [recipe], folds)
    return run_folds(_select_in_fold, strategy, folds, progress, "Selected in fold")


def stability(selections: Sequence[FoldSelection]) -> float | None:
    """Return the mean Jaccard index of two folds' selected columns, or None with fewer than two folds."""
    if len(selections) < 2:
        return None
    overlaps = []
    for first, second in combinations(selections[:_MAX_FOLDS_FOR_STABILITY], 2):
        shared = np.intersect1d(first.columns, second.columns)
        overlaps.append(len(shared) / len(np.union1d(first.columns, second.columns)))
    return float(np.mean(overlaps))


def _source_columns(dataset: Dataset, columns: Array) -> list[Column | None]:
    """Return the base feature behind each column, or None for the time of night."""
    sources: list[Column | None] = [*dataset.table.columns, None]  # The time of night has source -1.
    return [sources[index] for index in dataset.plan.sources[columns]]


def describe_columns(dataset: Dataset, columns: Array, selections: Sequence[FoldSelection]) -> pd.DataFrame:
    """Return each column's feature, channel and family, and the share of the folds that selected it."""
    sources = _source_columns(dataset, columns)
    share_of_folds = np.full(len(columns), np.nan)
    if selections:
        share_of_folds = np.mean([np.isin(columns, selection.columns) for selection in selections], axis=0)
    return pd.DataFrame(
        {
            "feature": [dataset.labels[column] for column in columns],
            "channel": [source.channel if source else "Clock" for source in sources],
            "family": [source.family.label if source else "Clock" for source in sources],
            "share_of_folds": share_of_folds,
        }
    )


def _held_out_kappas(selections: Sequence[FoldSelection], n_ranked: int) -> Array:
    """Return the pooled kappa at each count. A fold that ranked fewer features stays at its last count."""
    if not selections:
        return np.full(n_ranked, np.nan)
    matrices = []
    for selection in selections:
        counts = np.minimum(np.arange(n_ranked), len(selection.by_count) - 1)
        matrices.append(selection.by_count[counts])
    return metrics.overall(np.sum(matrices, axis=0))["kappa"]


def _held_out_scores(selections: Sequence[FoldSelection]) -> HeldOutScores | None:
    if not selections:
        return None
    with_all = np.concatenate([selection.by_person_with_all for selection in selections])
    with_selected = np.concatenate([selection.by_person_with_selected for selection in selections])
    figures = {
        "kappa": metrics.kappa(with_selected.sum(axis=0)),
        "kappa_of_all": metrics.kappa(with_all.sum(axis=0)),
        "gain_interval": metrics.gain_interval(with_all, with_selected),
        "mean_count": np.mean([selection.count for selection in selections]),
    }
    if len(with_all) < metrics.MIN_PEOPLE_TO_BOOTSTRAP:
        figures["gain_interval"] = (None, None)
    return HeldOutScores.model_validate(to_jsonable(figures))


def select(workspace: Workspace, recipe: Recipe, progress: Progress = no_progress) -> SavedSelection:
    """Run the recipe's selector in each fold and then on everyone, and save what it chose."""
    workspace.actor.require("analyst")
    recipe = keep_aside(workspace, before_final_test(recipe))
    without_starter = recipe.changed(with_starter=False)
    provenance = current_provenance(workspace, without_starter)
    dataset = load_dataset(workspace, without_starter, sub_progress(progress, 0, 0.1))
    by_fold = selections_by_fold(dataset, recipe, sub_progress(progress, 0.1, 0.9))

    progress(0.9, "Selecting from everyone")
    rows = dataset.rows.where(dataset.y >= 0)
    selection = ScalingAndSelection().fit(rows, recipe, dataset)
    rows = rows.for_inner_folds()
    errors = validation_errors(selection.scaler_.transform(rows.X), rows, recipe, selection.ranking)
    ranked_columns = np.array(base_columns(selection.ranking))
    steps = describe_columns(dataset, ranked_columns, by_fold).assign(
        error=errors,
        kappa=_held_out_kappas(by_fold, len(ranked_columns)),
        key=[source.key if source else "" for source in _source_columns(dataset, ranked_columns)],
    )

    fields = common_fields(workspace, dataset, recipe)
    if recipe.protocol.is_optimistic:
        fields["notes"].append(OPTIMISM_NOTE)
    saved = SavedSelection(
        name=f"{SELECTORS[recipe.selector.name].label} on {recipe.name}",
        n_columns=len(dataset.column_groups(recipe)),
        steps=to_jsonable(steps.to_dict("records")),
        chosen=selection.count,
        expected=_held_out_scores(by_fold),
        vikor=vikor_count(errors),
        stability=stability(by_fold),
        folds=len(by_fold),
        **fields,
    )
    return workspace.store.saved.add(saved, table_provenance(provenance, dataset.table))
