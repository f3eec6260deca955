"""Compute the effect size, test and confidence interval of one variable under a design.

Throughout, `table` is (people, levels), as in `Design.values`, and `weights` is (resamples, people).
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from engine.exploration.bootstrap import bootstrap_weights, percentile_interval
from engine.exploration.designs import MIN_PEOPLE_PER_LEVEL, MIN_PEOPLE_TO_CORRELATE
from engine.support.arrays import Array, ratio

_TOLERANCE = 1e-9
_MAX_FACTORIAL = 150  # A much larger factorial overflows a float.


@dataclass(frozen=True)
class Effect:
    """Hold an effect size with its two-sided test."""

    name: str
    test: str
    value: float
    p: float
    strength: float
    """This is the effect on the scale of a correlation, so that variables can be compared."""
    included: Array
    """This (people,) mask marks those who have the values that the test needs."""


def _weighted_ranks(values: Array, weights: Array) -> Array:
    """Return the mid-ranks, (resamples, people), of values that are each repeated `weights` times."""
    order = np.argsort(values, kind="stable")
    _, starts, tie_group = np.unique(values[order], return_index=True, return_inverse=True)
    tie_sizes = np.add.reduceat(weights[:, order], starts, axis=1)
    mid_ranks = tie_sizes.cumsum(axis=1) - (tie_sizes - 1) / 2
    return mid_ranks[:, tie_group[np.argsort(order)]]


def _centred_ranks(values: Array, weights: Array) -> Array:
    return _weighted_ranks(values, weights) - (weights.sum(axis=1, keepdims=True) + 1) / 2


def _spearman_rho(table: Array, weights: Array) -> Array:
    x = _centred_ranks(table[:, 0], weights)
    y = _centred_ranks(table[:, 1], weights)
    weighted_x = weights * x
    return ratio(np.vecdot(weighted_x, y), np.sqrt(np.vecdot(weighted_x, x) * np.vecdot(weights * y, y)))


def _mean_difference(table: Array, weights: Array) -> Array:
    """Return the second level's mean minus the first's, for paired and independent groups alike."""
    means = ratio(weights @ np.nan_to_num(table), weights @ ~np.isnan(table))
    return means[:, 1] - means[:, 0]


def _epsilon_squared(table: Array, weights: Array) -> Array:
    """Return the share of the ranks' variance that lies between groups: Kruskal-Wallis H / (n - 1)."""
    ranks = _centred_ranks(np.nansum(table, axis=1), weights)
    is_member = ~np.isnan(table)
    between = np.nansum(ratio(((weights * ranks) @ is_member) ** 2, weights @ is_member), axis=1)
    return ratio(between, np.vecdot(weights * ranks, ranks))


def _kendall_w(table: Array, weights: Array) -> Array:
    """Return how far people rank the levels alike: Friedman's statistic / (n (levels - 1))."""
    ranks = stats.rankdata(table, axis=1) - (table.shape[1] + 1) / 2
    between = ((weights @ ranks) ** 2).sum(axis=1)
    total = weights.sum(axis=1) * (weights @ (ranks**2).sum(axis=1))
    return ratio(between, total)


def _effect_size(kind: str, table: Array, weights: Array) -> Array:
    """Return the effect size that suits the design, (resamples,)."""
    if kind == "correlation":
        return _spearman_rho(table, weights)
    if table.shape[1] == 2:
        return _mean_difference(table, weights)
    if kind == "paired":
        return _kendall_w(table, weights)
    return _epsilon_squared(table, weights)


def _spearman_test(rho: float, included: Array) -> Effect:
    n_people = int(included.sum())
    t = abs(rho) * np.sqrt((n_people - 2) / max(1 - rho**2, _TOLERANCE))
    # The t approximation fails for few people: no ordering is rarer than 1 in n factorial, in each direction.
    smallest_p = 2 / np.prod(np.arange(1.0, min(n_people, _MAX_FACTORIAL) + 1))
    p = max(2 * stats.t.sf(t, n_people - 2), smallest_p)
    return Effect("Spearman's rho", "Spearman's rank correlation", rho, float(p), rho, included)


def _t_test(kind: str, table: Array, difference: float, included: Array) -> Effect | None:
    """Run the paired t-test or Welch's. Return None if the values do not vary."""
    if kind == "paired":
        test = "Paired t-test"
        groups = [table[:, 1] - table[:, 0]]
    else:
        test = "Welch's t-test"
        groups = [column[~np.isnan(column)] for column in table.T]
    sizes = np.array([len(group) for group in groups])
    squared_errors = np.array([group.var(ddof=1) / len(group) for group in groups])
    degrees_of_freedom = float(ratio(squared_errors.sum() ** 2, (squared_errors**2 / (sizes - 1)).sum()))
    standard_error = float(np.sqrt(squared_errors.sum()))
    if standard_error <= _TOLERANCE * np.nanmax(np.abs(table)):
        return None
    t = difference / standard_error
    p = float(2 * stats.t.sf(abs(t), degrees_of_freedom))
    strength = t / np.hypot(t, np.sqrt(degrees_of_freedom))
    return Effect("Difference of means", test, difference, p, strength, included)


def _rank_test(kind: str, table: Array, value: float, included: Array) -> Effect:
    """Run Friedman's test or the Kruskal-Wallis test, whose statistics are multiples of the effect size."""
    n_people, n_levels = table.shape
    if kind == "paired":
        name = "Kendall's W"
        test = "Friedman's test"
        statistic = value * (n_people * (n_levels - 1))
    else:
        name = "Epsilon squared"
        test = "Kruskal-Wallis test"
        statistic = value * (n_people - 1)
    p = float(stats.chi2.sf(statistic, n_levels - 1))
    return Effect(name, test, value, p, np.sqrt(value), included)


def estimate_effect(kind: str, table: Array) -> Effect | None:
    """Return the effect and its test, or None if too few people have values or the values do not vary."""
    is_present = ~np.isnan(table)
    levels_needed = 1 if kind == "groups" else table.shape[1]
    included = is_present.sum(axis=1) >= levels_needed
    min_people = MIN_PEOPLE_TO_CORRELATE if kind == "correlation" else MIN_PEOPLE_PER_LEVEL
    if is_present[included].sum(axis=0).min() < min_people:
        return None
    table = table[included]
    value = float(_effect_size(kind, table, np.ones((1, len(table))))[0])
    if np.isnan(value):
        return None
    if kind == "correlation":
        return _spearman_test(value, included)
    if table.shape[1] == 2:
        return _t_test(kind, table, value, included)
    return _rank_test(kind, table, value, included)


def bootstrap_interval(kind: str, table: Array) -> tuple[float, float]:
    """Return the effect's 95 % confidence interval. `table` holds only the people that it `included`."""
    strata = np.zeros(len(table), int)
    if kind == "groups":
        strata = np.isnan(table).argmin(axis=1)
    resampled = _effect_size(kind, table, bootstrap_weights(strata))
    low, high = percentile_interval(resampled, np.bincount(strata).min())
    return float(low), float(high)
