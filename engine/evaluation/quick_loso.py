"""Cross-validated LDA from sums: one pass over the epochs, then a small solve for each fold and subset."""

from collections.abc import Sequence

import numpy as np

from engine.selection.sums import SHRINKAGE, Scatter, Sums
from engine.staging import calibration
from engine.staging.dataset import Rows
from engine.support.arrays import Array, run_bounds, softmax
from engine.support.parallel import Progress, collect_with_progress, map_threads, no_progress

_KEPT_BYTES = 600 * 2**20


class QuickLoso:
    """`folds` are the row numbers of whole people. `test_X` replaces their rows when they are tested."""

    def __init__(self, rows: Rows, folds: Sequence[Array], classes: int, test_X: Array | None = None) -> None:
        self._rows, self._classes = rows, classes
        self._test_X = rows.X if test_X is None else test_X
        self._folds = [_as_slice(fold) for fold in folds]
        self._origin = rows.X[0].astype(float)
        people = [_as_slice(np.flatnonzero(rows.people == person)) for person in np.unique(rows.people)]
        # Past the limit a fold's sums are worked out again when needed, which only doubles that cost.
        self._keeps = 8 * len(people) * rows.X.shape[1] ** 2 <= _KEPT_BYTES
        self._by_person: dict[int, Sums] = {}
        self._by_third: dict[int, Sums] = {}
        for person, sums in zip(
            np.unique(rows.people).tolist(), map_threads(self._sums_of, people), strict=True
        ):
            third = person % calibration.FOLDS
            self._by_third[third] = self._by_third[third] + sums if third in self._by_third else sums
            if self._keeps:
                self._by_person[person] = sums
        self._total = Sums.total(self._by_third.values())
        self._scatters: dict[int, Scatter] = {}

    def _sums_of(self, rows: Array | slice) -> Sums:
        return Sums.of(self._rows.X[rows], self._rows.y[rows], self._classes, self._origin)

    def _held_out(self, fold: int) -> dict[int, Sums]:
        people = self._rows.people
        return {
            person: self._by_person.get(person) or self._sums_of(_as_slice(np.flatnonzero(people == person)))
            for person in np.unique(people[self._folds[fold]]).tolist()
        }

    def _scatter(self, fold: int, held_out: dict[int, Sums] | None = None) -> Scatter:
        if fold in self._scatters:
            return self._scatters[fold]
        training = self._total
        for sums in (held_out or self._held_out(fold)).values():
            training -= sums
        scatter = training.standardised(self._origin)
        return self._scatters.setdefault(fold, scatter) if self._keeps else scatter

    def predict(self, columns: Array | None = None, shrinkage: float = SHRINKAGE) -> Array:
        """Each tested row's class, with all columns or a subset; -1 for rows in no fold."""
        predicted = np.full(len(self._rows.y), -1, np.int8)
        chosen = np.arange(len(self._origin)) if columns is None else columns

        def decide(fold: int) -> None:
            weights, biases = self._scatter(fold).quick_discriminant(chosen, shrinkage)
            rows = self._folds[fold]
            predicted[rows] = (self._test_X[rows] @ weights.astype(np.float32) + biases).argmax(axis=1)

        list(map_threads(decide, range(len(self._folds))))
        return predicted

    def probabilities(
        self, shrinkage: float, *, calibrate: bool, progress: Progress = no_progress
    ) -> list[Array]:
        """For each fold, its rows' probabilities."""

        def of_fold(fold: int) -> Array:
            held_out = self._held_out(fold)
            weights, biases = self._scatter(fold, held_out).discriminant(shrinkage)
            temperature = self._temperature(held_out, shrinkage) if calibrate else 1.0
            return calibration.tempered(
                softmax(self._test_X[self._folds[fold]] @ weights + biases), temperature
            )

        count = len(self._folds)
        return collect_with_progress(map_threads(of_fold, range(count)), count, progress, "Tested fold")

    def _temperature(self, held_out: dict[int, Sums], shrinkage: float) -> float:
        rows, thirds = self._rows, dict(self._by_third)
        for person, sums in held_out.items():
            thirds[person % calibration.FOLDS] -= sums
        thirds = {third: sums for third, sums in thirds.items() if sums.counts.sum()}
        if len(thirds) < 2:
            return 1.0
        used = calibration.calibration_rows(np.where(np.isin(rows.people, list(held_out)), -1, rows.y))
        probabilities = np.empty((len(used), self._classes))
        for third in thirds:
            others = [sums for other, sums in thirds.items() if other != third]
            weights, biases = Sums.total(others).standardised(self._origin).discriminant(shrinkage)
            own = rows.people[used] % calibration.FOLDS == third
            probabilities[own] = softmax(rows.X[used[own]] @ weights.astype(np.float32) + biases)
        return calibration.fit_temperature(probabilities, rows.y[used])


def _as_slice(rows: Array) -> Array | slice:
    """A slice where the rows are consecutive, as indexing by one copies nothing."""
    return slice(rows[0], rows[-1] + 1) if len(run_bounds(rows - np.arange(len(rows)))[0]) == 1 else rows
