"""How agreement grows with the people that a lab has scored."""

import numpy as np
import pandas as pd

from engine.cohort.inputs import resolve_inputs
from engine.domain.notices import Code, Notice
from engine.domain.recipe import Protocol, Recipe
from engine.evaluation import metrics
from engine.evaluation.cross_validation import blend_with_starter, fold_probabilities
from engine.evaluation.estimate import run_seconds
from engine.evaluation.folds import Fold
from engine.evaluation.studies.study import Answer, Request, Study, scores
from engine.staging.dataset import Dataset
from engine.staging.head_start import to_task_classes
from engine.staging.presets import PRESETS
from engine.support.arrays import Array, subsample
from engine.support.errors import InputError
from engine.support.parallel import Progress, collect_with_progress, map_shared, sub_progress
from engine.support.words import counted

STARTER, OWN, JOINED = "The starter", "Your nights alone", "Head start"
_SIZES = (1, 2, 3, 5, 8, 12, 20, 40)
_MOST_PEOPLE, _MOST_DRAWS = 60, 15
_ENOUGH = 0.01


def _recipe(request: Request) -> Recipe:
    """On a fixed draw from a large cohort, where the curve has long been flat."""
    recipe = request.recipe.changed(with_starter=True, protocol=Protocol())
    people = resolve_inputs(request.workspace, recipe).people
    if len(people) < 2:
        raise InputError("The cohort", "a learning curve needs at least two people", "Import more people.")
    if len(people) <= _MOST_PEOPLE:
        return recipe
    request.notes.append(
        Notice(Code.EXCLUDED, f"A fixed draw of {_MOST_PEOPLE} of the {len(people):,} people was used.")
    )
    return recipe.changed(cohort={"people": [people[at] for at in subsample(len(people), _MOST_PEOPLE)]})


def _training_sets(people: int, seed: int) -> list[Array]:
    """Windows that go round a shuffled circle of the people, so that all train and are tested alike."""
    order = np.random.default_rng(seed).permutation(people)
    starts = np.linspace(0, people, min(people, _MOST_DRAWS), endpoint=False).astype(int)
    sizes = sorted({size for size in (*_SIZES, people - 1) if size < people})
    return [np.roll(order, -start)[:size] for size in sizes for start in starts]


def _tested(shared: tuple[Dataset, Recipe], training: Array) -> Array:
    """(stagers, people, classes, classes), on the epochs that the starter too can stage."""
    dataset, recipe = shared
    rows, classes = dataset.rows, len(dataset.classes)
    fold = Fold("the others", np.flatnonzero(~np.isin(rows.people, training)))
    matrices = np.zeros((3, len(dataset.people), classes, classes))
    if not (rows.y[~fold.mask(len(rows.y))] >= 0).any():
        return matrices
    own, starter = fold_probabilities(dataset, recipe, fold), dataset.starter[fold.test]
    y, people = np.where(np.isnan(starter[:, 0]), -1, rows.y[fold.test]), rows.people[fold.test]
    opinions = (
        to_task_classes(starter, recipe.task),
        own,
        blend_with_starter(dataset, recipe.task, fold, own),
    )
    for matrix, probabilities in zip(matrices, opinions, strict=True):
        np.add.at(matrix, (people[y >= 0], y[y >= 0], probabilities[y >= 0].argmax(axis=1)), 1)
    return matrices


def _rows(draws: list[Array], size: int, nights: float) -> list[dict[str, object]]:
    """Each person counts once, with the mean of the draws that tested them."""
    stacked = np.array(draws)
    times = (stacked[:, 0].sum(axis=(2, 3)) > 0).sum(axis=0)
    means = stacked.sum(axis=0)[:, times > 0] / times[times > 0, None, None]
    rows = []
    for name, matrices in zip((STARTER, OWN, JOINED), means, strict=True):
        low, high = metrics.gain_interval(means[0], matrices)
        head = {"training_people": size, "training_nights": round(nights, 1), "stager": name}
        rows.append(head | scores(list(matrices)) | {"gain_low": low, "gain_high": high})
    return rows


def _sentence(table: pd.DataFrame) -> str:
    starter, own, joined = (table[table["stager"] == name] for name in (STARTER, OWN, JOINED))

    def size(row: pd.Series) -> str:
        return (
            f"{counted(row['training_people'], 'person')} ({counted(round(row['training_nights']), 'night')})"
        )

    text = f"With no scored night, the starter has kappa {starter['kappa'].iloc[0]:.2f}."
    for name, rows in (("Head start", joined), ("A model of your nights alone", own)):
        better = rows[rows["gain_low"] > 0]
        if len(better):
            first = better.iloc[0]
            text += f" {name} clearly beats it from {size(first)}, with {first['kappa']:.2f}."
        else:
            text += f" {name} does not clearly beat it with up to {size(rows.iloc[-1])}."
    kappas = table[table["stager"] != STARTER].dropna(subset="kappa")
    if len(kappas):
        enough = kappas[kappas["kappa"] >= kappas["kappa"].max() - _ENOUGH].iloc[0]
        text += f" The best here is {kappas['kappa'].max():.2f}; {size(enough)} come within {_ENOUGH} of it."
    return text


def _run(request: Request, progress: Progress) -> Answer:
    recipe = _recipe(request)
    dataset = request.load(recipe, sub_progress(progress, 0, 0.5))
    if np.isnan(dataset.starter[dataset.y >= 0]).all():
        raise InputError("The cohort", "the starter can stage none of its nights", "Check their EEG.")
    sets = _training_sets(len(dataset.people), recipe.seed)
    running = map_shared(_tested, (dataset.with_rows(), recipe), sets, dataset.folds_at_once)
    results = collect_with_progress(running, len(sets), sub_progress(progress, 0.5, 1), "Tested draw")
    nights_each, rows = len(dataset.table.nights) / len(dataset.people), []
    for size in sorted(set(map(len, sets))):
        draws = [found for training, found in zip(sets, results, strict=True) if len(training) == size]
        rows += _rows(draws, size, size * nights_each)
    table = pd.DataFrame(rows)
    return Answer(_sentence(table), table, {"kind": "learning-curve"})


def _estimate(request: Request) -> float:
    recipe = _recipe(request)
    draws = len(_training_sets(len(resolve_inputs(request.workspace, recipe).people), 0))
    # A draw trains on a third of the people on average, and is never the quick LDA.
    one_fit = recipe.changed(with_starter=False, hmm=True, protocol={"name": "epoch-split"})
    fitting = run_seconds(request.workspace, one_fit, extracts=False)
    return run_seconds(request.workspace, recipe) + draws * fitting / 3


LEARNING_CURVE = Study(
    "learning-curve",
    "How many nights must we score?",
    "Trains on more and more people and tests on all the others: the starter, your nights alone, and the two "
    "joined. Needs 30 s epochs.",
    PRESETS["fast"].recipe,
    _run,
    _estimate,
)
