"""The effect, test and interval of one variable under a design."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from engine.exploration.designs import MIN_PEOPLE_PER_LEVEL
from engine.support.arrays import Array, ratio

_MOST_RESAMPLES, _FEWEST_RESAMPLES, _VALUES_TO_RESAMPLE = 2000, 500, 500_000
_NOISE = 1e-9


@dataclass(frozen=True)
class Effect:
    name: str
    test: str
    value: float
    p: float
    strength: float
    """On the scale of a correlation, so that variables can be set side by side."""
    used: Array
    """(people,) who has the values that it needs."""


def _weighted_ranks(values: Array, weights: Array) -> Array:
    """(samples, people) mid-ranks of (people,) values, in samples that hold each person `weights` times."""
    order = np.argsort(values, kind="stable")
    _, starts, tie = np.unique(values[order], return_index=True, return_inverse=True)
    tied = np.add.reduceat(weights[:, order], starts, axis=1)
    return (tied.cumsum(axis=1) - (tied - 1) / 2)[:, tie[np.argsort(order)]]


def _centred_ranks(values: Array, weights: Array) -> Array:
    return _weighted_ranks(values, weights) - (weights.sum(axis=1, keepdims=True) + 1) / 2


def _rho(table: Array, weights: Array) -> Array:
    x, y = (_centred_ranks(values, weights) for values in table.T)
    weighted = weights * x
    return ratio(np.vecdot(weighted, y), np.sqrt(np.vecdot(weighted, x) * np.vecdot(weights * y, y)))


def _difference(table: Array, weights: Array) -> Array:
    """The second level's mean less the first's. It serves pairs and groups alike."""
    means = ratio(weights @ np.nan_to_num(table), weights @ ~np.isnan(table))
    return means[:, 1] - means[:, 0]


def _epsilon_squared(table: Array, weights: Array) -> Array:
    """The share of the ranks' variance that lies between groups: Kruskal and Wallis's H over n - 1."""
    ranks, member = _centred_ranks(np.nansum(table, axis=1), weights), ~np.isnan(table)
    between = np.nansum(ratio(((weights * ranks) @ member) ** 2, weights @ member), axis=1)
    return ratio(between, np.vecdot(weights * ranks, ranks))


def _kendall_w(table: Array, weights: Array) -> Array:
    """How far people rank the levels alike: Friedman's statistic over n (levels - 1)."""
    ranks = stats.rankdata(table, axis=1) - (table.shape[1] + 1) / 2
    return ratio(
        ((weights @ ranks) ** 2).sum(axis=1), weights.sum(axis=1) * (weights @ (ranks**2).sum(axis=1))
    )


def _statistic(kind: str, table: Array, weights: Array) -> Array:
    """(samples,) for (people, levels) values and (samples, people) weights."""
    if kind == "correlation":
        return _rho(table, weights)
    if table.shape[1] == 2:
        return _difference(table, weights)
    return _kendall_w(table, weights) if kind == "paired" else _epsilon_squared(table, weights)


def _t_test(kind: str, table: Array) -> tuple[float, float]:
    """The standard error of the difference, and its degrees of freedom: paired, or Welch's."""
    samples = [table[:, 1] - table[:, 0]] if kind == "paired" else [own[~np.isnan(own)] for own in table.T]
    squares = np.array([sample.var(ddof=1) / len(sample) for sample in samples])
    freedom = ratio(squares.sum() ** 2, (squares**2 / [len(sample) - 1 for sample in samples]).sum())
    return float(np.sqrt(squares.sum())), float(freedom)


def estimate_effect(kind: str, table: Array) -> Effect | None:
    """Of (people, levels) values. None if too few people have them, or if they do not vary."""
    present = ~np.isnan(table)
    used = present.sum(axis=1) >= (1 if kind == "groups" else table.shape[1])
    table, count, levels = table[used], int(used.sum()), table.shape[1]
    if present[used].sum(axis=0).min() < (4 if kind == "correlation" else MIN_PEOPLE_PER_LEVEL):
        return None
    value = float(_statistic(kind, table, np.ones((1, count)))[0])
    if np.isnan(value):
        return None
    if kind == "correlation":
        t = abs(value) * np.sqrt((count - 2) / max(1 - value**2, _NOISE))
        # No order of so few people is rarer than one in n factorial, either way round.
        p = max(2 * stats.t.sf(t, count - 2), 2 / np.prod(np.arange(1.0, min(count, 150) + 1)))
        return Effect("Spearman's rho", "Spearman's rank correlation", value, float(p), value, used)
    if levels == 2:
        error, freedom = _t_test(kind, table)
        if error <= _NOISE * np.nanmax(np.abs(table)):
            return None
        t, test = value / error, "Paired t-test" if kind == "paired" else "Welch's t-test"
        p = float(2 * stats.t.sf(abs(t), freedom))
        return Effect("Difference of means", test, value, p, t / np.hypot(t, np.sqrt(freedom)), used)
    name, test, size = "Epsilon squared", "Kruskal-Wallis test", count - 1
    if kind == "paired":
        name, test, size = "Kendall's W", "Friedman's test", count * (levels - 1)
    return Effect(name, test, value, float(stats.chi2.sf(value * size, levels - 1)), np.sqrt(value), used)


def bootstrap_weights(strata: Array) -> Array:
    """(samples, people) seeded counts of each person, drawn within (people,) strata."""
    count, random = len(strata), np.random.default_rng(0)
    samples = int(np.clip(_VALUES_TO_RESAMPLE // count, _FEWEST_RESAMPLES, _MOST_RESAMPLES))
    members = [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]
    drawn = np.hstack([own[random.integers(len(own), size=(samples, len(own)))] for own in members])
    cells = (drawn + count * np.arange(samples)[:, None]).ravel()
    return np.bincount(cells, minlength=samples * count).reshape(samples, count).astype(np.float32)


def percentile_interval(resampled: Array, people: int) -> Array:
    """(2, ...) the 95 % interval over the first axis, widened for few people (Hesterberg 2015)."""
    tail = stats.norm.cdf(np.sqrt(people / (people - 1)) * stats.t.ppf(0.025, people - 1))
    return np.nanquantile(resampled, [tail, 1 - tail], axis=0)


def bootstrap_interval(kind: str, table: Array) -> tuple[float, float]:
    """Of `estimate_effect`, from resampling its `used` people."""
    strata = np.isnan(table).argmin(axis=1) if kind == "groups" else np.zeros(len(table), int)
    low, high = percentile_interval(
        _statistic(kind, table, bootstrap_weights(strata)), np.bincount(strata).min()
    )
    return float(low), float(high)
