"""Load the data behind the Features page. It is cached for all sessions, so never change what is returned."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import streamlit as st

from engine.charts.sketches import histogram_thumbnail
from engine.cohort.extraction import missing_blocks
from engine.cohort.inputs import RecipeInputs, is_kept, resolve_inputs
from engine.cohort.provenance import inputs_provenance
from engine.cohort.table import FeatureTable, NightFeatures, apply_feature_transforms, load_nights, load_table
from engine.domain.recipe import Recipe
from engine.domain.stages import TASKS
from engine.features.columns import Column
from engine.screening import feature_tables
from engine.screening.live_score import LiveScore, sample_for_live_score
from engine.support.arrays import Array
from engine.support.cache import Cache
from engine.support.hashing import stable_hash
from pages.shared import session

POOL_FIELDS = {"task", "cohort", "channels", "families", "preprocessing"}
"""These are the fields of a recipe that decide which nights and features are in its pool."""
_KEYS = Cache(256)  # There is an entry for each pool and person.


@dataclass(frozen=True)
class FeaturePool:
    """Hold all the features that a recipe's channels and families give, whether they are kept or dropped."""

    inputs: RecipeInputs
    key: str
    """This is a hash of its provenance, for caches."""
    is_computed: bool

    @cached_property
    def column_indices(self) -> dict[str, int]:
        return {column.key: index for index, column in enumerate(self.inputs.columns)}

    @cached_property
    def people(self) -> list[str]:
        return self.inputs.people

    @cached_property
    def channel_names(self) -> set[str]:
        """Return every channel of its nights, whether or not the recipe uses it."""
        names: set[str] = set()
        for recording in self.inputs.recordings:
            names.update(channel.name for channel in recording.channels)
        return names

    def recording_ids(self, person: str | None) -> list[str]:
        """Return one person's nights or, with None, everyone's."""
        return [recording.id for recording in self.inputs.recordings if person in (None, recording.person)]

    def shown_inputs(self, person: str | None) -> RecipeInputs:
        """Return one person's inputs or, with None, those of the live score's sample of people."""
        if person:
            return self.inputs.for_people([person])
        return sample_for_live_score(self.inputs)


def _inputs_key(inputs: RecipeInputs, recipe: Recipe) -> str:
    provenance = inputs_provenance(session.workspace(), inputs)
    column_keys = [column.key for column in inputs.columns]
    return stable_hash(provenance.key, column_keys, recipe.task, recipe.preprocessing)


def _shown_key(pool: FeaturePool, recipe: Recipe, person: str | None) -> str:
    """Return the key of just the nights that are shown, so that editing another night spares their caches."""
    return _KEYS.get((pool.key, person), None, lambda: _inputs_key(pool.shown_inputs(person), recipe))


@st.cache_resource(max_entries=32, show_spinner=False, validate=lambda pool: pool.is_computed)
def _cached_pool(revision: bytes, settings: str, _recipe: Recipe) -> FeaturePool:
    workspace = session.workspace()
    inputs = resolve_inputs(workspace, Recipe.parse(settings), include_dropped=True)
    required = [(recording, inputs.block_specs) for recording in inputs.recordings]
    missing = missing_blocks(workspace, required, _recipe.preprocessing)
    return FeaturePool(inputs, _inputs_key(inputs, _recipe), is_computed=not missing)


def feature_pool(recipe: Recipe) -> FeaturePool:
    revision = session.workspace().store.scorings.references_revision()
    return _cached_pool(revision, recipe.model_dump_json(include=POOL_FIELDS), recipe)


@st.cache_resource(max_entries=3, show_spinner="Preparing the live score")
def _cached_live_score(
    key: str, settings: str, _pool: FeaturePool, _recipe: Recipe
) -> tuple[LiveScore, list[Column]]:
    table = load_table(session.workspace(), _recipe, _pool.shown_inputs(None))
    return LiveScore(table, _recipe), table.columns


