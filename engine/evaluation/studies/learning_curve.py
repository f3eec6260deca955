"""Compute the learning curve: how agreement grows with the number of people that a lab has scored."""

import numpy as np
import pandas as pd

from engine.cohort.duplicates import find_duplicates
from engine.cohort.inputs import resolve_inputs
from engine.domain.notices import Code, Notice
from engine.domain.recipe import Protocol, Recipe
from engine.evaluation import metrics
from engine.evaluation.cross_validation import blend_with_starter, fold_probabilities
from engine.evaluation.estimate import run_seconds
from engine.evaluation.folds import Fold
from engine.evaluation.studies.study import Study, StudyAnswer, StudyRequest, has_few_people, pooled_scores
from engine.staging.dataset import Dataset
from engine.staging.head_start import to_task_classes
from engine.staging.presets import PRESETS
from engine.support.arrays import Array, subsample
from engine.support.errors import InputError
from engine.support.parallel import Progress, collect_with_progress, map_shared, sub_progress
from engine.support.words import counted

_STARTER = "The starter"
_LOCAL = "Your nights alone"
_BLENDED = "Head start"
_STAGERS = (_STARTER, _LOCAL, _BLENDED)
_TRAINING_SIZES = (1, 2, 3, 5, 8, 12, 20, 40)
_MAX_PEOPLE = 60
"""A larger cohort is sampled, because the curve is flat long before this."""
_MAX_DRAWS = 15
_KAPPA_TOLERANCE = 0.01


def _recipe(request: StudyRequest) -> Recipe:
    """Return the recipe with the starter added, on a fixed sample of the people if they are many."""
    recipe = request.recipe.changed(with_starter=True, protocol=Protocol())
    people = resolve_inputs(request.workspace, recipe).people
    if len(find_duplicates(request.workspace).groups(people)) < 2:
        raise InputError("The cohort", "a learning curve needs at least two people", "Import more people.")
    if len(people) <= _MAX_PEOPLE:
        return recipe
    text = f"A fixed sample of {_MAX_PEOPLE} of the {len(people):,} people was used."
    request.notes.append(Notice(Code.EXCLUDED, text))
    return recipe.changed(cohort={"people": [people[index] for index in subsample(len(people), _MAX_PEOPLE)]})


def _training_sets(person_count: int, seed: int) -> list[Array]:
    """Return the indices of the training people for every size and draw.

    The sets are windows on a shuffled circle of the people, so everyone trains and is tested equally often.
    """
    order = np.random.default_rng(seed).permutation(person_count)
    starts = np.linspace(0, person_count, min(person_count, _MAX_DRAWS), endpoint=False).astype(int)
    training_sets = []
    for size in sorted({*_TRAINING_SIZES, person_count - 1}):
        if size < person_count:
            training_sets += [np.roll(order, -start)[:size] for start in starts]
    return training_sets


def _confusion_matrices(shared: tuple[Dataset, Recipe], training_people: Array) -> Array:
    """Train on some people, and return (stagers, people, classes, classes) counts for all the others.

    Only epochs that the starter can stage are counted, so that the stagers are tested on the same ones.
    """
    dataset, recipe = shared
    rows = dataset.rows
    class_count = len(dataset.classes)
    fold = Fold("the others", np.flatnonzero(~np.isin(rows.people, training_people)))
    matrices = np.zeros((len(_STAGERS), len(dataset.groups), class_count, class_count))
    training_labels = rows.y[~fold.mask(len(rows.y))]
    if not (training_labels >= 0).any():
        return matrices
    local = fold_probabilities(dataset, recipe, fold)
    starter = dataset.starter[fold.test]
    by_stager = (
        to_task_classes(starter, recipe.task),
        local,
        blend_with_starter(dataset, recipe.task, fold, local),
    )
    is_counted = (rows.y[fold.test] >= 0) & ~np.isnan(starter[:, 0])
    labels = rows.y[fold.test][is_counted]
    people = rows.people[fold.test][is_counted]
    for matrix, probabilities in zip(matrices, by_stager, strict=True):
        np.add.at(matrix, (people, labels, probabilities[is_counted].argmax(axis=1)), 1)
    return matrices


