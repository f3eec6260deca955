"""Fit linear discriminant analysis (LDA) from sufficient statistics.

Every LDA in the engine is built on this.

The statistics add and subtract, so a fold's training set is the total less its test set, and a cohort can be
summed night by night.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import cho_solve

from engine.support.arrays import Array, softmax
from engine.support.cholesky import single_precision_factor, solve_by_cholesky

SHRINKAGE = 0.05
_RIDGE = 1e-10
_ROWS_AT_ONCE = 8192


class Discriminant(NamedTuple):
    """Hold a fitted LDA: (columns, classes) weights and (classes,) biases."""

    weights: Array
    biases: Array

    @classmethod
    def from_weights(cls, weights: Array, means: Array, log_prior: Array | float) -> Self:
        """Add the biases to weights that solve `covariance @ weights = means`, both (columns, classes)."""
        return cls(weights, log_prior - (means * weights).sum(axis=0) / 2)

    def scores(self, X: Array) -> Array:
        """Return (epochs, classes) log probabilities, up to a constant for each epoch."""
        return X @ self.weights + self.biases

    def scores_by_class(self, transposed_X: Array) -> Array:
        """Return the scores as (classes, epochs), from features laid out as (columns, epochs)."""
        return self.weights.T @ transposed_X + self.biases[:, None]

    def probabilities(self, X: Array) -> Array:
        """Return (epochs, classes) probabilities."""
        return softmax(self.scores(X))

    def astype(self, dtype: np.dtype | type) -> "Discriminant":
        """Cast the weights, so that scoring features of this type does not copy them to double precision."""
        return Discriminant(self.weights.astype(dtype), self.biases)


def solve_discriminant(
    covariance: Array,
    means: Array,
    log_prior: Array | float,
    solve: Callable[[Array, Array], Array] = solve_by_cholesky,
) -> Discriminant:
    """Return the LDA of a (columns, columns) covariance and (columns, classes) means.

    The default solver needs a positive definite covariance.
    """
    return Discriminant.from_weights(solve(covariance, means), means, log_prior)


def shrink_in_place(covariance: Array, shrinkage: float, ridge: float = _RIDGE) -> Array:
    """Shrink a covariance towards its mean variance, add a ridge to its diagonal, and return it."""
    added = shrinkage * np.trace(covariance) / len(covariance) + ridge
    covariance *= 1 - shrinkage
    covariance.flat[:: len(covariance) + 1] += added
    return covariance


@dataclass(frozen=True)
class SufficientStatistics:
    """Hold all that LDA needs of a set of epochs. Only statistics with the same origin may be combined."""

    counts: Array
    """These are the (classes,) numbers of epochs."""
    totals: Array
    """These are the (classes, columns) sums."""
    products: Array
    """These are the (columns, columns) sums of cross-products."""
    origin: Array
    """These are the (columns,) values that are subtracted from every epoch, to keep the sums small."""

    @classmethod
    def from_labels(cls, X: Array, y: Array, n_classes: int, origin: Array | None = None) -> Self:
        """Sum the epochs whose label is not -1. The default origin is the first of them."""
        if origin is None:
            origin = X[np.argmax(y >= 0)].astype(float)
        memberships = (y[:, None] == np.arange(n_classes)).astype(float)
        return cls.from_probabilities(X, memberships, origin)

    @classmethod
    def from_probabilities(cls, X: Array, probabilities: Array, origin: Array) -> Self:
        """Share each epoch among the classes by (epochs, classes) probabilities, skipping rows of zeros."""
        n_columns = X.shape[1]
        totals = np.zeros((probabilities.shape[1], n_columns))
        products = np.zeros((n_columns, n_columns))
        for start in range(0, len(X), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            centred = np.subtract(X[rows], origin, dtype=float)
            centred[~probabilities[rows].any(axis=1)] = 0
            totals += probabilities[rows].T @ centred
            products += centred.T @ centred
        return cls(probabilities.sum(axis=0), totals, products, origin)

    @classmethod
    def by_fold(cls, X: Array, y: Array, folds: Array, n_classes: int) -> dict[int, Self]:
        """Return the statistics of each fold's own epochs. `folds` is (epochs,)."""
        origin = X[0].astype(float)
        statistics = {}
        for fold in np.unique(folds).tolist():
            statistics[fold] = cls.from_labels(X[folds == fold], y[folds == fold], n_classes, origin)
        return statistics

    @staticmethod
    def total(parts: Iterable["SufficientStatistics"]) -> "SufficientStatistics":
        return reduce(add, parts)

    def __add__(self, other: "SufficientStatistics") -> "SufficientStatistics":
        return SufficientStatistics(
            self.counts + other.counts,
            self.totals + other.totals,
            self.products + other.products,
            self.origin,
        )

    def __sub__(self, other: "SufficientStatistics") -> "SufficientStatistics":
        return SufficientStatistics(
            self.counts - other.counts,
            self.totals - other.totals,
            self.products - other.products,
            self.origin,
        )

    @property
    def is_empty(self) -> bool:
        return not self.counts.sum()

    @property
    def log_prior(self) -> Array:
        """Return the (classes,) logarithms of the classes' shares, with minus infinity if one is absent."""
        with np.errstate(divide="ignore"):
            return np.log(self.counts / max(self.counts.sum(), 1))

    def means(self, pseudocount: float = 0) -> Array:
        """Return (classes, columns) means about the origin, as if each class had more epochs lying on it."""
        return self.totals / np.maximum(self.counts + pseudocount, 1)[:, None]

    def within_class_scatter(self, pseudocount: float = 0) -> Array:
        """Return the (columns, columns) cross-products, less the part that `means(pseudocount)` explain."""
        means = self.means(pseudocount)
        return self.products - (self.totals - pseudocount * means).T @ means

    def standardised(self) -> "StandardisedMoments":
        n_epochs = max(self.counts.sum(), 1)
        centre = self.totals.sum(axis=0) / n_epochs
        variance = np.diag(self.products) / n_epochs - centre**2
        # What subtraction leaves of a constant column's variance is rounding error.
        varies = variance > 1e-12 * (centre**2 + 1e-12)
        scale = np.where(varies, 1 / np.sqrt(np.maximum(variance, 1e-300)), 0)
        covariance = self.within_class_scatter()
        covariance *= scale / n_epochs
        covariance *= scale[:, None]
        means = (self.means() - centre) * scale
        return StandardisedMoments(covariance, means, self.log_prior, self.origin + centre, scale)

    def discriminant(self, shrinkage: float = SHRINKAGE) -> Discriminant:
        """Return the LDA that scikit-learn's least-squares solver fits to the z-scored features."""
        return self.standardised().discriminant(shrinkage)


