"""Cross-validate LDA on any subset of the columns, at the cost of one small solve for each fold."""

from collections.abc import Sequence

import numpy as np

from engine.evaluation.person_statistics import PersonStatistics, as_slice
from engine.staging.dataset import Rows
from engine.support.arrays import Array
from engine.support.lda import StandardisedMoments
from engine.support.parallel import map_threads


class SubsetLda:
    """Cache each fold's moments of all the columns, as the cross-validator's in-memory LDA computes them.

    `folds` hold the test rows of whole people. `test_X` replaces the features of rows that are being tested.
    """

    def __init__(
        self, rows: Rows, folds: Sequence[Array], n_classes: int, test_X: Array | None = None
    ) -> None:
        self._test_X = rows.X if test_X is None else test_X
        self._folds = [as_slice(test_rows) for test_rows in folds]
        self._statistics = PersonStatistics(rows, n_classes)
        self._cached_moments: dict[int, StandardisedMoments] = {}

    def _moments(self, fold: int) -> StandardisedMoments:
        if fold in self._cached_moments:
            return self._cached_moments[fold]
        test_people = self._statistics.of_test_people(self._folds[fold])
        moments = self._statistics.without(test_people).standardised()
        if self._statistics.fits_in_cache:
            self._cached_moments[fold] = moments
        return moments

    def predict(self, columns: Array) -> Array:
        """Return the (epochs,) classes predicted from these columns, with -1 for rows in no fold."""

        def predict_fold(fold: int) -> Array:
            discriminant = self._moments(fold).mixed_precision_discriminant(columns).astype(np.float32)
            return discriminant.scores(self._test_X[self._folds[fold]]).argmax(axis=1)

        predicted = np.full(len(self._test_X), -1, np.int8)
        by_fold = map_threads(predict_fold, range(len(self._folds)))
        for test_rows, classes in zip(self._folds, by_fold, strict=True):
            predicted[test_rows] = classes
        return predicted
