"""Place epochs as points in the plane of their features' first two principal components."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from sklearn.decomposition import PCA

from engine.cohort.extraction import missing_blocks
from engine.cohort.inputs import RecipeInputs, resolve_inputs
from engine.cohort.table import load_nights
from engine.domain.notices import Code, Notice
from engine.domain.recipe import Recipe
from engine.domain.stages import TASKS
from engine.evaluation.runs import Run, current_predictions
from engine.exploration.coverage import SampleCoverage
from engine.exploration.sample import CohortSample
from engine.exploration.stage_means import NotComputedError, signal_channels
from engine.store.workspace import Workspace
from engine.support.arrays import Array, column_quantiles, subsample
from engine.support.errors import InputError
from engine.support.words import counted

_MAX_NIGHTS = 40
_MAX_EPOCHS = 5000
_CLIP_IQRS = 4


@dataclass(frozen=True)
class EpochMap:
    points: pd.DataFrame
    """The columns are `recording`, `person`, `epoch` (from 0), `stage`, `x` and `y`."""
    axes: tuple[str, str]
    """These are the titles of the x and y axes."""
    coverage: SampleCoverage
    notes: list[Notice]


def _robust_scale(values: Array) -> Array:
    """Centre (epochs, features) on the median, divide by the interquartile range, and clip outliers."""
    low, median, high = column_quantiles(values, [0.25, 0.5, 0.75])
    scaled = (values - median) / np.where(high > low, high - low, 1)
    return np.clip(np.nan_to_num(scaled), -_CLIP_IQRS, _CLIP_IQRS)


def _draw_epochs(
    workspace: Workspace, recipe: Recipe, inputs: RecipeInputs, *, within_nights: bool
) -> tuple[list[pd.DataFrame], list[Array]]:
    """Return, for each night, a seeded draw of its scored epochs and their (epochs, features) values."""
    task = TASKS[recipe.task]
    tables = []
    feature_blocks = []
    for seed, night_features in enumerate(load_nights(workspace, recipe, inputs, inputs.columns)):
        epochs = np.arange(*night_features.span)
        is_scored = task.encode(night_features.stages[epochs]) >= 0
        has_features = ~np.isnan(night_features.values[epochs]).all(axis=1)
        epochs = epochs[is_scored & has_features]
        if not len(epochs):
            continue
        values = night_features.values[epochs]
        if within_nights:
            values = _robust_scale(values)
        drawn = subsample(len(epochs), _MAX_EPOCHS // len(inputs.recordings), seed)
        table = {
            "recording": night_features.recording.id,
            "person": night_features.person.id,
            "epoch": epochs[drawn],
            "stage": task.names(night_features.stages[epochs[drawn]]),
        }
        tables.append(pd.DataFrame(table))
        feature_blocks.append(values[drawn])
    return tables, feature_blocks


def epoch_map(sample: CohortSample, recipe: Recipe, *, within_nights: bool) -> EpochMap:
    """Project epochs by PCA of the recipe's kept features. Stage labels do not affect where a point lies.

    With `within_nights`, each night's features are first scaled by that night's own median and spread.
    """
    signal_channels(sample)  # This raises if no night has signals.
    workspace = sample.workspace
    recipe = recipe.changed(cohort=sample.cohort)
    all_inputs = resolve_inputs(workspace, recipe)
    n_nights = len(all_inputs.recordings)
    recordings = [all_inputs.recordings[index] for index in subsample(n_nights, _MAX_NIGHTS)]
    inputs = replace(all_inputs, recordings=recordings)
    required = [(recording, inputs.block_specs) for recording in recordings]
    if missing_blocks(workspace, required, recipe.preprocessing):
        raise NotComputedError("The kept features", "some are not computed yet", "Compute them first.")
    tables, feature_blocks = _draw_epochs(workspace, recipe, inputs, within_nights=within_nights)
    if len(inputs.columns) < 2 or sum(map(len, feature_blocks)) < 3:
        raise InputError(
            "The map",
            "it needs at least two features and some scored epochs",
            "Keep more features on the Features page.",
        )
    pca = PCA(2, svd_solver="covariance_eigh")
    x, y = pca.fit_transform(_robust_scale(np.vstack(feature_blocks)).astype(float)).T
    top_x, top_y = np.abs(pca.components_).argmax(axis=1)
    method = Notice(
        Code.METHOD,
        f"The map shows {counted(len(x), 'epoch')} from {len(tables)} of {counted(n_nights, 'night')}. "
        f"Its axes are the first two principal components of {len(inputs.columns)} kept features: "
        "the two combinations of them that vary most. "
        f"The feature “{inputs.columns[top_x].feature.label}” weighs most in the first, "
        f"and “{inputs.columns[top_y].feature.label}” in the second.",
    )
    variance_x, variance_y = pca.explained_variance_ratio_
    axes = (f"Component 1 ({variance_x:.0%} of variance)", f"Component 2 ({variance_y:.0%} of variance)")
    points = pd.concat(tables, ignore_index=True).assign(x=x.round(3), y=y.round(3))
    further_notes = [note for note in all_inputs.notes if note not in sample.notes]
    coverage = sample.coverage(points["recording"], Code.AMPLITUDE_UNIT)
    return EpochMap(points, axes, coverage, [method, *further_notes])


def prediction_outcomes(sample: CohortSample, run: Run, points: pd.DataFrame) -> pd.Series:
    """Return "right", "wrong" or "not tested" for each point, by the run's held-out prediction."""
    outcomes = pd.Series("not tested", points.index)
    recording_ids = set(points["recording"])
    for prediction in current_predictions(sample.workspace, run):
        if prediction.recording not in recording_ids:
            continue
        is_scored = prediction.scored >= 0
        by_epoch = np.where(prediction.scored == prediction.predicted, "right", "wrong")
        epochs = points["epoch"][points["recording"] == prediction.recording]
        outcomes.update(epochs.map(pd.Series(by_epoch[is_scored], prediction.epochs[is_scored])))
    return outcomes