def live_score(pool: FeaturePool, recipe: Recipe) -> tuple[LiveScore, list[Column]]:
    """Return the live score, and the columns that its masks refer to."""
    settings = recipe.model_dump_json(include={"context", "feature_transforms"})
    return _cached_live_score(_shown_key(pool, recipe, None), settings, pool, recipe)


@st.cache_resource(max_entries=6, show_spinner="Reading the features")
def _cached_nights(key: str, person: str | None, _pool: FeaturePool, _recipe: Recipe) -> list[NightFeatures]:
    inputs = _pool.shown_inputs(person)
    return load_nights(session.workspace(), _recipe.changed(feature_transforms={}), inputs, inputs.columns)


def _night_features(pool: FeaturePool, recipe: Recipe, person: str | None) -> list[NightFeatures]:
    """Return the nights that are shown, with every column of the pool and no transform."""
    return _cached_nights(_shown_key(pool, recipe, person), person, pool, recipe)


@dataclass(frozen=True)
class FeatureRanking:
    """Hold the pool's features, in descending order of their information about the stage."""

    table: pd.DataFrame
    """It holds each column's `type`, information and ANOVA, indexed by its key."""
    thumbnails: dict[str, str]
    """These are the histograms of each type's best feature, as SVG, by the type's key."""

    @cached_property
    def information(self) -> dict[str, float]:
        """Return the share of the uncertainty about the stage that each column removes, by its key."""
        return self.table["separation"].fillna(0).to_dict()


@st.cache_resource(max_entries=64, show_spinner="Ranking the features")
def _cached_ranking(key: str, person: str | None, _pool: FeaturePool, _recipe: Recipe) -> FeatureRanking:
    columns = _pool.shown_inputs(person).columns
    task = TASKS[_recipe.task]
    night_features = _night_features(_pool, _recipe, person)
    table = feature_tables.stage_information(FeatureTable(night_features, columns, "", []), task)
    table["key"] = [column.key for column in columns]
    table["type"] = [column.type_key for column in columns]
    table = table.sort_values("separation", ascending=False, kind="stable")
    values, y = feature_tables.pooled_epochs(night_features, task)
    thumbnails = {}
    for index, type_key in table["type"].drop_duplicates().items():
        limits = feature_tables.plot_range(values[:, index])
        counts = feature_tables.bin_counts(values[:, index], y, len(task.classes), limits)
        thumbnails[type_key] = histogram_thumbnail(counts, task.classes)
    return FeatureRanking(table.set_index("key"), thumbnails)


def feature_ranking(pool: FeaturePool, recipe: Recipe, person: str | None) -> FeatureRanking:
    return _cached_ranking(_shown_key(pool, recipe, person), person, pool, recipe)


@dataclass(frozen=True)
class FeatureValues:
    """Hold one feature's transformed values, as nights that hold just that column."""

    histogram_nights: list[NightFeatures]
    plotted_night: NightFeatures
    """This is the night whose time course is drawn."""
    limits: tuple[float, float]
    """This is the range of the value axis."""


def feature_values(
    pool: FeaturePool, recipe: Recipe, person: str | None, column: Column, recording_id: str
) -> FeatureValues:
    index = pool.column_indices[column.key]

    def select_column(night_features: NightFeatures) -> NightFeatures:
        values = night_features.values[:, [index]]
        apply_feature_transforms(values, [column], recipe.feature_transforms)
        return replace(night_features, values=values)

    shown = _night_features(pool, recipe, person)
    by_id = {each.recording.id: each for each in shown}
    if recording_id not in by_id:
        # The night is not in the sample of a large cohort, so its person's nights are read.
        owner = session.workspace().store.cohort.recording(recording_id).person
        by_id = {each.recording.id: each for each in _night_features(pool, recipe, owner)}
    histogram_nights = list(map(select_column, shown))
    values, y = feature_tables.pooled_epochs(histogram_nights, TASKS[recipe.task])
    limits = feature_tables.plot_range(values[y >= 0, 0])
    return FeatureValues(histogram_nights, select_column(by_id[recording_id]), limits)


def kept_mask(columns: list[Column], recipe: Recipe) -> Array:
    return np.array([is_kept(column, recipe) for column in columns])
