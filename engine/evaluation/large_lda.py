"""Cross-validated LDA on a large cohort, in two passes over its nights and without holding their rows."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from engine.classifiers.ensemble import inner_discriminants
from engine.domain.recipe import Recipe
from engine.evaluation.folds import Fold
from engine.staging.calibration import tempered
from engine.staging.dataset import Dataset
from engine.staging.large import CohortSums, drawn_nights, shrinkage_of, temperature_of
from engine.support.arrays import Array, softmax
from engine.support.parallel import map_threads

_MOST_TEMPERATURES = 10
"""One takes six solves, so a batch of folds shares one that is learned without any of their people."""


def large_lda(
    dataset: Dataset, recipe: Recipe, folds: Sequence[Fold], tested_rows: Callable[[int], Array]
) -> Iterator[Array]:
    """Each fold's (rows, classes). `tested_rows` gives a night's (epochs, columns) as it is tested."""
    sums, shrinkage = CohortSums.of(dataset), shrinkage_of(recipe)
    total = sums.total

    def tested(nights: list[int]) -> tuple[CohortSums, Array]:
        own = sums.of_nights(dataset, nights)
        weights, biases = (total - own.total).standardised(sums.origin).discriminant(shrinkage)
        return own, np.vstack([softmax(tested_rows(at) @ weights + biases) for at in nights])

    for batch in np.array_split(np.arange(len(folds)), min(len(folds), _MOST_TEMPERATURES)):
        held_out = [np.unique(dataset.night_of[folds[at].test]).tolist() for at in batch]
        rest, found, temperature = sums, [], 1.0
        for own, probabilities in map_threads(tested, held_out):
            rest -= own
            found.append(probabilities)
        if recipe.calibrate:
            drawn = drawn_nights(dataset, np.concatenate(held_out).tolist(), recipe.seed)
            inner = inner_discriminants(rest.parts, rest.origin, shrinkage)[1]
            temperature = temperature_of(dataset.rows_of(drawn), inner)
        yield from (tempered(probabilities, temperature) for probabilities in found)