def held_out_discriminants(
    by_fold: Mapping[int, SufficientStatistics], shrinkage: float = SHRINKAGE
) -> dict[int, Discriminant]:
    """Return for each fold the LDA of the other folds, or its own where the others have no label."""
    total = SufficientStatistics.total(by_fold.values())
    discriminants = {}
    for fold, held_out in by_fold.items():
        training = total - held_out
        if training.is_empty:
            training = total
        discriminants[fold] = training.discriminant(shrinkage)
    return discriminants


@dataclass(frozen=True)
class StandardisedMoments:
    """Hold the moments of z-scored features, which give the LDA of any subset of the columns."""

    covariance: Array
    """The shape is (columns, columns), and it is pooled within the classes."""
    means: Array
    """The shape is (classes, columns)."""
    log_prior: Array
    """The shape is (classes,)."""
    centre: Array
    """These are the (columns,) means of the raw features."""
    scale: Array
    """These are the (columns,) reciprocals of their standard deviations, with 0 for a constant column."""

    @property
    def finite_log_prior(self) -> Array:
        """Return the log prior with a floor, for scores that are subtracted from each other."""
        return np.maximum(self.log_prior, -1e9)

    def shrunk_covariance(self, shrinkage: float = SHRINKAGE, columns: Array | None = None) -> Array:
        """Return the covariance of all columns or of a subset, shrunk towards their mean variance."""
        if columns is None:
            return shrink_in_place(self.covariance.copy(), shrinkage)
        return shrink_in_place(self.covariance.take(columns, axis=0).take(columns, axis=1), shrinkage)

    def discriminant(self, shrinkage: float = SHRINKAGE, columns: Array | None = None) -> Discriminant:
        """Return the LDA for the raw features. Columns outside the subset get no weight."""
        covariance = self.shrunk_covariance(shrinkage, columns)
        if columns is None:
            columns = np.arange(len(self.scale))
        fitted = solve_discriminant(covariance, self.means[:, columns].T, self.log_prior)
        return self._for_raw_features(fitted, columns)

    def mixed_precision_discriminant(self, columns: Array, shrinkage: float = SHRINKAGE) -> Discriminant:
        """Return the same LDA sooner, for many subsets in turn.

        The covariance is factored in single precision, and the solution is refined once in double precision.
        """
        added = (shrinkage * self.covariance.diagonal()[columns].mean() + _RIDGE) / (1 - shrinkage)
        covariance = self._single_precision_covariance.take(columns, axis=0).take(columns, axis=1)
        covariance.flat[:: len(columns) + 1] += added
        factor = single_precision_factor(covariance)
        if factor is None:  # There is too little shrinkage for single precision.
            return self.discriminant(shrinkage, columns)
        means = self.means[:, columns].T
        solution = np.zeros(self.means.T.shape)
        solution[columns] = cho_solve(factor, means.astype(np.float32), check_finite=False)
        residual = means - (solution.T @ self.covariance).T[columns] - added * solution[columns]
        refined = solution[columns] + cho_solve(factor, residual.astype(np.float32), check_finite=False)
        fitted = Discriminant.from_weights(refined / (1 - shrinkage), means, self.log_prior)
        return self._for_raw_features(fitted, columns)

    @cached_property
    def _single_precision_covariance(self) -> Array:
        return self.covariance.astype(np.float32)

    def _for_raw_features(self, fitted: Discriminant, columns: Array) -> Discriminant:
        """Convert an LDA on the z-scores of some columns to one on the raw values of all."""
        weights = np.zeros((len(self.scale), len(self.means)))
        weights[columns] = fitted.weights * self.scale[columns, None]
        return Discriminant(weights, fitted.biases - self.centre @ weights)
