"""Keep an LDA current with the sweep operator, as features join and leave a subset.

Adding or removing a feature is one low-rank update, and trying every candidate is one pass over the test
epochs.
"""

from collections.abc import Sequence

import numpy as np

from engine.selection.column_groups import ColumnGroups, columns_of, single_columns
from engine.support.arrays import Array
from engine.support.compiled import kernel
from engine.support.lda import Discriminant, StandardisedMoments, solve_discriminant

_SINGLE_COLUMN_RIDGE = 1e-4


class SweptLda:
    """Hold one inner fold's LDA on a subset of whole features, with its scores for that fold's test epochs.

    The subset starts empty. Scores are (classes, epochs), and omit any term that all classes share.
    """

    def __init__(self, moments: StandardisedMoments, X: Array, y: Array, column_groups: ColumnGroups) -> None:
        self._y = y
        self._column_groups = column_groups
        self._log_prior = moments.finite_log_prior
        z_scores = (X - moments.centre) * moments.scale
        # The three are (columns, columns), (columns, classes) and (columns, epochs).
        self._unswept = (
            self._regularised_covariance(moments),
            np.ascontiguousarray(moments.means.T),
            np.ascontiguousarray(z_scores.T),
        )
        self._matrix, self._means, self._data = (part.copy() for part in self._unswept)
        self._scores = np.repeat(self._log_prior[:, None], len(y), axis=1)

    @staticmethod
    def _regularised_covariance(moments: StandardisedMoments) -> Array:
        return moments.shrunk_covariance()

    def _count_correct(self, scores: Array) -> int:
        return int((scores.argmax(axis=0) == self._y).sum())

    def n_correct(self, features: Sequence[int] | Array) -> int:
        """Count the test epochs that any subset gets right, by solving for it anew."""
        columns = columns_of(self._column_groups, features)
        return self._count_correct(self._log_prior[:, None] + _block_scores(*self._unswept, columns))

    def n_correct_if_toggled(self, features: Sequence[int]) -> Array:
        """Count, for each feature, the test epochs that are right if it alone joins or leaves the subset."""
        counts = []
        for feature in features:
            change = _block_scores(self._matrix, self._means, self._data, self._column_groups[feature])
            counts.append(self._count_correct(self._scores + change))
        return np.array(counts)

    def toggle(self, feature: int, *, joins: bool) -> None:
        """Sweep a feature into the subset, or out of it."""
        block = self._column_groups[feature]
        sign = 1 if joins else -1
        self._scores += _block_scores(self._matrix, self._means, self._data, block)
        inverse = np.linalg.inv(self._matrix[np.ix_(block, block)])
        factors = self._matrix[:, block] @ inverse
        for part in (self._matrix, self._means, self._data):
            pivot_rows = part[block]
            part -= factors @ pivot_rows
            part[block] = sign * inverse @ pivot_rows
        self._matrix[:, block] = self._matrix[block].T
        self._matrix[np.ix_(block, block)] = -inverse

    def add_all(self) -> None:
        """Reach in one step the state that sweeping every column in would leave."""
        covariance, means, data = self._unswept
        inverse = np.linalg.inv(covariance)
        self._matrix = -inverse
        self._means = inverse @ means
        self._data = inverse @ data
        self._scores = Discriminant.from_weights(self._means, means, self._log_prior).scores_by_class(data)


def _block_scores(matrix: Array, means: Array, data: Array, block: Array) -> Array:
    """Return the (classes, epochs) change in the scores when a block of columns joins or leaves."""
    # The block of a feature that leaves is negative definite, which rules out Cholesky's method.
    fitted = solve_discriminant(matrix[np.ix_(block, block)], means[block], 0, np.linalg.solve)
    return fitted.scores_by_class(data[block])


class SingleColumnSweptLda(SweptLda):
    """Handle the special case of one column for each feature, in compiled loops. `y` must be sorted."""

    def __init__(self, moments: StandardisedMoments, X: Array, y: Array) -> None:
        super().__init__(moments, X, y, single_columns(X.shape[1]))
        self._class_bounds = np.searchsorted(y, np.arange(len(moments.means) + 1))

    @staticmethod
    def _regularised_covariance(moments: StandardisedMoments) -> Array:
        return moments.covariance + _SINGLE_COLUMN_RIDGE * np.eye(len(moments.covariance))

    def n_correct_if_toggled(self, features: Sequence[int]) -> Array:
        pivots = np.diag(self._matrix).copy()
        columns = np.asarray(features, np.int64)
        return _n_correct_if_toggled(
            self._data, self._means, pivots, self._scores, self._class_bounds, columns
        )

    def toggle(self, feature: int, *, joins: bool) -> None:
        pivot = self._matrix[feature, feature]  # It is positive outside the subset and negative inside.
        self._scores -= (self._data[feature] - self._means[feature, :, None]) ** 2 / (2 * pivot)
        pivot_column = self._matrix[feature].copy()
        for part in (self._matrix, self._means, self._data):
            _eliminate(part, pivot_column, feature)
        self._matrix[:, feature] = self._matrix[feature]
        self._matrix[feature, feature] = -1 / pivot


@kernel
def _eliminate(part: Array, pivot_column: Array, pivot_index: int) -> None:
    pivot_row = part[pivot_index].copy()
    for row in range(len(part)):
        values = part[row]
        factor = pivot_column[row] / pivot_column[pivot_index]
        for i in range(len(pivot_row)):
            values[i] -= factor * pivot_row[i]
    for i in range(len(pivot_row)):
        part[pivot_index, i] = pivot_row[i] / abs(pivot_column[pivot_index])


@kernel
def _n_correct_if_toggled(
    data: Array, means: Array, pivots: Array, scores: Array, class_bounds: Array, columns: Array
) -> Array:
    """Count the epochs whose true class still outscores every rival, for each column in turn."""
    n_correct = np.zeros(len(columns), np.int64)
    is_ahead = np.empty(data.shape[1])  # Floats and a conditional expression let the loop vectorise.
    for position, column in enumerate(columns):
        for label in range(len(scores)):
            start = class_bounds[label]
            stop = class_bounds[label + 1]
            values = data[column, start:stop]
            true_scores = scores[label, start:stop]
            for i in range(stop - start):
                is_ahead[i] = 1.0
            for rival in range(len(scores)):
                if rival != label:
                    slope = (means[column, label] - means[column, rival]) / pivots[column]
                    offset = -slope * (means[column, label] + means[column, rival]) / 2
                    rival_scores = scores[rival, start:stop]
                    for i in range(stop - start):
                        margin = true_scores[i] - rival_scores[i] + slope * values[i] + offset
                        is_ahead[i] = is_ahead[i] if margin > 0 else 0.0
            n_correct[position] += int(is_ahead[: stop - start].sum())
    return n_correct
