"""The tables behind step one, aggregated here so that the browser gets only what it draws."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.cohort.table import FeatureTable, NightFeatures
from engine.domain.stages import Task
from engine.evaluation.statistics import anova
from engine.selection.histograms import class_counts, discretise, mutual_information
from engine.support.arrays import Array, column_quantiles, subsample

BINS = 36
_MOST_EPOCHS = 30_000


def pooled_epochs(nights: Sequence[NightFeatures], task: Task) -> tuple[Array, Array]:
    """The nights' analysed epochs end to end: values (epochs, columns) and classes (epochs,), or -1."""
    values = np.vstack([night.values[slice(*night.span)] for night in nights])
    y = np.concatenate([task.encode(night.stages[slice(*night.span)]) for night in nights])
    return values, y


def stage_information(table: FeatureTable, task: Task) -> pd.DataFrame:
    """For each column: the share of the uncertainty about the stage that it removes alone, and its ANOVA.

    The share is from ranks, so neither outliers nor transforms change it.
    """
    values, y = pooled_epochs(table.nights, task)
    rows = np.flatnonzero(y >= 0)
    rows = rows[subsample(len(rows), _MOST_EPOCHS)]
    values, y = values[rows], y[rows]
    information = f = p = np.full(len(table.columns), np.nan)
    if len(np.unique(y)) > 1:
        medians = np.nan_to_num(column_quantiles(values[::10], [0.5]))
        values = np.where(np.isnan(values), medians, values)
        shares = np.unique(y, return_counts=True)[1] / len(y)
        information = np.array([mutual_information(counts) for counts in class_counts(discretise(values), y)])
        information /= -(shares @ np.log(shares))
        f, p = anova(values, y)
    return pd.DataFrame({"separation": information, "anova_f": f, "anova_p": p})


def precompile_kernels() -> None:
    """The gallery's kernels take seconds to compile, which a first start spends while nights are made."""
    values, y = np.arange(40, dtype=np.float32).reshape(20, 2), np.arange(20, dtype=np.int8) % 2
    mutual_information(class_counts(discretise(values), y)[0])


def plot_range(values: Array) -> tuple[float, float]:
    """Axis limits for (epochs,) values, in their unit.

    Wide enough for each ordinary value, however wild a few are: those are drawn at the edge.
    """
    finite = values[np.isfinite(values)]
    if not len(finite):
        return 0.0, 1.0
    low, first, third, high = np.quantile(finite, [0.003, 0.1, 0.9, 0.997])
    if third > first:
        reach = 1.5 * (third - first)
        low = max(low, first - reach)
        high = min(high, third + reach)
    if high > low:
        return float(low), float(high)
    return float(low) - 0.5, float(high) + 0.5


def bin_numbers(values: Array, limits: tuple[float, float]) -> Array:
    """(epochs,) values to their bins among BINS; the outer bins beyond `limits`, and -1 if missing."""
    position = np.clip((values - limits[0]) / (limits[1] - limits[0]) * BINS, 0, BINS - 1)
    return np.where(np.isnan(position), -1, position).astype(int)


def bin_counts(values: Array, y: Array, classes: int, limits: tuple[float, float]) -> Array:
    """(classes, BINS) epochs, from values and classes that are both (epochs,)."""
    bins = bin_numbers(values, limits)
    usable = (bins >= 0) & (y >= 0)
    return np.bincount(y[usable].astype(int) * BINS + bins[usable], minlength=classes * BINS).reshape(
        -1, BINS
    )


def time_course(night: NightFeatures, limits: tuple[float, float], most: int = 2000) -> tuple[range, Array]:
    """The night's epochs, thinned evenly if it is very long, and its one column's place between the limits.

    Places run from 0 to 1, with outliers at the edge, and are missing where the value is.
    """
    first, last = night.span
    epochs = range(first, last, math.ceil((last - first) / most))
    return epochs, np.clip((night.values[epochs, 0] - limits[0]) / (limits[1] - limits[0]), 0, 1)


def epochs_in_bin(
    nights: Sequence[NightFeatures], task: Task, stage: str, number: int, limits: tuple[float, float]
) -> pd.DataFrame:
    """The recording, epoch (from 0) and value behind one bar, for nights that hold one column."""
    tables = []
    for night in nights:
        epochs = np.arange(*night.span)
        values = night.values[epochs, 0]
        of_stage = task.encode(night.stages[epochs]) == task.classes.index(stage)
        inside = (bin_numbers(values, limits) == number) & of_stage
        tables.append(
            pd.DataFrame({"recording": night.recording.id, "epoch": epochs[inside], "value": values[inside]})
        )
    return pd.concat(tables, ignore_index=True)
