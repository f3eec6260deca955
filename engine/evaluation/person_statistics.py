"""Compute each person's sufficient statistics in one pass over rows that are in memory."""

import numpy as np

from engine.staging import calibration
from engine.staging.dataset import Rows
from engine.support.arrays import Array
from engine.support.lda import SufficientStatistics, held_out_discriminants
from engine.support.parallel import map_threads

_CACHE_BYTES = 600 * 2**20


class PersonStatistics:
    """Give the statistics of any training set of whole people, by subtracting the test people's."""

    def __init__(self, rows: Rows, n_classes: int) -> None:
        self._rows = rows
        self._n_classes = n_classes
        self._origin = rows.X[0].astype(float)
        people = np.unique(rows.people).tolist()
        # Past the limit, a person's statistics are summed again when needed, which only doubles that cost.
        self.fits_in_cache = 8 * len(people) * rows.X.shape[1] ** 2 <= _CACHE_BYTES
        self._by_person: dict[int, SufficientStatistics] = {}
        self._by_inner_fold: dict[int, SufficientStatistics] = {}
        for person, statistics in zip(people, map_threads(self._sum_person, people), strict=True):
            inner_fold = person % calibration.FOLDS
            if inner_fold in self._by_inner_fold:
                self._by_inner_fold[inner_fold] += statistics
            else:
                self._by_inner_fold[inner_fold] = statistics
            if self.fits_in_cache:
                self._by_person[person] = statistics
        self._total = SufficientStatistics.total(self._by_inner_fold.values())

    def _sum_person(self, person: int) -> SufficientStatistics:
        rows = as_slice(np.flatnonzero(self._rows.people == person))
        X = self._rows.X[rows]
        return SufficientStatistics.from_labels(X, self._rows.y[rows], self._n_classes, self._origin)

    def of_test_people(self, test_rows: Array | slice) -> dict[int, SufficientStatistics]:
        """Return the statistics of each person who has one of these rows."""
        people = np.unique(self._rows.people[test_rows]).tolist()
        return {person: self._by_person.get(person) or self._sum_person(person) for person in people}

    def without(self, test_people: dict[int, SufficientStatistics]) -> SufficientStatistics:
        """Return the statistics of everyone else."""
        training = self._total
        for statistics in test_people.values():
            training -= statistics
        return training

    def temperature_without(self, test_people: dict[int, SufficientStatistics], shrinkage: float) -> float:
        """Return the temperature that calibrates LDA in inner folds of everyone else."""
        rows = self._rows
        y = np.where(np.isin(rows.people, list(test_people)), -1, rows.y)
        inner_folds = rows.people % calibration.FOLDS
        if not calibration.can_calibrate(y, inner_folds):
            return 1.0
        training = dict(self._by_inner_fold)
        for person, statistics in test_people.items():
            training[person % calibration.FOLDS] -= statistics
        held_out = held_out_discriminants(training, shrinkage)
        held_out = {fold: discriminant.astype(np.float32) for fold, discriminant in held_out.items()}
        return calibration.learn_lda_temperature(rows.X, y, inner_folds, held_out)


def as_slice(rows: Array) -> Array | slice:
    """Return ascending row indices as a slice if they are consecutive, as slicing copies nothing."""
    if rows[-1] - rows[0] + 1 == len(rows):
        return slice(rows[0], rows[-1] + 1)
    return rows
