"""A recipe fitted on one set of channels. Its fitted attributes are the model file's format."""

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
from engine.staging.dataset import Dataset, build_dataset
from engine.staging.fit_methods import MAX_NIGHTS_IN_MEMORY, choose_fit_method
from engine.staging.head_start import local_classifier_weight
from engine.staging.pipeline import Pipeline
from engine.staging.sleep_finder import MARGIN_EPOCHS, SleepFinder, finder_statistics
from engine.staging.streaming import CohortStatistics, fit_streamed
from engine.support.arrays import Array, column_medians, column_quantiles, subsample

RANGE_LEVELS = [0.1, 0.25, 0.5, 0.75, 0.9]
_FEWEST_FOR_A_RANGE, _MOST_FOR_RANGES = 5, 50_000


class ChannelFit(BaseEstimator):
    """The fitted pipeline, with what is usual in its training nights."""

    def fit(self, dataset: Dataset, recipe: Recipe) -> Self:
        table = dataset.table
        self.columns_ = [[list(c.channels), c.kind, c.family.name, c.feature.name] for c in table.columns]
        self.lead_channel_, self.filters_version_ = table.lead_channel, preprocessing.VERSION
        slow = {c.name for night in table.nights for c in night.recording.channels if is_slow(c.rate)}
        self.slow_channels_ = [name for name in self.channel_kinds if name in slow]
        if choose_fit_method(recipe, len(table.nights), len(dataset.people)).is_streamed:
            self.stager_ = fit_streamed(dataset, recipe, CohortStatistics.of(dataset))
            rows = dataset.rows_of(subsample(len(table.nights), MAX_NIGHTS_IN_MEMORY).tolist())
        else:
            rows = dataset.rows
            self.stager_ = Pipeline().fit(rows, recipe, dataset)
        if recipe.with_starter:
            self.lab_share_, self.starter_version_ = (
                local_classifier_weight(dataset.y, dataset.person_of),
                provenance.STARTER_VERSION,
            )
        self.finder_ = SleepFinder().fit(finder_statistics(table.nights), _usual_margin(table))
        self.means_ = rows.X.mean(axis=0, dtype=float)

        sample = subsample(len(rows.y), _MOST_FOR_RANGES)
        own, y = rows.X[sample, : len(table.columns)], rows.y[sample]
        self.stage_ranges_ = np.array([_ranges(own[y == label]) for label in range(len(dataset.classes))])
        medians = np.array([column_medians(night.values[slice(*night.span)]) for night in table.nights])
        low, self.medians_, high = column_quantiles(medians, [0, 0.5, 1])
        slack = np.maximum(high - low, np.ptp(column_quantiles(own, [0.25, 0.75]), axis=0)) / 2
        self.night_limits_ = np.array([low - slack, high + slack])
        return self

    @property
    def columns(self) -> list[Column]:
        return [column_named(tuple(channels), *rest) for channels, *rest in self.columns_]  # type: ignore[arg-type]

    @property
    def channel_kinds(self) -> dict[str, str]:
        return {
            name: kind
            for column in self.columns
            for name, kind in zip(column.channels, column.kind.split("+"), strict=True)
        }

    def learned_slow(self, name: str, recipe: Recipe) -> bool | None:
        """Whether this channel was an envelope in training; None if an early model file does not show it."""
        if hasattr(self, "slow_channels_"):
            return name in self.slow_channels_
        own = {at: column for at, column in enumerate(self.columns) if name in column.channels}
        if any(column.family is not FOR_SLOW_CHANNELS for column in own.values()):
            return False
        kind = self.channel_kinds[name]
        if _waveform_would_differ(name, kind, recipe):
            return True
        for at, column in own.items():
            is_plain = transform_of(column, recipe.feature_transforms) == "none"
            if kind == "EMG" and is_plain and column.feature.name in ("minimum", "p25"):
                return bool(self.medians_[at] >= 0)  # a filtered waveform swings about zero
        return None

    @property
    def is_of_format_1(self) -> bool:
        return not hasattr(self, "filters_version_")

    def settings(self, recipe: Recipe) -> Preprocessing:
        """The filters as they worked when it was trained."""
        if self.is_of_format_1:
            return preprocessing.FirstVersion(**dict(recipe.preprocessing))
        return recipe.preprocessing

    def plan(self, recipe: Recipe) -> ContextPlan:
        return ContextPlan.of(recipe.context, self.columns, self.lead_channel_)


def _waveform_would_differ(name: str, kind: str, recipe: Recipe) -> bool:
    """Whether the recipe gives a fast channel anything else than amplitude statistics alone."""
    families = [family for family in resolve_families(recipe.families) if kind in family.kinds]
    if FOR_SLOW_CHANNELS not in families:
        return True
    return any(
        feature.top_hz <= SLOW_RATE_HZ / 2 and is_kept(Column((name,), kind, family, feature), recipe)
        for family in families
        if family is not FOR_SLOW_CHANNELS
        for feature in family.features(kind)
    )


def _ranges(values: Array) -> Array:
    """(one stage's epochs, columns) to (`RANGE_LEVELS`, columns); missing if the epochs are too few."""
    if len(values) < _FEWEST_FOR_A_RANGE:
        return np.full((len(RANGE_LEVELS), values.shape[1]), np.nan)
    return column_quantiles(values, RANGE_LEVELS)


def _usual_margin(table: FeatureTable) -> int:
    """How many epochs most training nights have before and after their sleep."""
    margins = [MARGIN_EPOCHS]
    for night in table.nights:
        if len(asleep := np.flatnonzero(night.stages[slice(*night.span)] > 0)):
            margins += [asleep[0], night.span[1] - night.span[0] - 1 - asleep[-1]]
    return max(MARGIN_EPOCHS, int(np.quantile(margins, 0.75)))


def fit_channel_sets(dataset: Dataset, recipe: Recipe) -> list[ChannelFit]:
    """On all the channels, and if there are several, on the lead channel alone too."""
    fits, table = [ChannelFit().fit(dataset, recipe)], dataset.table
    lead = [at for at, column in enumerate(table.columns) if column.channel == table.lead_channel]
    if 0 < len(lead) < len(table.columns):
        fits.append(ChannelFit().fit(build_dataset(table.with_columns(lead), recipe), recipe))
    return fits
