"""Aggregate the tables behind step one of the selection, so that the browser gets only what it draws."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.cohort.table import FeatureTable, NightFeatures
from engine.domain.stages import Task
from engine.evaluation.statistics import anova
from engine.selection.histograms import class_information, discretise
from engine.support.arrays import Array, column_quantiles, subsample

BINS = 36
_MAX_EPOCHS = 30_000


def pooled_epochs(nights: Sequence[NightFeatures], task: Task) -> tuple[Array, Array]:
    """Return the nights' analysed (epochs, columns) values and their (epochs,) classes, or -1 if unscored."""
    values = np.vstack([each.values[slice(*each.span)] for each in nights])
    y = np.concatenate([task.encode(each.stages[slice(*each.span)]) for each in nights])
    return values, y


def stage_information(table: FeatureTable, task: Task) -> pd.DataFrame:
    """Return each column's `separation`, and the F and p of its ANOVA.

    The separation is the column's mutual information with the stage, as a share of the stage's entropy. It
    comes from ranks, so neither outliers nor transforms change it.
    """
    values, y = pooled_epochs(table.nights, task)
    rows = np.flatnonzero(y >= 0)
    rows = rows[subsample(len(rows), _MAX_EPOCHS)]
    values = values[rows]
    y = y[rows]
    information = f = p = np.full(len(table.columns), np.nan)
    if len(np.unique(y)) > 1:
        medians = np.nan_to_num(column_quantiles(values[::10], [0.5]))
        values = np.where(np.isnan(values), medians, values)
        shares = np.unique(y, return_counts=True)[1] / len(y)
        entropy = -(shares @ np.log(shares))
        information = class_information(discretise(values), y) / entropy
        f, p = anova(values, y)
    return pd.DataFrame({"separation": information, "anova_f": f, "anova_p": p})


def precompile_kernels() -> None:
    """Compile the gallery's kernels, which takes seconds that a first start can spend on making the demo."""
    values = np.arange(40, dtype=np.float32).reshape(20, 2)
    y = np.arange(20, dtype=np.int8) % 2
    class_information(discretise(values), y)


def plot_range(values: Array) -> tuple[float, float]:
    """Return axis limits for (epochs,) values, in their unit.

    The limits hold every ordinary value, however extreme the outliers are. Those are drawn at the edge.
    """
    finite = values[np.isfinite(values)]
    if not len(finite):
        return 0.0, 1.0
    low, p10, p90, high = np.quantile(finite, [0.003, 0.1, 0.9, 0.997])
    if p90 > p10:
        whisker = 1.5 * (p90 - p10)
        low = max(low, p10 - whisker)
        high = min(high, p90 + whisker)
    if high > low:
        return float(low), float(high)
    return float(low) - 0.5, float(high) + 0.5


def bin_numbers(values: Array, limits: tuple[float, float]) -> Array:
    """Return each value's bin, or -1 if it is missing. Values beyond the limits go in the outer bins."""
    low, high = limits
    position = np.clip((values - low) / (high - low) * BINS, 0, BINS - 1)
    return np.where(np.isnan(position), -1, position).astype(int)


def bin_counts(values: Array, y: Array, n_classes: int, limits: tuple[float, float]) -> Array:
    """Return the (classes, `BINS`) histograms of (epochs,) values."""
    bins = bin_numbers(values, limits)
    is_counted = (bins >= 0) & (y >= 0)
    cells = y[is_counted].astype(int) * BINS + bins[is_counted]
    return np.bincount(cells, minlength=n_classes * BINS).reshape(-1, BINS)


def time_course(
    night_features: NightFeatures, limits: tuple[float, float], max_points: int = 2000
) -> tuple[range, Array]:
    """Return the night's epochs, thinned evenly if they are many, and its first column's values in them.

    The values are scaled so that the limits are 0 and 1, with outliers clipped.
    """
    low, high = limits
    start, stop = night_features.span
    epochs = range(start, stop, math.ceil((stop - start) / max_points))
    return epochs, np.clip((night_features.values[epochs, 0] - low) / (high - low), 0, 1)


def epochs_in_bin(
    nights: Sequence[NightFeatures], task: Task, stage: str, bin_number: int, limits: tuple[float, float]
) -> pd.DataFrame:
    """Return the `recording`, `epoch` (from 0) and `value` of each epoch in one bar of the first column."""
    tables = []
    for night_features in nights:
        epochs = np.arange(*night_features.span)
        values = night_features.values[epochs, 0]
        has_stage = task.encode(night_features.stages[epochs]) == task.classes.index(stage)
        in_bar = (bin_numbers(values, limits) == bin_number) & has_stage
        columns = {"recording": night_features.recording.id, "epoch": epochs[in_bar], "value": values[in_bar]}
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
