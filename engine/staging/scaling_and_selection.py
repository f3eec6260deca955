"""Define the learned steps that come before the classifier: scaling, pruning and feature selection."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator

from engine.classifiers import make_classifier
from engine.domain.recipe import Classifier, Recipe
from engine.features.scaling import Scaler
from engine.selection import SELECTORS
from engine.selection.column_groups import base_columns
from engine.selection.counts import agreement_by_count, error_by_count, smallest_count_within
from engine.selection.prune import distinct_columns
from engine.selection.vikor import vikor_count
from engine.selection.wrapper import Wrapper
from engine.staging.dataset import Dataset, Rows, require_labels
from engine.support.arrays import Array

QUICK_LDA = "quick-lda"


def selects_features(recipe: Recipe) -> bool:
    """Return whether the recipe has a selector that keeps some features, and does not project them."""
    name = recipe.selector.name
    return name in SELECTORS and SELECTORS[name].kind != "projection"


class ScalingAndSelection(BaseEstimator):
    """Hold the fitted scaler, the selected `columns_`, best first, and any projection of those.

    Model files call this part "front".
    """

    ranking: list[Array]
    """These are the columns of each ranked feature, best first. The first `count` features are selected."""
    count: int

    def fit(self, rows: Rows, recipe: Recipe, dataset: Dataset) -> Self:
        """Learn from the labelled rows. `dataset` only describes the columns."""
        require_labels(rows.y)
        if not (rows.y >= 0).all():
            rows = rows.where(rows.y >= 0)
        self.scaler_ = Scaler(recipe.transform, recipe.scaling).fit(rows.X)
        self.columns_ = np.arange(rows.X.shape[1])
        self.projection_ = None
        settings = recipe.selector
        if settings.name == "none" and not settings.prune:
            return self

        rows = rows.for_inner_folds()
        X = self.scaler_.transform(rows.X)
        features = dataset.column_groups(recipe)
        if settings.prune:
            base = base_columns(features)
            features = [features[index] for index in distinct_columns(X[:, base], dataset.costs[base])]
        self.ranking = features
        self.count = len(features)
        if selects_features(recipe):
            self.ranking = _rank_features(X, rows, recipe, features)
            self.count = _count_to_keep(X, rows, recipe, self.ranking)
        self.columns_ = np.concatenate(self.ranking[: self.count])
        if settings.name != "none" and not selects_features(recipe):
            projection = _make_selector(recipe, settings.count)
            self.projection_ = projection.fit(X[:, self.columns_], rows.y, groups=rows.people)
        return self

    def transform(self, X: Array) -> Array:
        """Return the scaled, selected columns of (epochs, columns) features, or their projection."""
        X = self.scaler_.transform(X)
        if not np.array_equal(self.columns_, np.arange(X.shape[1])):
            X = X.take(self.columns_, axis=1)
        if self.projection_ is None:
            return X
        return self.projection_.transform(X)


def validation_errors(X: Array, rows: Rows, recipe: Recipe, ranking: list[Array]) -> Array:
    """Return the (features,) error in inner folds with the first ranked feature, the first two, and so on.

    `X` holds the scaled rows.
    """
    if recipe.selector.whole:
        accuracy, _ = agreement_by_count(X, rows.y, rows.people, ranking)
        return 1 - accuracy
    return error_by_count(X[:, np.concatenate(ranking)], rows.y, rows.people, _subset_classifier(recipe))


def _subset_classifier(recipe: Recipe) -> Any:
    """Return the classifier that scores subsets of features, or None for the quick LDA."""
    name = recipe.selector.scored_by
    if name == QUICK_LDA:
        if recipe.selector.name == "svm-wrapper":
            return make_classifier(Classifier(name="svm", options={"landmarks": 100}))
        return None
    if name == recipe.classifier.name:
        return make_classifier(recipe.classifier, recipe.seed)
    return make_classifier(Classifier(name=name), recipe.seed)


def _make_selector(recipe: Recipe, count: int) -> Any:
    selector = SELECTORS[recipe.selector.name].make()
    offered = {"count": count, "estimator": _subset_classifier(recipe), "random_state": recipe.seed}
    return selector.set_params(**{name: offered[name] for name in offered.keys() & selector.get_params()})


def _rank_features(X: Array, rows: Rows, recipe: Recipe, features: list[Array]) -> list[Array]:
    """Return the features best first. With a tolerance, those that the selector passes over come last."""
    settings = recipe.selector
    has_tolerance = settings.tolerance is not None
    selector = _make_selector(recipe, len(features) if has_tolerance else settings.count)
    if settings.whole and isinstance(selector, Wrapper):
        order = selector.rank_whole(X, rows.y, rows.people, features).tolist()
    else:
        base = base_columns(features)
        if base != list(range(X.shape[1])):
            X = X[:, base]
        order = selector.fit(X, rows.y, groups=rows.people).order_.tolist()
    if has_tolerance:
        order += sorted(set(range(len(features))) - set(order))
    return [features[index] for index in order]


def _count_to_keep(X: Array, rows: Rows, recipe: Recipe, ranking: list[Array]) -> int:
    settings = recipe.selector
    if settings.tolerance is not None:
        _, kappas = agreement_by_count(X, rows.y, rows.people, ranking)
        return smallest_count_within(kappas, settings.tolerance)
    if settings.vikor:
        return vikor_count(validation_errors(X, rows, recipe, ranking))
    return len(ranking)
