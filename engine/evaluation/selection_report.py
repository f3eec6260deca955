"""Step two on its own: what a selector chooses from everyone, what that costs, and how stable it is."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from engine.cohort.provenance import current_provenance, table_provenance
from engine.domain.recipe import Recipe
from engine.evaluation import metrics
from engine.evaluation.cross_validation import blind_rows
from engine.evaluation.folds import OPTIMISM_NOTE, Fold, make_folds
from engine.evaluation.runs import common_fields, load_dataset
from engine.selection import SELECTORS
from engine.selection.counts import predictions_by_count
from engine.selection.sums import scatter_of
from engine.selection.vikor import vikor_count
from engine.staging.dataset import Dataset
from engine.staging.pipeline import ScalingAndSelection, errors_of, selects_features
from engine.store.results import HeldOutScores, SavedSelection
from engine.store.workspace import Workspace
from engine.support.arrays import Array
from engine.support.errors import InputError
from engine.support.jsonable import to_jsonable
from engine.support.parallel import Progress, collect_with_progress, map_shared, no_progress, sub_progress


@dataclass(frozen=True)
class FoldChoice:
    """What a fold chose, and how LDA on it agrees with the scorer on that fold's held-out people."""

    columns: Array
    count: int
    by_count: Array
    """(features ranked, classes, classes)"""
    by_person: Array
    """(2, the fold's people, classes, classes): with every feature, and with the chosen."""


def _choose_in_fold(shared: tuple[Dataset, Recipe, Array], fold: Fold) -> FoldChoice:
    dataset, recipe, blind = shared
    rows, classes = dataset.rows, len(dataset.classes)
    training = rows.where(~fold.mask(len(rows.y)) & (rows.y >= 0))
    front = ScalingAndSelection().fit(training, recipe, dataset)
    scatter = scatter_of(front.scaler_.transform(training.X), training.y, classes)
    X, y, people = front.scaler_.transform(blind[fold.test]), rows.y[fold.test], rows.people[fold.test]
    by_count = [
        metrics.confusion(y, calls, classes) for calls in predictions_by_count(scatter, front.ranking, X)
    ]
    by_person = []
    for columns in (None, front.columns_):
        weights, biases = scatter.discriminant(columns=columns)
        calls = (X @ weights + biases).argmax(axis=1)
        by_person.append(
            [metrics.confusion(y[people == at], calls[people == at], classes) for at in set(people)]
        )
    return FoldChoice(front.columns_, front.count, np.array(by_count), np.array(by_person))


def selections_by_fold(dataset: Dataset, recipe: Recipe, progress: Progress) -> list[FoldChoice]:
    if not selects_features(recipe):
        raise InputError("Selection", "this recipe has no selector that picks features", "Choose one.")
    folds = make_folds(dataset, recipe.protocol, recipe.seed) if len(dataset.people) > 1 else []
    blind = dataset.rows.X if recipe.protocol.is_optimistic else blind_rows(dataset, folds)
    running = map_shared(_choose_in_fold, (dataset.with_rows(), recipe, blind), folds, dataset.folds_at_once)
    return collect_with_progress(running, len(folds), progress, "Selected in fold")


def stability(choices: Sequence[FoldChoice]) -> float | None:
    """The mean Jaccard overlap of two folds' choices."""
    pairs = combinations([choice.columns for choice in choices[:60]], 2)
    overlaps = [len(np.intersect1d(a, b)) / len(np.union1d(a, b)) for a, b in pairs]
    return float(np.mean(overlaps)) if overlaps else None


def describe_columns(dataset: Dataset, columns: Array, choices: Sequence[FoldChoice]) -> pd.DataFrame:
    sources = [dataset.table.columns[at] if at >= 0 else None for at in dataset.plan.sources[columns]]
    is_chosen = [np.isin(columns, choice.columns) for choice in choices]
    return pd.DataFrame(
        {
            "feature": [dataset.labels[at] for at in columns],
            "channel": [source.channel if source else "Clock" for source in sources],
            "family": [source.family.label if source else "Clock" for source in sources],
            "share_of_folds": np.mean(is_chosen, axis=0) if choices else np.nan,
        }
    )


def _held_out_kappas(choices: Sequence[FoldChoice], counts: int) -> Array:
    """(counts,). A fold that ranked fewer features stays at its last."""
    if not choices:
        return np.full(counts, np.nan)
    matrices = [each.by_count[np.minimum(np.arange(counts), len(each.by_count) - 1)] for each in choices]
    return metrics.overall(np.sum(matrices, axis=0))["kappa"]


def _expected(choices: Sequence[FoldChoice]) -> HeldOutScores | None:
    if not choices:
        return None
    with_all, with_chosen = np.concatenate([choice.by_person for choice in choices], axis=1)
    figures = {
        "kappa": metrics.kappa(with_chosen.sum(axis=0)),
        "kappa_of_all": metrics.kappa(with_all.sum(axis=0)),
        "gain_interval": metrics.gain_interval(with_all, with_chosen),
        "mean_count": np.mean([choice.count for choice in choices]),
    }
    return HeldOutScores.model_validate(to_jsonable(figures))


def select(workspace: Workspace, recipe: Recipe, progress: Progress = no_progress) -> SavedSelection:
    """Runs the recipe's selector in each fold and on everyone, and saves what it chose."""
    workspace.actor.require("analyst")
    before = current_provenance(workspace, recipe.changed(with_starter=False))
    dataset = load_dataset(workspace, recipe.changed(with_starter=False), sub_progress(progress, 0, 0.1))
    choices = selections_by_fold(dataset, recipe, sub_progress(progress, 0.1, 0.9))
    progress(0.9, "Selecting from everyone")
    rows = dataset.rows.where(dataset.y >= 0)
    front = ScalingAndSelection().fit(rows, recipe, dataset)
    errors = errors_of(front.scaler_.transform(rows.X), rows, recipe, front.ranking)
    own = np.array([columns[0] for columns in front.ranking])
    steps = describe_columns(dataset, own, choices).assign(
        error=errors,
        kappa=_held_out_kappas(choices, len(own)),
        key=[dataset.table.columns[at].key if at >= 0 else "" for at in dataset.plan.sources[own]],
    )
    fields = common_fields(workspace, dataset, recipe)
    if recipe.protocol.is_optimistic:
        fields["notes"].append(OPTIMISM_NOTE)
    head = SavedSelection(
        name=f"{SELECTORS[recipe.selector.name].label} on {recipe.name}",
        n_columns=len(dataset.selectable(recipe)),
        steps=to_jsonable(steps.to_dict("records")),
        chosen=front.count,
        expected=_expected(choices),
        vikor=vikor_count(errors),
        stability=stability(choices),
        folds=len(choices),
        **fields,
    )
    return workspace.store.saved.add(head, table_provenance(before, dataset.table))
