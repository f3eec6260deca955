"""Statistical tests. Those over epochs overstate certainty, as one person's epochs are alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from engine.evaluation import metrics
from engine.evaluation.runs import Run
from engine.selection.univariate import fisher_scores
from engine.support.arrays import Array, ratio
from engine.support.errors import InputError


def mcnemar(first_only: int, second_only: int) -> float:
    """The exact two-sided p of two counts of disagreement."""
    total = int(first_only + second_only)
    return float(stats.binomtest(int(first_only), total).pvalue) if total else 1.0


def mcnemar_against_scorer(matrix: Array, classes: Sequence[str]) -> pd.DataFrame:
    """For each stage: is it called more, or less, often than the scorer calls it?"""
    missed, added = matrix.sum(axis=1) - matrix.diagonal(), matrix.sum(axis=0) - matrix.diagonal()
    return pd.DataFrame(
        {"stage": classes, "missed": missed, "added": added, "p": list(map(mcnemar, missed, added))}
    )


def anova(X: Array, y: Array) -> tuple[Array, Array]:
    """One-way F and p for each column."""
    between, within = len(np.unique(y)) - 1, len(y) - len(np.unique(y))
    f = fisher_scores(X, y) * ratio(within, between)
    return f, stats.f.sf(f, between, within)


def stage_pair_tests(X: Array, y: Array, classes: Sequence[str], labels: Sequence[str]) -> pd.DataFrame:
    """Student's t and Cohen's d for each feature and each pair of stages."""
    described = {
        name: (rows.mean(axis=0, dtype=float), rows.var(axis=0, ddof=1, dtype=float), len(rows))
        for label, name in enumerate(classes)
        if len(rows := X[y == label]) > 1
    }
    tables = []
    for (first, (mean_a, var_a, n_a)), (second, (mean_b, var_b, n_b)) in combinations(described.items(), 2):
        d = ratio(mean_a - mean_b, np.sqrt(((n_a - 1) * var_a + (n_b - 1) * var_b) / (n_a + n_b - 2)))
        t = d / np.sqrt(1 / n_a + 1 / n_b)
        p = 2 * stats.t.sf(np.abs(t), n_a + n_b - 2)
        tables.append(
            pd.DataFrame({"pair": f"{first} vs {second}", "feature": labels, "cohen_d": d, "t": t, "p": p})
        )
    return pd.concat(tables, ignore_index=True)


@dataclass(frozen=True)
class RunComparison:
    """On the epochs that both runs tested. Differences are the second run less the first."""

    people: pd.DataFrame
    kappas: tuple[float, float]
    """Each run's, pooled over the people."""
    interval: tuple[float, float]
    wilcoxon_p: float
    first_only: int
    second_only: int

    @property
    def difference(self) -> float:
        return self.kappas[1] - self.kappas[0]

    @property
    def mcnemar_p(self) -> float:
        return mcnemar(self.first_only, self.second_only)


def compare_runs(first: Run, second: Run) -> RunComparison:
    if first.classes != second.classes:
        raise InputError("These runs", "they are for different tasks", "Compare two runs of one task.")
    theirs, count = {night.recording: night for night in second.predictions}, len(first.classes)
    matrices: dict[str, Array] = {}
    first_only = second_only = 0
    for night in first.predictions:
        if other := theirs.get(night.recording):
            _, a, b = np.intersect1d(night.epochs, other.epochs, return_indices=True)
            truth = np.where(night.scored[a] == other.scored[b], night.scored[a], -1)
            calls = (night.predicted[a], other.predicted[b])
            if (truth >= 0).any():
                pair = np.array([metrics.confusion(truth, predicted, count) for predicted in calls])
                matrices[night.person] = matrices.get(night.person, 0) + pair
                first_only += int(((calls[0] == truth) & (calls[1] != truth)).sum())
                second_only += int(((calls[1] == truth) & (calls[0] != truth)).sum())
    if not matrices:
        raise InputError(
            "These runs", "they tested no epoch in common", "Compare two runs on the same people."
        )
    stacked = np.array(list(matrices.values()))
    kappas = metrics.overall(stacked)["kappa"]
    people = pd.DataFrame({"subject": list(matrices), "first": kappas[:, 0], "second": kappas[:, 1]})
    people["difference"] = people["second"] - people["first"]
    changed = people["difference"].dropna().loc[lambda values: values != 0]
    return RunComparison(
        people,
        (metrics.kappa(stacked[:, 0].sum(axis=0)), metrics.kappa(stacked[:, 1].sum(axis=0))),
        metrics.gain_interval(stacked[:, 0], stacked[:, 1]),
        float(stats.wilcoxon(changed).pvalue) if len(changed) > 1 else 1.0,
        first_only,
        second_only,
    )
