"""Train on hundreds of nights without ever holding all their rows.

LDA needs only sufficient statistics, which are summed night by night, once for all folds. Whatever else a
pipeline learns has few parameters, and comes from a fixed sample of the nights.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.classifiers import make_classifier
from engine.classifiers.ensemble import Ensemble, FirstStep
from engine.domain.recipe import Recipe
from engine.features.scaling import Scaler
from engine.selection.inner_folds import INNER_FOLDS
from engine.staging.calibration import learn_lda_temperature
from engine.staging.dataset import Dataset, Rows, require_labels
from engine.staging.pipeline import Pipeline, smoothed_prior
from engine.staging.scaling_and_selection import ScalingAndSelection
from engine.support.arrays import Array, subsample
from engine.support.lda import SHRINKAGE, Discriminant, SufficientStatistics, held_out_discriminants
from engine.support.parallel import map_threads

_SAMPLED_NIGHTS = 80
_NIGHTS_AT_ONCE = 4
_ROWS_FOR_SCALING = 20_000


def shrinkage_of(recipe: Recipe) -> float:
    return float(recipe.classifier.options.get("shrinkage", SHRINKAGE))


@dataclass(frozen=True)
class CohortStatistics:
    """Hold the sufficient statistics of some nights' unscaled rows, by the inner fold of their people."""

    by_fold: dict[int, SufficientStatistics]

    @classmethod
    def of(cls, dataset: Dataset, night_indices: Sequence[int] | None = None) -> "CohortStatistics":
        """Sum some of a dataset's nights, or all. The results for one dataset can be subtracted."""
        indices = np.arange(len(dataset.slices)) if night_indices is None else np.array(night_indices)
        first_rows = [dataset.slices[index].start for index in indices]
        folds = dataset.group_of[first_rows] % INNER_FOLDS
        batches = []
        for fold in np.unique(folds).tolist():
            in_fold = indices[folds == fold].tolist()
            for start in range(0, len(in_fold), _NIGHTS_AT_ONCE):
                batches.append((fold, in_fold[start : start + _NIGHTS_AT_ONCE]))
        origin = dataset.first_row

        def sum_batch(batch: tuple[int, list[int]]) -> SufficientStatistics:
            rows = dataset.rows_of(batch[1])
            return SufficientStatistics.from_labels(rows.X, rows.y, len(dataset.classes), origin)

        by_fold: dict[int, SufficientStatistics] = {}
        for (fold, _), statistics in zip(batches, map_threads(sum_batch, batches), strict=True):
            if fold in by_fold:
                by_fold[fold] += statistics
            else:
                by_fold[fold] = statistics
        return cls(by_fold)

    @property
    def total(self) -> SufficientStatistics:
        return SufficientStatistics.total(self.by_fold.values())

    def __sub__(self, other: "CohortStatistics") -> "CohortStatistics":
        by_fold = dict(self.by_fold)
        for fold, statistics in other.by_fold.items():
            by_fold[fold] -= statistics
        return CohortStatistics(by_fold)


def sample_training_rows(dataset: Dataset, test_nights: Collection[int], seed: int) -> Rows:
    """Return the rows of a sample of the labelled training nights, which between them have every class."""
    is_usable = (dataset.y >= 0) & ~np.isin(dataset.night_of, list(test_nights))
    night_of = dataset.night_of[is_usable]
    labels = dataset.y[is_usable]
    require_labels(labels)
    candidates = np.unique(night_of)
    sampled = candidates[subsample(len(candidates), _SAMPLED_NIGHTS, seed)]
    missing_classes = np.setdiff1d(labels, labels[np.isin(night_of, sampled)])
    added = [night_of[labels == label][0] for label in missing_classes]
    return dataset.rows_of(np.union1d(sampled, added).astype(int).tolist())


def fit_streamed(
    dataset: Dataset, recipe: Recipe, training: CohortStatistics, test_nights: Collection[int] = ()
) -> Pipeline:
    """Return the pipeline of an LDA or an ensemble. `training` sums all the nights but the `test_nights`."""
    rows = sample_training_rows(dataset, test_nights, recipe.seed)
    folds = rows.people % INNER_FOLDS
    total = training.total
    discriminant = total.discriminant(shrinkage_of(recipe))
    held_out = held_out_discriminants(training.by_fold, shrinkage_of(recipe))

    pipeline = Pipeline()
    pipeline.class_count_ = len(dataset.classes)
    pipeline.prior_ = smoothed_prior(total.counts)
    pipeline.transitions_ = None
    pipeline.temperature_ = 1.0
    if recipe.calibrate:
        pipeline.temperature_ = learn_lda_temperature(rows.X, rows.y, folds, held_out)

    labelled = np.flatnonzero(rows.y >= 0)
    rows_for_scaling = labelled[subsample(len(labelled), _ROWS_FOR_SCALING)]
    pipeline.front_ = ScalingAndSelection().fit(rows.where(rows_for_scaling), recipe, dataset)
    for night_rows in rows.night_slices():
        rows.X[night_rows] = pipeline.front_.transform(rows.X[night_rows])
    classes = np.unique(rows.y[labelled])
    scaler = pipeline.front_.scaler_
    discriminant = _for_scaled_features(discriminant, scaler, classes)

    classifier: Any = make_classifier(recipe.classifier, recipe.seed)
    if isinstance(classifier, Ensemble):
        held_out = {fold: _for_scaled_features(held_out[fold], scaler, classes) for fold in held_out}
        first_step = FirstStep(discriminant, held_out, folds)
        classifier.fit_nights(rows.X, rows.y, rows.nights, rows.people, dataset.is_base_column, first_step)
    else:
        classifier.classes_ = classes
        classifier.n_features_in_ = rows.X.shape[1]
        classifier.weights_, classifier.biases_ = discriminant
    pipeline.classifier_ = classifier
    return pipeline


def _for_scaled_features(discriminant: Discriminant, scaler: Scaler, classes: Array) -> Discriminant:
    """Return the discriminant that gives these classes the same scores from the scaler's output."""
    weights = discriminant.weights[:, classes]
    biases = discriminant.biases[classes]
    return Discriminant(weights * scaler.extent_[:, None], biases + scaler.centre_ @ weights)
