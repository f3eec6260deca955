"""Run statistical tests. Those over epochs overstate certainty, as one person's epochs are alike."""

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
    """Return the exact two-sided p of McNemar's test, from the two counts of discordant pairs."""
    total = int(first_only + second_only)
    if not total:
        return 1.0
    return float(stats.binomtest(int(first_only), total).pvalue)


def mcnemar_against_scorer(matrix: Array, classes: Sequence[str]) -> pd.DataFrame:
    """Test, for each stage, whether the model assigns it more or less often than the scorer does."""
    missed = matrix.sum(axis=1) - matrix.diagonal()
    added = matrix.sum(axis=0) - matrix.diagonal()
    return pd.DataFrame(
        {"stage": classes, "missed": missed, "added": added, "p": list(map(mcnemar, missed, added))}
    )


def anova(X: Array, y: Array) -> tuple[Array, Array]:
    """Return the F and p of a one-way analysis of variance, for each column."""
    n_classes = len(np.unique(y))
    between_df = n_classes - 1
    within_df = len(y) - n_classes
    f = fisher_scores(X, y) * ratio(within_df, between_df)
    return f, stats.f.sf(f, between_df, within_df)


def stage_pair_tests(X: Array, y: Array, classes: Sequence[str], labels: Sequence[str]) -> pd.DataFrame:
    """Return Student's t, its p and Cohen's d for each feature and each pair of stages."""
    moments = {}
    for label, name in enumerate(classes):
        rows = X[y == label]
        if len(rows) > 1:
            moments[name] = (rows.mean(axis=0, dtype=float), rows.var(axis=0, ddof=1, dtype=float), len(rows))
    tables = []
    for first, second in combinations(moments, 2):
        mean_a, variance_a, n_a = moments[first]
        mean_b, variance_b, n_b = moments[second]
        degrees_of_freedom = n_a + n_b - 2
        pooled_variance = ((n_a - 1) * variance_a + (n_b - 1) * variance_b) / degrees_of_freedom
        d = ratio(mean_a - mean_b, np.sqrt(pooled_variance))
        t = d / np.sqrt(1 / n_a + 1 / n_b)
        p = 2 * stats.t.sf(np.abs(t), degrees_of_freedom)
        tables.append(
            pd.DataFrame({"pair": f"{first} vs {second}", "feature": labels, "cohen_d": d, "t": t, "p": p})
        )
    return pd.concat(tables, ignore_index=True)


@dataclass(frozen=True)
class RunComparison:
    """Compare two runs on the epochs that both tested. Differences are the second run's less the first's."""

    people: pd.DataFrame
    """It holds each `subject`'s kappa in the `first` and `second` run, and the `difference`."""
    kappas: tuple[float, float]
    """It holds each run's kappa, pooled over the people."""
    interval: tuple[float, float]
    """This is the paired 95 % interval of the difference in pooled kappa."""
    wilcoxon_p: float
    first_only: int
    """This is the number of epochs that only the first run got right."""
    second_only: int

    @property
    def difference(self) -> float:
        return self.kappas[1] - self.kappas[0]

    @property
    def mcnemar_p(self) -> float:
        return mcnemar(self.first_only, self.second_only)


def compare_runs(first: Run, second: Run) -> RunComparison:
    """Compare two runs on the epochs that both tested against the same label."""
    if first.classes != second.classes:
        raise InputError("These runs", "they are for different tasks", "Compare two runs of one task.")
    n_classes = len(first.classes)
    second_by_recording = {prediction.recording: prediction for prediction in second.predictions}
    matrices: dict[str, Array] = {}
    first_only = 0
    second_only = 0
    for prediction in first.predictions:
        other = second_by_recording.get(prediction.recording)
        if other is None:
            continue
        _, first_rows, second_rows = np.intersect1d(prediction.epochs, other.epochs, return_indices=True)
        scored = prediction.scored[first_rows]
        scored = np.where(scored == other.scored[second_rows], scored, -1)
        if not (scored >= 0).any():
            continue
        both_predicted = (prediction.predicted[first_rows], other.predicted[second_rows])
        pair = np.array([metrics.confusion(scored, predicted, n_classes) for predicted in both_predicted])
        matrices[prediction.person] = matrices.get(prediction.person, 0) + pair
        first_is_right = both_predicted[0] == scored
        second_is_right = both_predicted[1] == scored
        first_only += int((first_is_right & ~second_is_right).sum())
        second_only += int((second_is_right & ~first_is_right).sum())
    if not matrices:
        raise InputError(
            "These runs", "they tested no epoch in common", "Compare two runs on the same people."
        )

    stacked = np.array(list(matrices.values()))  # (people, the two runs, classes, classes)
    kappas = metrics.overall(stacked)["kappa"]
    people = pd.DataFrame({"subject": list(matrices), "first": kappas[:, 0], "second": kappas[:, 1]})
    people["difference"] = people["second"] - people["first"]
    return RunComparison(
        people=people,
        kappas=(metrics.kappa(stacked[:, 0].sum(axis=0)), metrics.kappa(stacked[:, 1].sum(axis=0))),
        interval=metrics.gain_interval(stacked[:, 0], stacked[:, 1]),
        wilcoxon_p=_wilcoxon_p(people["difference"].dropna()),
        first_only=first_only,
        second_only=second_only,
    )


def _wilcoxon_p(differences: pd.Series) -> float:
    nonzero = differences[differences != 0]
    if len(nonzero) < 2:
        return 1.0
    return float(stats.wilcoxon(nonzero).pvalue)