def _table_rows(draws: list[Array], person_count: int, night_count: float) -> list[dict[str, object]]:
    """Return a row for each stager. Each person counts once, with the mean of the draws that tested them."""
    stacked = np.array(draws)
    times_tested = (stacked[:, 0].sum(axis=(2, 3)) > 0).sum(axis=0)
    was_tested = times_tested > 0
    means = stacked.sum(axis=0)[:, was_tested] / times_tested[was_tested, None, None]
    rows = []
    for stager, matrices in zip(_STAGERS, means, strict=True):
        low, high = metrics.gain_interval(means[0], matrices)
        labels = {"training_people": person_count, "training_nights": round(night_count, 1), "stager": stager}
        rows.append(labels | pooled_scores(list(matrices)) | {"gain_low": low, "gain_high": high})
    return rows


def _size_text(row: pd.Series) -> str:
    return f"{counted(row['training_people'], 'person')} ({counted(round(row['training_nights']), 'night')})"


def _conclusion(table: pd.DataFrame) -> str:
    is_starter = table["stager"] == _STARTER
    text = f"With no scored night, the starter has kappa {table[is_starter]['kappa'].iloc[0]:.2f}."
    for stager, name in ((_BLENDED, "Head start"), (_LOCAL, "A model of your nights alone")):
        rows = table[table["stager"] == stager]
        better = rows[rows["gain_low"] > 0]
        if len(better):
            first = better.iloc[0]
            text += f" {name} clearly beats it from {_size_text(first)}, with {first['kappa']:.2f}."
        else:
            text += f" {name} does not clearly beat it with up to {_size_text(rows.iloc[-1])}."
    trained = table[~is_starter].dropna(subset="kappa")
    if len(trained):
        best_kappa = trained["kappa"].max()
        smallest = trained[trained["kappa"] >= best_kappa - _KAPPA_TOLERANCE].iloc[0]
        text += (
            f" The best kappa here is {best_kappa:.2f}, and training on {_size_text(smallest)} "
            f"comes within {_KAPPA_TOLERANCE} of it."
        )
    if has_few_people(table):
        text += " Where fewer than five people were left to test, that is only a rough guide."
    return text


def _run(request: StudyRequest, progress: Progress) -> StudyAnswer:
    recipe = _recipe(request)
    dataset = request.load(recipe, sub_progress(progress, 0, 0.5))
    if np.isnan(dataset.starter[dataset.y >= 0]).all():
        raise InputError("The cohort", "the starter can stage none of its nights", "Check their EEG.")
    training_sets = _training_sets(len(dataset.groups), recipe.seed)
    pending = map_shared(
        _confusion_matrices, (dataset.with_rows(), recipe), training_sets, dataset.folds_at_once
    )
    results = collect_with_progress(
        pending, len(training_sets), sub_progress(progress, 0.5, 1), "Tested draw"
    )
    draws_by_size: dict[int, list[Array]] = {}
    for training_people, matrices in zip(training_sets, results, strict=True):
        draws_by_size.setdefault(len(training_people), []).append(matrices)
    nights_per_person = len(dataset.table.nights) / len(dataset.groups)
    rows = []
    for size, draws in draws_by_size.items():
        rows += _table_rows(draws, size, size * nights_per_person)
    table = pd.DataFrame(rows)
    return StudyAnswer(_conclusion(table), table, {"kind": "learning-curve"})


def _estimate(request: StudyRequest) -> float:
    recipe = _recipe(request)
    person_count = len(resolve_inputs(request.workspace, recipe).people)
    draw_count = len(_training_sets(person_count, seed=0))
    # A draw trains on a third of the people on average, and never takes LDA's fast path.
    one_fit = recipe.changed(with_starter=False, hmm=True, protocol={"name": "epoch-split"})
    fit_seconds = run_seconds(request.workspace, one_fit, extracts=False)
    return run_seconds(request.workspace, recipe) + draw_count * fit_seconds / 3


LEARNING_CURVE = Study(
    "learning-curve",
    "How many nights must we score?",
    "This study trains on more and more people, and tests on all the others. It compares the starter, your "
    "nights alone, and the two combined. Epochs must last 30 s.",
    PRESETS["fast"].recipe,
    _run,
    _estimate,
)
