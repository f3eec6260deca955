"""Fit a recipe on one set of channels. The fitted attributes are the model file's format."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator

from engine.cohort.inputs import is_kept
from engine.cohort.table import FeatureTable, transform_of
from engine.domain import provenance
from engine.domain.channel_kinds import SLOW_RATE_HZ, is_slow
from engine.domain.feature_settings import Preprocessing
from engine.domain.recipe import Recipe
from engine.features import preprocessing
from engine.features.columns import Column, column_named
from engine.features.context import ContextPlan
from engine.features.families import FOR_SLOW_CHANNELS, resolve_families
from engine.staging.dataset import Dataset, Rows, build_dataset
from engine.staging.fit_methods import MAX_NIGHTS_IN_MEMORY, choose_fit_method
from engine.staging.head_start import local_classifier_weight
from engine.staging.pipeline import Pipeline
from engine.staging.sleep_finder import MARGIN_EPOCHS, SleepFinder, finder_statistics
from engine.staging.streaming import CohortStatistics, fit_streamed
from engine.support.arrays import Array, column_medians, column_quantiles, subsample

_RANGE_QUANTILES = [0.1, 0.25, 0.5, 0.75, 0.9]
_MIN_EPOCHS_FOR_RANGE = 5
_MAX_EPOCHS_FOR_RANGES = 50_000


class ChannelFit(BaseEstimator):
    """Hold the fitted pipeline, with the usual values of its training nights. Model files call it "variant".

    `stager_` is the `Pipeline`, and `finder_` the `SleepFinder`. `lab_share_` is the pipeline's weight in a
    blend with the starter. `lead_channel_` is the channel whose features get shifted copies.
    """

    def fit(self, dataset: Dataset, recipe: Recipe) -> Self:
        table = dataset.table
        self.columns_ = [
            [list(column.channels), column.kind, column.family.name, column.feature.name]
            for column in table.columns
        ]
        self.lead_channel_ = table.lead_channel
        self.filters_version_ = preprocessing.VERSION
        slow_channels = _slow_channels(table)
        self.slow_channels_ = [name for name in self.channel_kinds if name in slow_channels]
        if choose_fit_method(recipe, len(table.nights), len(dataset.people)).is_streamed:
            self.stager_ = fit_streamed(dataset, recipe, CohortStatistics.of(dataset))
            rows = dataset.rows_of(subsample(len(table.nights), MAX_NIGHTS_IN_MEMORY).tolist())
        else:
            rows = dataset.rows
            self.stager_ = Pipeline().fit(rows, recipe, dataset)
        if recipe.with_starter:
            self.lab_share_ = local_classifier_weight(dataset.y, dataset.group_of)
            self.starter_version_ = provenance.STARTER_VERSION
        self.finder_ = SleepFinder().fit(finder_statistics(table.nights), _usual_margin(table))
        self._fit_usual_values(dataset, rows)
        return self

    def _fit_usual_values(self, dataset: Dataset, rows: Rows) -> None:
        """Learn what explains a prediction, and what shows a new night to be unusual.

        `means_` is (columns,), and `stage_ranges_` is (classes, quantiles, base columns). `medians_` and the
        (2, base columns) `night_limits_` describe the nights' own medians.
        """
        table = dataset.table
        self.means_ = rows.X.mean(axis=0, dtype=float)
        sample = subsample(len(rows.y), _MAX_EPOCHS_FOR_RANGES)
        values = rows.X[sample, : len(table.columns)]
        y = rows.y[sample]
        self.stage_ranges_ = np.array(
            [_quantiles(values[y == label]) for label in range(len(dataset.classes))]
        )
        night_medians = np.array([column_medians(each.values[slice(*each.span)]) for each in table.nights])
        low, self.medians_, high = column_quantiles(night_medians, [0, 0.5, 1])
        interquartile_range = np.ptp(column_quantiles(values, [0.25, 0.75]), axis=0)
        slack = np.maximum(high - low, interquartile_range) / 2
        self.night_limits_ = np.array([low - slack, high + slack])

    @property
    def columns(self) -> list[Column]:
        return [column_named(tuple(channels), *rest) for channels, *rest in self.columns_]  # type: ignore[arg-type]

    @property
    def channel_kinds(self) -> dict[str, str]:
        """Return the kind of each channel that it needs, by name."""
        kinds: dict[str, str] = {}
        for column in self.columns:
            kinds.update(zip(column.channels, column.kind.split("+"), strict=True))
        return kinds

    def learned_slow(self, name: str, recipe: Recipe) -> bool | None:
        """Return whether a channel was an envelope in training, or None if an early model file cannot say."""
        if hasattr(self, "slow_channels_"):
            return name in self.slow_channels_
        columns = {index: column for index, column in enumerate(self.columns) if name in column.channels}
        if any(column.family is not FOR_SLOW_CHANNELS for column in columns.values()):
            return False
        kind = self.channel_kinds[name]
        if _waveform_would_differ(name, kind, recipe):
            return True
        for index, column in columns.items():
            is_untransformed = transform_of(column, recipe.feature_transforms) == "none"
            if kind == "EMG" and is_untransformed and column.feature.name in ("minimum", "p25"):
                return bool(self.medians_[index] >= 0)  # A filtered waveform swings about zero.
        return None

    @property
    def is_of_format_1(self) -> bool:
        return not hasattr(self, "filters_version_")

    def settings(self, recipe: Recipe) -> Preprocessing:
        """Return the preprocessing, with the filters as they worked when the model was trained."""
        if self.is_of_format_1:
            return preprocessing.FirstVersion(**dict(recipe.preprocessing))
        return recipe.preprocessing

    def plan(self, recipe: Recipe) -> ContextPlan:
        return ContextPlan.of(recipe.context, self.columns, self.lead_channel_)


def _slow_channels(table: FeatureTable) -> set[str]:
    """Return the names of the channels that are an envelope in any night."""
    names = set()
    for night_features in table.nights:
        for channel in night_features.recording.channels:
            if is_slow(channel.rate):
                names.add(channel.name)
    return names


def _waveform_would_differ(name: str, kind: str, recipe: Recipe) -> bool:
    """Return whether the recipe would give a waveform other features than amplitude statistics alone."""
    families = [family for family in resolve_families(recipe.families) if kind in family.kinds]
    if FOR_SLOW_CHANNELS not in families:
        return True
    for family in families:
        if family is FOR_SLOW_CHANNELS:
            continue
        for feature in family.features(kind):
            if feature.top_hz <= SLOW_RATE_HZ / 2 and is_kept(Column((name,), kind, family, feature), recipe):
                return True
    return False


def _quantiles(values: Array) -> Array:
    """Return the (quantiles, columns) of one stage's (epochs, columns), or NaN if the epochs are too few."""
    if len(values) < _MIN_EPOCHS_FOR_RANGE:
        return np.full((len(_RANGE_QUANTILES), values.shape[1]), np.nan)
    return column_quantiles(values, _RANGE_QUANTILES)


def _usual_margin(table: FeatureTable) -> int:
    """Return the upper quartile of the epochs that training nights have before and after their sleep."""
    margins = [MARGIN_EPOCHS]
    for night_features in table.nights:
        stages = night_features.stages[slice(*night_features.span)]
        asleep = np.flatnonzero(stages > 0)
        if len(asleep):
            margins += [asleep[0], len(stages) - 1 - asleep[-1]]
    return max(MARGIN_EPOCHS, int(np.quantile(margins, 0.75)))


def fit_channel_sets(dataset: Dataset, recipe: Recipe) -> list[ChannelFit]:
    """Fit the recipe on all its channels and, if there are several, on the lead channel alone."""
    table = dataset.table
    fits = [ChannelFit().fit(dataset, recipe)]
    lead_columns = [
        index for index, column in enumerate(table.columns) if column.channel == table.lead_channel
    ]
    if 0 < len(lead_columns) < len(table.columns):
        fits.append(ChannelFit().fit(build_dataset(table.with_columns(lead_columns), recipe), recipe))
    return fits
