"""Benchmark validation and selection against scikit-learn and mrmr-selection, on the real cohort."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.metrics import cohen_kappa_score
from sklearn.model_selection import LeaveOneGroupOut, PredefinedSplit, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, scale
from sklearn.svm import SVC

from benchmarks.measure import Bench, Row, against, duration, timed
from engine.domain.recipe import Recipe
from engine.evaluation.cross_validation import cross_validate
from engine.evaluation.runs import load_dataset
from engine.screening.subset_lda import SubsetLda
from engine.selection import SELECTORS
from engine.selection.inner_folds import INNER_FOLDS
from engine.selection.mrmr import Mrmr
from engine.selection.sequential import Sequential
from engine.staging.dataset import Rows
from engine.staging.presets import load_recipe
from engine.support.arrays import Array
from engine.support.parallel import map_threads, one_core


def _lda(rows: Rows) -> list[Row]:
    """Time leave-one-subject-out LDA from scratch, and again after some features are dropped."""
    folds = [np.flatnonzero(rows.people == person) for person in np.unique(rows.people)]
    pipeline = make_pipeline(StandardScaler(), LinearDiscriminantAnalysis("lsqr", shrinkage=0.05))
    prepared = SubsetLda(rows, folds, 5)
    kept_columns = np.arange(8, rows.X.shape[1])
    table = []
    for work, ours, X in (
        (
            "LDA LOSO, 400 columns",
            lambda: SubsetLda(rows, folds, 5).predict(np.arange(400)),
            rows.X.astype(float),
        ),
        (
            "The same after a toggle",
            lambda: prepared.predict(kept_columns),
            rows.X[:, kept_columns].astype(float),
        ),
    ):
        our_seconds, our_stages = timed(ours, 5)
        peer_seconds, peer_stages = timed(
            lambda X=X: cross_val_predict(pipeline, X, rows.y, groups=rows.people, cv=LeaveOneGroupOut()),  # type: ignore[misc]
            2,
        )
        check = f"{(our_stages != peer_stages).sum()} of {len(our_stages):,} predictions differ"
        table.append(against(work, "`cross_val_predict`", our_seconds, peer_seconds, check))
    return table


def _sfs(rows: Rows) -> Row:
    # In folds of one size, our pooled accuracy is scikit-learn's mean accuracy.
    folds = rows.people % INNER_FOLDS
    random = np.random.default_rng(0)
    sample = np.concatenate(
        [random.choice(np.flatnonzero(folds == k), 3000, replace=False) for k in range(INNER_FOLDS)]
    )
    X = scale(rows.X[sample, :100].astype(float))
    y = rows.y[sample]
    folds = folds[sample]
    our_seconds, our_selector = timed(lambda: Sequential(20, validation_rows=len(y)).fit(X, y, folds), 3)
    lda = LinearDiscriminantAnalysis("lsqr")
    peer_seconds, peer_selector = timed(
        lambda: SequentialFeatureSelector(lda, n_features_to_select=20, cv=PredefinedSplit(folds)).fit(X, y)
    )
    scores = [
        cross_val_score(lda, selector.transform(X), y, cv=PredefinedSplit(folds)).mean()
        for selector in (our_selector, peer_selector)
    ]
    shared = (our_selector.get_support() & peer_selector.get_support()).sum()
    check = (
        f"the peer scores our set {scores[0]:.3f} and its own {scores[1]:.3f}; they share {shared} features"
    )
    return against(
        f"SFS, 20 of 100, {len(y):,} epochs", "`SequentialFeatureSelector`", our_seconds, peer_seconds, check
    )


def _mrmr(rows: Rows) -> Row:
    from mrmr import mrmr_classif

    def in_fold(person: int) -> Array:
        return Mrmr(50).fit(rows.X[rows.people != person], rows.y[rows.people != person]).order_

    people = np.unique(rows.people).tolist()
    first_fold = rows.where(rows.people != 0)
    our_seconds = timed(lambda: list(map_threads(in_fold, people)), 3)[0]
    peer_seconds = timed(
        lambda: mrmr_classif(pd.DataFrame(first_fold.X), pd.Series(first_fold.y), 50, show_progress=False), 2
    )[0]
    check = f"the peer ran one fold, times {len(people)}"
    return against(
        "mRMR, 50 of 400, in every fold", "mrmr-selection", our_seconds, peer_seconds * len(people), check
    )


def _svm(bench: Bench, recipe: Recipe, peer_folds: int) -> Row:
    """Time the Nyström SVM beside `SVC`, which runs only `peer_folds` folds because it is slow."""
    dataset = load_dataset(bench.real, recipe)
    our_seconds, outcome = timed(lambda: cross_validate(dataset, recipe))
    rows = dataset.rows
    pipeline = make_pipeline(StandardScaler(), SVC())

    def in_fold(person: int) -> Array:
        return (
            clone(pipeline)
            .fit(rows.X[rows.people != person], rows.y[rows.people != person])
            .predict(rows.X[rows.people == person])
        )

    peer_seconds, peer_stages = timed(lambda: np.concatenate(list(map_threads(in_fold, range(peer_folds)))))
    our_stages = np.concatenate([prediction.predicted for prediction in outcome.predictions])
    kappas = [
        cohen_kappa_score(rows.y[: len(peer_stages)], stages[: len(peer_stages)])
        for stages in (our_stages, peer_stages)
    ]
    check = f"kappa {kappas[0]:.3f} against {kappas[1]:.3f}"
    if peer_folds < len(dataset.people):
        check += f"; both kappas and the peer's time from {peer_folds} of {len(dataset.people)} folds"
    work = f"Nyström SVM LOSO, {rows.X.shape[1]} columns"
    return against(work, "`SVC`", our_seconds, peer_seconds * len(dataset.people) / peer_folds, check)


def _first_400_columns(bench: Bench) -> Rows:
    rows = load_dataset(bench.real, load_recipe("fast")).rows
    return replace(rows, X=rows.X[:, :400].copy())


def run(bench: Bench) -> list[Row]:
    rows = _first_400_columns(bench)
    return [*_lda(rows), _sfs(rows), _mrmr(rows)]


def svm(bench: Bench) -> list[Row]:
    recipe = load_recipe("fast").changed(classifier={"name": "svm"}, calibrate=False)
    return [_svm(bench, recipe.changed(context=Recipe().context), 15), _svm(bench, recipe, 6)]


def wrappers(bench: Bench) -> list[Row]:
    """Time each wrapper selector on one core."""
    rows = _first_400_columns(bench)
    names = ("sfs", "sffs", "sbs", "sbfs", "defs", "add-one")
    with one_core():
        fits = (partial(SELECTORS[name].make(count=20).fit, rows.X, rows.y, rows.people) for name in names)
        return [
            {SELECTORS[name].label: duration(timed(fit, 2)[0]) for name, fit in zip(names, fits, strict=True)}
        ]
