"""Compute the effect size, test and confidence interval of one variable under a design.

Throughout, `table` is (people, levels), as in `Design.values`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special, stats

from engine.exploration.designs import MIN_PEOPLE_PER_LEVEL, MIN_PEOPLE_TO_CORRELATE
from engine.exploration.intervals import ALPHA, rank_effect_interval, spearman_interval, t_margin
from engine.support.arrays import Array

_TOLERANCE = 1e-9
_DIFFERENCE = "Difference of means"


@dataclass(frozen=True)
class Effect:
    """Hold an effect size with its two-sided test."""

    name: str
    test: str
    value: float
    p: float
    strength: float
    """This is the effect on the scale of a correlation, so that variables can be compared."""
    interval: Callable[[], tuple[float, float] | None]
    """This computes the 95 % confidence interval, which is None if the people are too few to bound it."""
    is_uniform: bool = False
    """This says that a difference is the same for everyone, so that it has no standard error."""


def included_people(kind: str, table: Array) -> Array:
    """Return the (people,) mask of those who have the values that the test needs."""
    is_present = ~np.isnan(table)
    if kind == "groups":
        return np.asarray(is_present.any(axis=1))
    return np.asarray(is_present.all(axis=1))


def min_people(kind: str) -> int:
    """Return how many people a test needs at each level."""
    return MIN_PEOPLE_TO_CORRELATE if kind == "correlation" else MIN_PEOPLE_PER_LEVEL


def is_constant(values: Array) -> bool:
    """Return whether the known values differ by no more than rounding errors."""
    return bool(np.nanmax(values) - np.nanmin(values) <= _TOLERANCE * np.nanmax(np.abs(values)))


def _spearman_test(table: Array) -> Effect | None:
    if is_constant(table[:, 0]) or is_constant(table[:, 1]):
        return None
    n_people = len(table)
    rho = float(np.corrcoef(stats.rankdata(table, axis=0), rowvar=False)[0, 1])
    t = abs(rho) * np.sqrt((n_people - 2) / max(1 - rho**2, _TOLERANCE))
    # The t approximation fails for few people: no ordering is rarer than 1 in n factorial, in each direction.
    p = max(2 * special.stdtr(n_people - 2, -t), 2 / math.factorial(n_people))
    interval = partial(spearman_interval, rho, n_people)
    return Effect("Spearman's rho", "Spearman's rank correlation", rho, float(p), rho, interval)


def _uniform_difference_test(kind: str, sizes: list[int], difference: float) -> Effect:
    """Test a difference that has no spread, by counting the equally likely ways to label the values.

    The exact interval is that one value, or has no limits if so few people can never give p < `ALPHA`.
    """
    if kind == "paired":
        test = "Sign test"
        n_labellings = 2 ** sizes[0]
    else:
        test = "Permutation test"
        n_labellings = math.comb(sum(sizes), sizes[0])
    smallest_p = 2 / n_labellings
    p = smallest_p if difference else 1.0
    interval = (difference, difference) if smallest_p < ALPHA else None
    strength = float(np.sign(difference))
    return Effect(_DIFFERENCE, test, difference, p, strength, lambda: interval, is_uniform=True)


def _t_test(kind: str, table: Array) -> Effect:
    """Run the paired t-test or Welch's, on the second level's mean minus the first's."""
    first, second = (column[~np.isnan(column)] for column in table.T)
    if kind == "paired":
        test = "Paired t-test"
        groups = [second - first]
    else:
        test = "Welch's t-test"
        groups = [first, second]
    rounding_error = _TOLERANCE * np.nanmax(np.abs(table))
    difference = float(second.mean() - first.mean())
    if abs(difference) <= rounding_error:
        difference = 0.0
    sizes = np.array([len(group) for group in groups])
    squared_errors = np.array([group.var(ddof=1) / len(group) for group in groups])
    standard_error = float(np.sqrt(squared_errors.sum()))
    if standard_error <= rounding_error:
        return _uniform_difference_test(kind, sizes.tolist(), difference)
    degrees_of_freedom = squared_errors.sum() ** 2 / (squared_errors**2 / (sizes - 1)).sum()
    t = difference / standard_error
    p = float(2 * special.stdtr(degrees_of_freedom, -abs(t)))
    strength = t / np.hypot(t, np.sqrt(degrees_of_freedom))
    margin = float(t_margin(standard_error, degrees_of_freedom))
    return Effect(
        _DIFFERENCE, test, difference, p, strength, lambda: (difference - margin, difference + margin)
    )


def _rank_test(name: str, test: str, value: float, scale: int, n_levels: int) -> Effect:
    """Run a chi-squared test whose statistic is `scale` times the effect size."""
    value = min(value, 1.0)
    p = float(special.chdtrc(n_levels - 1, value * scale))
    interval = partial(rank_effect_interval, value, scale, n_levels - 1)
    return Effect(name, test, value, p, np.sqrt(value), interval)


def _kruskal_wallis_test(table: Array) -> Effect:
    """Return epsilon squared, the share of the ranks' variance that lies between groups, with its test."""
    n_people, n_levels = table.shape
    ranks = stats.rankdata(np.nansum(table, axis=1)) - (n_people + 1) / 2
    is_member = ~np.isnan(table)
    between = ((ranks @ is_member) ** 2 / is_member.sum(axis=0)).sum()
    value = float(between / (ranks @ ranks))
    return _rank_test("Epsilon squared", "Kruskal-Wallis test", value, n_people - 1, n_levels)


def _friedman_test(table: Array) -> Effect:
    """Return Kendall's W, which says how far people rank the levels alike, with its test."""
    n_people, n_levels = table.shape
    ranks = stats.rankdata(table, axis=1) - (n_levels + 1) / 2
    value = 0.0
    if ranks.any():
        value = float((ranks.sum(axis=0) ** 2).sum() / (n_people * (ranks**2).sum()))
    return _rank_test("Kendall's W", "Friedman's test", value, n_people * (n_levels - 1), n_levels)


def estimate_effect(kind: str, table: Array) -> Effect | None:
    """Return the effect and its test, or None if too few people have values or the values do not vary."""
    table = table[included_people(kind, table)]
    if (~np.isnan(table)).sum(axis=0).min() < min_people(kind):
        return None
    if kind == "correlation":
        return _spearman_test(table)
    if is_constant(table):
        return None
    if table.shape[1] == 2:
        return _t_test(kind, table)
    if kind == "paired":
        return _friedman_test(table)
    return _kruskal_wallis_test(table)
