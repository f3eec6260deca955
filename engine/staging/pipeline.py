"""A recipe's learned steps. All of them see the training rows only."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator

from engine.classifiers import hmm, make_classifier
from engine.classifiers.ensemble import Ensemble
from engine.domain.recipe import Classifier, Recipe
from engine.features.scaling import Scaler
from engine.selection import SELECTORS
from engine.selection.counts import agreement_by_count, fewest_within
from engine.selection.prune import without_twins
from engine.selection.vikor import vikor_count
from engine.selection.wrapper import Wrapper, error_by_count
from engine.staging import calibration
from engine.staging.dataset import Dataset, Rows
from engine.support.arrays import Array
from engine.support.errors import InputError

QUICK_LDA = "quick-lda"


def judge_of(recipe: Recipe) -> Any:
    """The classifier that scores subsets; None for the quick LDA."""
    name = recipe.selector.scored_by
    if name == QUICK_LDA:
        if recipe.selector.name == "svm-wrapper":
            return make_classifier(Classifier(name="svm", options={"landmarks": 100}))
        return None
    if name == recipe.classifier.name:
        return make_classifier(recipe.classifier, recipe.seed)
    return make_classifier(Classifier(name=name), recipe.seed)


def selects_features(recipe: Recipe) -> bool:
    name = recipe.selector.name
    return name in SELECTORS and SELECTORS[name].kind != "projection"


def _selector(recipe: Recipe, count: int) -> Any:
    selector = SELECTORS[recipe.selector.name].make()
    offered = {"count": count, "estimator": judge_of(recipe), "random_state": recipe.seed}
    return selector.set_params(**{name: offered[name] for name in offered.keys() & selector.get_params()})


def _ranked(X: Array, rows: Rows, recipe: Recipe, features: list[Array]) -> list[Array]:
    """`X` is the rows, scaled. With a tolerance, those that the selector passes over come last."""
    settings = recipe.selector
    selector = _selector(recipe, settings.count if settings.tolerance is None else len(features))
    if settings.whole and isinstance(selector, Wrapper):
        order = selector.rank_whole(X, rows.y, rows.people, features).tolist()
    else:
        own = [columns[0] for columns in features]
        offered = X if own == list(range(X.shape[1])) else X[:, own]
        order = selector.fit(offered, rows.y, groups=rows.people).order_.tolist()
    if settings.tolerance is not None:
        order += sorted(set(range(len(features))) - set(order))
    return [features[at] for at in order]


def errors_of(X: Array, rows: Rows, recipe: Recipe, ranking: list[Array]) -> Array:
    """(features,) validation error with the first of the ranking, the first two, and so on."""
    if recipe.selector.whole:
        return 1 - agreement_by_count(X, rows.y, rows.people, ranking)[0]
    return error_by_count(X[:, np.concatenate(ranking)], rows.y, rows.people, judge_of(recipe))


def _count(X: Array, rows: Rows, recipe: Recipe, ranking: list[Array]) -> int:
    if (tolerance := recipe.selector.tolerance) is not None:
        return fewest_within(agreement_by_count(X, rows.y, rows.people, ranking)[1], tolerance)
    if recipe.selector.vikor:
        return vikor_count(errors_of(X, rows, recipe, ranking))
    return len(ranking)


class ScalingAndSelection(BaseEstimator):
    """Scaling, pruning and selection. `columns_` are the chosen columns, best first."""

    ranking: list[Array]
    """The columns of each feature that was ranked, best first. The first `count` of them were chosen."""
    count: int

    def fit(self, rows: Rows, recipe: Recipe, dataset: Dataset) -> Self:
        """Learns from the labelled rows. `dataset` only describes the columns."""
        if not (rows.y >= 0).any():
            raise InputError(
                "A fold", "its training people have no scored epoch for this task", "Add scored nights."
            )
        if not (rows.y >= 0).all():
            rows = rows.where(rows.y >= 0)
        self.scaler_ = Scaler(recipe.transform, recipe.scaling).fit(rows.X)
        self.columns_ = np.arange(rows.X.shape[1])
        self.projection_ = None
        settings = recipe.selector
        if settings.name == "none" and not settings.prune:
            return self
        X, features = self.scaler_.transform(rows.X), dataset.selectable(recipe)
        if settings.prune:
            own = [columns[0] for columns in features]
            features = [features[at] for at in without_twins(X[:, own], dataset.costs[own])]
        self.ranking, self.count = features, len(features)
        if selects_features(recipe):
            self.ranking = _ranked(X, rows, recipe, features)
            self.count = _count(X, rows, recipe, self.ranking)
        self.columns_ = np.concatenate(self.ranking[: self.count])
        if settings.name != "none" and not selects_features(recipe):
            projection = _selector(recipe, settings.count)
            self.projection_ = projection.fit(X[:, self.columns_], rows.y, groups=rows.people)
        return self

    def transform(self, X: Array) -> Array:
        """(epochs, columns) to scaled (epochs, chosen columns), or to a projection's components."""
        X = self.scaler_.transform(X)
        if not np.array_equal(self.columns_, np.arange(X.shape[1])):
            X = X.take(self.columns_, axis=1)
        if self.projection_ is None:
            return X
        return self.projection_.transform(X)


