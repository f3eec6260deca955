"""LDA from class sums and cross-products. Sums add and subtract, so a fold is the total less one person's."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add

import numpy as np
from scipy.linalg import cho_solve

from engine.selection.cholesky import single_factor
from engine.support.arrays import Array

SHRINKAGE = 0.05
_ROWS_AT_ONCE = 8192


@dataclass(frozen=True)
class Sums:
    counts: Array
    totals: Array
    products: Array

    @classmethod
    def of(cls, X: Array, y: Array, classes: int, origin: Array) -> "Sums":
        """Rows labelled -1 do not count. `origin` only keeps the sums small; it changes no result."""
        members = (y[:, None] == np.arange(classes)).astype(float)
        totals, products = np.zeros((classes, X.shape[1])), np.zeros((X.shape[1], X.shape[1]))
        for first in range(0, len(X), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            centred = np.subtract(X[rows], origin, dtype=float)
            centred[y[rows] < 0] = 0
            totals += members[rows].T @ centred
            products += centred.T @ centred
        return cls(members.sum(axis=0), totals, products)

    @classmethod
    def by_fold(cls, X: Array, y: Array, folds: Array, classes: int, origin: Array) -> dict[int, "Sums"]:
        return {k: cls.of(X[folds == k], y[folds == k], classes, origin) for k in np.unique(folds).tolist()}

    @staticmethod
    def total(parts: Iterable["Sums"]) -> "Sums":
        return reduce(add, parts)

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(self.counts + other.counts, self.totals + other.totals, self.products + other.products)

    def __sub__(self, other: "Sums") -> "Sums":
        return Sums(self.counts - other.counts, self.totals - other.totals, self.products - other.products)

    def standardised(self, origin: Array) -> "Scatter":
        count = max(self.counts.sum(), 1)
        means = self.totals / np.maximum(self.counts, 1)[:, None]
        centre = self.totals.sum(axis=0) / count
        variance = np.diag(self.products) / count - centre**2
        # What subtraction leaves of a constant column is rounding error.
        scale = np.where(variance > 1e-12 * (centre**2 + 1e-12), 1 / np.sqrt(np.maximum(variance, 1e-300)), 0)
        within = self.products - self.totals.T @ means
        within *= scale / count
        within *= scale[:, None]
        with np.errstate(divide="ignore"):
            log_prior = np.log(self.counts / count)
        return Scatter(within, (means - centre) * scale, log_prior, origin + centre, scale)


@dataclass(frozen=True)
class Scatter:
    """Pooled covariance and class means of z-scored features: all that LDA learns, for any subset."""

    within: Array
    means: Array
    log_prior: Array
    centre: Array
    scale: Array

    def shrunk(self, shrinkage: float = SHRINKAGE, columns: Array | None = None) -> Array:
        """The covariance of all columns or of some, shrunk towards their mean variance."""
        if columns is None:
            covariance = self.within.copy()
        else:
            covariance = self.within.take(columns, axis=0).take(columns, axis=1)
        added = shrinkage * np.trace(covariance) / len(covariance) + 1e-10
        covariance *= 1 - shrinkage
        covariance.flat[:: len(covariance) + 1] += added
        return covariance

    def discriminant(self, shrinkage: float = SHRINKAGE, columns: Array | None = None) -> tuple[Array, Array]:
        """Weights and biases on the unscaled features; columns outside the subset weigh nothing."""
        chosen = np.arange(len(self.scale)) if columns is None else columns
        factor = (np.linalg.cholesky(self.shrunk(shrinkage, columns)).T, False)  # SciPy's holds the GIL
        return self.unscaled(cho_solve(factor, self.means[:, chosen].T, check_finite=False), chosen)

    @cached_property
    def _single(self) -> Array:
        return self.within.astype(np.float32)

    def quick_discriminant(self, columns: Array, shrinkage: float = SHRINKAGE) -> tuple[Array, Array]:
        """The same for many subsets in turn: factored in single precision, and then refined in double."""
        added = (shrinkage * self.within.diagonal()[columns].mean() + 1e-10) / (1 - shrinkage)
        covariance = self._single.take(columns, axis=0).take(columns, axis=1)
        covariance.flat[:: len(columns) + 1] += added
        if not (factor := single_factor(covariance)):  # too little shrinkage for single precision
            return self.discriminant(shrinkage, columns)
        means, solved = self.means[:, columns].T, np.zeros(self.means.T.shape)
        solved[columns] = cho_solve(factor, means.astype(np.float32), check_finite=False)
        rest = means - (solved.T @ self.within).T[columns] - added * solved[columns]
        refined = solved[columns] + cho_solve(factor, rest.astype(np.float32), check_finite=False)
        return self.unscaled(refined / (1 - shrinkage), columns)

    def unscaled(self, solved: Array, chosen: Array) -> tuple[Array, Array]:
        """(chosen columns, classes) weights on z-scores, to weights and biases on the raw features."""
        means = self.means[:, chosen].T
        weights = np.zeros((len(self.scale), len(self.means)))
        weights[chosen] = solved * self.scale[chosen, None]
        return weights, self.log_prior - (means * solved).sum(axis=0) / 2 - self.centre @ weights


def scatter_of(X: Array, y: Array, classes: int) -> Scatter:
    origin = X[np.argmax(y >= 0)].astype(float)
    return Sums.of(X, y, classes, origin).standardised(origin)
