"""Validation and selection against scikit-learn and mrmr-selection, on the real cohort."""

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
    folds = [np.flatnonzero(rows.people == person) for person in np.unique(rows.people)]
    pipeline = make_pipeline(StandardScaler(), LinearDiscriminantAnalysis("lsqr", shrinkage=0.05))
    sums, kept, found = SubsetLda(rows, folds, 5), np.arange(8, rows.X.shape[1]), []
    for work, ours, X in (
        (
            "LDA LOSO, 400 columns",
            lambda: SubsetLda(rows, folds, 5).predict(np.arange(400)),
            rows.X.astype(float),
        ),
        ("The same after a toggle", lambda: sums.predict(kept), rows.X[:, kept].astype(float)),
    ):
        own_seconds, own = timed(ours, 5)
        peer_seconds, peer = timed(
            lambda X=X: cross_val_predict(pipeline, X, rows.y, groups=rows.people, cv=LeaveOneGroupOut()),  # type: ignore[misc]
            2,
        )
        check = f"{(own != peer).sum()} of {len(own):,} predictions differ"
        found.append(against(work, "`cross_val_predict`", own_seconds, peer_seconds, check))
    return found


def _sfs(rows: Rows) -> Row:
    # In folds of one size, our pooled accuracy is scikit-learn's mean accuracy.
    folds, random = rows.people % INNER_FOLDS, np.random.default_rng(0)
    used = np.concatenate(
        [random.choice(np.flatnonzero(folds == k), 3000, replace=False) for k in range(INNER_FOLDS)]
    )
    X, y, folds = scale(rows.X[used, :100].astype(float)), rows.y[used], folds[used]
    ours, own = timed(lambda: Sequential(20, validation_rows=len(y)).fit(X, y, folds), 3)
    lda = LinearDiscriminantAnalysis("lsqr")
    theirs, peer = timed(
        lambda: SequentialFeatureSelector(lda, n_features_to_select=20, cv=PredefinedSplit(folds)).fit(X, y)
    )
    scores = [
        cross_val_score(lda, found.transform(X), y, cv=PredefinedSplit(folds)).mean() for found in (own, peer)
    ]
    shared = (own.get_support() & peer.get_support()).sum()
    check = (
        f"the peer scores our set {scores[0]:.3f} and its own {scores[1]:.3f}; they share {shared} features"
    )
    return against(f"SFS, 20 of 100, {len(y):,} epochs", "`SequentialFeatureSelector`", ours, theirs, check)


def _mrmr(rows: Rows) -> Row:
    from mrmr import mrmr_classif

    def in_fold(person: int) -> Array:
        return Mrmr(50).fit(rows.X[rows.people != person], rows.y[rows.people != person]).order_

    people, first = np.unique(rows.people).tolist(), rows.where(rows.people != 0)
    ours = timed(lambda: list(map_threads(in_fold, people)), 3)[0]
    theirs = timed(
        lambda: mrmr_classif(pd.DataFrame(first.X), pd.Series(first.y), 50, show_progress=False), 2
    )[0]
    check = f"the peer ran one fold, times {len(people)}"
    return against("mRMR, 50 of 400, in every fold", "mrmr-selection", ours, theirs * len(people), check)


def _svm(bench: Bench, recipe: Recipe, peer_folds: int) -> Row:
    dataset = load_dataset(bench.real, recipe)
    ours, outcome = timed(lambda: cross_validate(dataset, recipe))
    rows, pipeline = dataset.rows, make_pipeline(StandardScaler(), SVC())

    def in_fold(person: int) -> Array:
        return (
            clone(pipeline)
            .fit(rows.X[rows.people != person], rows.y[rows.people != person])
            .predict(rows.X[rows.people == person])
        )

    theirs, peer = timed(lambda: np.concatenate(list(map_threads(in_fold, range(peer_folds)))))
    own = np.concatenate([night.predicted for night in outcome.predictions])
    kappas = [cohen_kappa_score(rows.y[: len(peer)], found[: len(peer)]) for found in (own, peer)]
    check = f"kappa {kappas[0]:.3f} against {kappas[1]:.3f}"
    if peer_folds < len(dataset.people):
        check += f"; both kappas and the peer's time from {peer_folds} of {len(dataset.people)} folds"
    work = f"Nyström SVM LOSO, {rows.X.shape[1]} columns"
    return against(work, "`SVC`", ours, theirs * len(dataset.people) / peer_folds, check)


def _four_hundred(bench: Bench) -> Rows:
    rows = load_dataset(bench.real, load_recipe("fast")).rows
    return replace(rows, X=rows.X[:, :400].copy())


def run(bench: Bench) -> list[Row]:
    rows = _four_hundred(bench)
    return [*_lda(rows), _sfs(rows), _mrmr(rows)]


def svm(bench: Bench) -> list[Row]:
    recipe = load_recipe("fast").changed(classifier={"name": "svm"}, calibrate=False)
    return [_svm(bench, recipe.changed(context=Recipe().context), 15), _svm(bench, recipe, 6)]


def wrappers(bench: Bench) -> list[Row]:
    rows, names = _four_hundred(bench), ("sfs", "sffs", "sbs", "sbfs", "defs", "add-one")
    with one_core():
        fits = (partial(SELECTORS[name].make(count=20).fit, rows.X, rows.y, rows.people) for name in names)
        return [
            {SELECTORS[name].label: duration(timed(fit, 2)[0]) for name, fit in zip(names, fits, strict=True)}
        ]
