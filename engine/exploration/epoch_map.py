"""Epochs as points in the plane of their features' first two principal components."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from sklearn.decomposition import PCA

from engine.cohort.extraction import missing_blocks
from engine.cohort.inputs import resolve_inputs
from engine.cohort.table import load_nights
from engine.domain.notices import Code, Notice
from engine.domain.recipe import Recipe
from engine.domain.stages import TASKS
from engine.evaluation.runs import Run, current_predictions
from engine.exploration.sample import CohortSample
from engine.exploration.stage_means import NotComputedError, signal_channels
from engine.support.arrays import Array, column_quantiles, subsample
from engine.support.errors import InputError
from engine.support.words import counted

_MOST_NIGHTS, _MOST_EPOCHS, _FARTHEST = 40, 5000, 4


@dataclass(frozen=True)
class EpochMap:
    points: pd.DataFrame
    """`recording`, `person`, `epoch` (from 0), `stage`, `x` and `y`."""
    axes: tuple[str, str]
    notes: list[Notice]


def _scaled(values: Array) -> Array:
    """(epochs, features) around the median in units of the interquartile range, with outliers drawn in."""
    low, middle, high = column_quantiles(values, [0.25, 0.5, 0.75])
    return np.clip(
        np.nan_to_num((values - middle) / np.where(high > low, high - low, 1)), -_FARTHEST, _FARTHEST
    )


def epoch_map(sample: CohortSample, recipe: Recipe, *, within_nights: bool) -> EpochMap:
    """From the recipe's kept features. No label has a say in where a point lies."""
    signal_channels(sample)
    workspace, recipe = sample.workspace, recipe.changed(cohort=sample.cohort)
    whole = resolve_inputs(workspace, recipe)
    inputs = replace(
        whole, recordings=[whole.recordings[at] for at in subsample(len(whole.recordings), _MOST_NIGHTS)]
    )
    if missing_blocks(
        workspace, [(night, inputs.block_specs) for night in inputs.recordings], recipe.preprocessing
    ):
        raise NotComputedError("The kept features", "some are not computed yet", "Compute them first.")
    parts, values, task = [], [], TASKS[recipe.task]
    for seed, night in enumerate(load_nights(workspace, recipe, inputs, inputs.columns)):
        epochs = np.arange(*night.span)
        epochs = epochs[
            (task.encode(night.stages[epochs]) >= 0) & ~np.isnan(night.values[epochs]).all(axis=1)
        ]
        if not len(epochs):
            continue
        own = _scaled(night.values[epochs]) if within_nights else night.values[epochs]
        drawn = subsample(len(epochs), _MOST_EPOCHS // len(inputs.recordings), seed)
        heads = {"recording": night.recording.id, "person": night.person.id, "epoch": epochs[drawn]}
        parts.append(pd.DataFrame(heads | {"stage": task.names(night.stages[epochs[drawn]])}))
        values.append(own[drawn])
    if len(inputs.columns) < 2 or sum(map(len, values)) < 3:
        raise InputError(
            "The map", "it needs two features and some scored epochs", "Keep more on the Features page."
        )
    analysis = PCA(2, svd_solver="covariance_eigh")
    x, y = analysis.fit_transform(_scaled(np.vstack(values)).astype(float)).T
    chief = [inputs.columns[at].feature.label for at in np.abs(analysis.components_).argmax(axis=1)]
    first, second = (f"{share:.0%} of the variation" for share in analysis.explained_variance_ratio_)
    note = Notice(
        Code.METHOD,
        f"{counted(len(x), 'epoch')} drawn from {len(parts)} of {counted(len(whole.recordings), 'night')}, "
        f"placed by the first two principal components of {len(inputs.columns)} kept features. "
        f"The weightiest are, across: {chief[0]}; and upwards: {chief[1]}.",
    )
    points = pd.concat(parts, ignore_index=True).assign(x=x.round(3), y=y.round(3))
    return EpochMap(
        points,
        (f"First component: {first}", f"Second: {second}"),
        [note, *(n for n in whole.notes if n not in sample.notes)],
    )


def prediction_outcomes(sample: CohortSample, run: Run, points: pd.DataFrame) -> pd.Series:
    """For each point: whether the run's held-out prediction was "right" or "wrong", or "not tested"."""
    result = pd.Series("not tested", points.index)
    shown = set(points["recording"])
    for night in (night for night in current_predictions(sample.workspace, run) if night.recording in shown):
        scored = night.scored >= 0
        words = np.where(night.scored == night.predicted, "right", "wrong")
        own = points["epoch"][points["recording"] == night.recording]
        result.update(own.map(pd.Series(words[scored], night.epochs[scored])))
    return result