def _balanced(y: Array, seed: int) -> Array:
    """The labels, (epochs,), with all but equally many epochs of each class hidden as -1."""
    random = np.random.default_rng(seed)
    kept = np.full_like(y, -1)
    labels, counts = np.unique(y[y >= 0], return_counts=True)
    for label in labels:
        kept[random.choice(np.flatnonzero(y == label), counts.min(), replace=False)] = label
    return kept


class Pipeline(BaseEstimator):
    """A front, a classifier, and the recipe's smoothing and calibration: features to probabilities."""

    def fit(
        self, rows: Rows, recipe: Recipe, dataset: Dataset, front: ScalingAndSelection | None = None
    ) -> Self:
        """`dataset` only describes the columns. A `front` already fitted on these rows may be shared."""
        self.front_ = front or ScalingAndSelection().fit(rows, recipe, dataset)
        self.class_count_ = len(dataset.classes)
        self.temperature_ = 1.0
        is_own = dataset.is_own[self.front_.columns_] & (self.front_.projection_ is None)
        rows = replace(rows, X=self.front_.transform(rows.X))
        if recipe.calibrate:
            self.temperature_ = self._temperature(rows, recipe, is_own)
        self._fit_classifier(rows, recipe, is_own)
        return self

    def _fit_classifier(self, rows: Rows, recipe: Recipe, is_own: Array) -> None:
        """`rows` have passed the front; `is_own`, (columns,), marks those that describe the epoch itself."""
        y = _balanced(rows.y, recipe.seed) if recipe.balance else rows.y
        self.classifier_ = make_classifier(recipe.classifier, recipe.seed)
        if isinstance(self.classifier_, Ensemble):
            self.classifier_.fit_nights(rows.X, y, rows.nights, rows.people, is_own)
        elif (y >= 0).all():  # masking would copy every row
            self.classifier_.fit(rows.X, y)
        else:
            self.classifier_.fit(rows.X[y >= 0], y[y >= 0])
        self.transitions_ = None
        if recipe.hmm:
            self.transitions_ = hmm.count_transitions(rows.y, rows.nights, self.class_count_)
        counts = np.bincount(y[y >= 0], minlength=self.class_count_) + 1.0
        self.prior_ = counts / counts.sum()

    def _temperature(self, rows: Rows, recipe: Recipe, is_own: Array) -> float:
        """From predictions for training people by classifiers that have not seen them."""
        folds = rows.people % calibration.FOLDS
        if len(np.unique(folds[rows.y >= 0])) < 2:
            return 1.0
        probabilities = np.zeros((len(folds), self.class_count_))
        for fold in np.unique(folds):
            self._fit_classifier(rows.where(folds != fold), recipe, is_own)
            for night in rows.night_slices():
                if folds[night.start] == fold:
                    probabilities[night] = self._uncalibrated(rows.X[night])
        used = calibration.calibration_rows(rows.y)
        return calibration.fit_temperature(probabilities[used], rows.y[used])

    def _uncalibrated(self, X: Array) -> Array:
        """One night past the front, (epochs, columns), to probabilities (epochs, classes)."""
        probabilities = np.zeros((len(X), self.class_count_))
        probabilities[:, self.classifier_.classes_] = self.classifier_.predict_proba(X)
        if self.transitions_ is None:
            return probabilities
        return hmm.smooth(probabilities, self.transitions_, self.prior_)

    @property
    def reads_sequence(self) -> bool:
        """Whether an epoch's prediction depends on the rows around it."""
        return self.transitions_ is not None or isinstance(self.classifier_, Ensemble)

    def predict_proba(self, X: Array) -> Array:
        """One night in order, (epochs, columns), to probabilities (epochs, classes)."""
        return calibration.tempered(self._uncalibrated(self.front_.transform(X)), self.temperature_)

    def epoch_scores(self, X: Array) -> Array:
        """Unrelated rows, (epochs, columns), to log odds (epochs, classes), before any smoothing.

        Of the ensemble, they are those of its first step.
        """
        X = self.front_.transform(X)
        scores = np.full((len(X), self.class_count_), -700.0)
        if isinstance(self.classifier_, Ensemble):
            scores[:, self.classifier_.classes_] = X @ self.classifier_.weights_ + self.classifier_.biases_
        else:
            probabilities = self.classifier_.predict_proba(X)
            scores[:, self.classifier_.classes_] = np.log(np.maximum(probabilities, 1e-300))
        return scores

    def predict_recording(self, X: Array, span: tuple[int, int]) -> Array:
        """A whole recording, (epochs, columns), to probabilities (epochs, classes).

        The `span` is read as a night of its own, so that hours of wake around it do not sway it.
        """
        probabilities = self.predict_proba(X)
        if self.reads_sequence and span != (0, len(X)):
            probabilities[slice(*span)] = self.predict_proba(X[slice(*span)])
        return probabilities
