"""Training on hundreds of nights without ever holding all their rows.

LDA needs only sums, which are gathered night by night, once for all folds. What else a pipeline learns
has few parameters, and comes from a fixed draw of nights.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.classifiers import make_classifier
from engine.classifiers.ensemble import Discriminant, Ensemble, FirstStep, inner_discriminants
from engine.domain.recipe import Recipe
from engine.features.scaling import Scaler
from engine.selection.criteria import INNER_FOLDS
from engine.selection.sums import SHRINKAGE, Sums
from engine.staging import calibration
from engine.staging.dataset import Dataset, Rows
from engine.staging.pipeline import Pipeline, ScalingAndSelection
from engine.support.arrays import Array, softmax, subsample
from engine.support.errors import InputError
from engine.support.parallel import map_threads

MOST_NIGHTS_HELD = 100
_NIGHTS_DRAWN, _NIGHTS_A_SUM, _ROWS_FOR_SCALING = 80, 4, 20_000


def is_linear_front(recipe: Recipe) -> bool:
    """Whether LDA is blind to all that comes before it: shifts and scales of the features."""
    is_unselected = recipe.selector.name == "none" and not recipe.selector.prune
    is_unbent = recipe.transform == "none" and recipe.scaling != "quantile"
    return is_unselected and is_unbent and not (recipe.balance or recipe.hmm)


def goes_by_sums(recipe: Recipe, nights: int, people: int) -> bool:
    is_large = nights > MOST_NIGHTS_HELD and people >= 2 * INNER_FOLDS
    name = recipe.classifier.name
    suits = name == "lda" or (name == "ensemble" and not recipe.calibrate)
    return is_large and suits and is_linear_front(recipe) and not recipe.protocol.is_optimistic


def shrinkage_of(recipe: Recipe) -> float:
    return float(recipe.classifier.options.get("shrinkage", SHRINKAGE))


@dataclass(frozen=True)
class CohortSums:
    """Of the unscaled rows, by their people's inner fold."""

    parts: dict[int, Sums]
    origin: Array

    @classmethod
    def of(cls, dataset: Dataset) -> "CohortSums":
        return cls({}, dataset.of_night(0)[0].astype(float)).of_nights(dataset, range(len(dataset.slices)))

    def of_nights(self, dataset: Dataset, nights: Sequence[int]) -> "CohortSums":
        """The sums of these nights alone, which can be subtracted from this one."""
        origin, slices, chosen = self.origin, dataset.slices, np.array(nights)
        folds = dataset.person_of[[slices[at].start for at in chosen]] % INNER_FOLDS
        batches = [
            (fold, own[first : first + _NIGHTS_A_SUM])
            for fold in np.unique(folds).tolist()
            for own in [chosen[folds == fold].tolist()]
            for first in range(0, len(own), _NIGHTS_A_SUM)
        ]

        def summed(batch: tuple[int, list[int]]) -> Sums:
            rows = dataset.rows_of(batch[1])
            return Sums.of(rows.X, rows.y, len(dataset.classes), origin)

        parts: dict[int, Sums] = {}
        for (fold, _), sums in zip(batches, map_threads(summed, batches), strict=True):
            parts[fold] = parts[fold] + sums if fold in parts else sums
        return CohortSums(parts, origin)

    @property
    def total(self) -> Sums:
        return Sums.total(self.parts.values())

    def __sub__(self, other: "CohortSums") -> "CohortSums":
        changed = {fold: self.parts[fold] - part for fold, part in other.parts.items()}
        return CohortSums(self.parts | changed, self.origin)

    def without(self, dataset: Dataset, nights: Sequence[int]) -> "CohortSums":
        return self - self.of_nights(dataset, nights)


def drawn_nights(dataset: Dataset, held_out: Collection[int], seed: int) -> list[int]:
    """Of the training nights that have labels, with one more for any class that the draw would lack."""
    is_usable = (dataset.y >= 0) & ~np.isin(dataset.night_of, list(held_out))
    nights, labels = dataset.night_of[is_usable], dataset.y[is_usable]
    if not len(nights):
        raise InputError(
            "A fold", "its training people have no scored epoch for this task", "Add scored nights."
        )
    candidates = np.unique(nights)
    drawn = candidates[subsample(len(candidates), _NIGHTS_DRAWN, seed)]
    lacking = np.setdiff1d(labels, labels[np.isin(nights, drawn)])
    return np.union1d(drawn, [nights[labels == label][0] for label in lacking]).astype(int).tolist()


def _after(scaler: Scaler, discriminant: Discriminant, classes: Array) -> Discriminant:
    """The same scores for these classes, from scaled features."""
    weights, biases = discriminant[0][:, classes], discriminant[1][classes]
    return weights * scaler.extent_[:, None], biases + scaler.centre_ @ weights


def temperature_of(rows: Rows, inner: dict[int, Discriminant]) -> float:
    """Each unscaled row is scored by the discriminant that has not seen its inner fold."""
    used = calibration.calibration_rows(rows.y)
    folds = rows.people[used] % INNER_FOLDS
    scores = np.empty((len(used), len(next(iter(inner.values()))[1])))
    for fold, (weights, biases) in inner.items():
        scores[folds == fold] = rows.X[used[folds == fold]] @ weights + biases
    return calibration.fit_temperature(softmax(scores), rows.y[used])


def fit_from_sums(
    dataset: Dataset, recipe: Recipe, sums: CohortSums, held_out: Collection[int] = ()
) -> Pipeline:
    """`sums` are those of all but the `held_out` nights."""
    rows, pipeline = dataset.rows_of(drawn_nights(dataset, held_out, recipe.seed)), Pipeline()
    whole, inner = inner_discriminants(sums.parts, sums.origin, shrinkage_of(recipe))
    pipeline.temperature_ = temperature_of(rows, inner) if recipe.calibrate else 1.0
    labelled = np.flatnonzero(rows.y >= 0)
    pipeline.front_ = ScalingAndSelection().fit(
        rows.where(labelled[subsample(len(labelled), _ROWS_FOR_SCALING)]), recipe, dataset
    )
    for night in rows.night_slices():
        rows.X[night] = pipeline.front_.transform(rows.X[night])
    classes, scaler = np.unique(rows.y[labelled]), pipeline.front_.scaler_
    whole = _after(scaler, whole, classes)
    inner = {fold: _after(scaler, each, classes) for fold, each in inner.items()}

    classifier: Any = make_classifier(recipe.classifier, recipe.seed)
    if isinstance(classifier, Ensemble):
        first = FirstStep(whole, inner, rows.people % INNER_FOLDS)
        classifier.fit_nights(rows.X, rows.y, rows.nights, rows.people, dataset.is_own, first)
    else:
        classifier.classes_, classifier.n_features_in_ = classes, rows.X.shape[1]
        classifier.weights_, classifier.biases_ = whole
    counts = sums.total.counts + 1
    pipeline.classifier_, pipeline.class_count_ = classifier, len(dataset.classes)
    pipeline.transitions_, pipeline.prior_ = None, counts / counts.sum()
    return pipeline
