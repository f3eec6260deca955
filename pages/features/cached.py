"""What the Features page reads, cached for all sessions by content and never changed once cached."""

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

_OF_THE_POOL = {"task", "cohort", "channels", "families", "preprocessing"}
_KEYS = Cache(256)  # an entry for each pool and person


@dataclass(frozen=True)
class Pool:
    """Everything on offer under a recipe, kept or not. `key` holds its provenance."""

    inputs: RecipeInputs
    key: str
    is_computed: bool

    @cached_property
    def places(self) -> dict[str, int]:
        return {column.key: at for at, column in enumerate(self.inputs.columns)}

    @cached_property
    def people(self) -> list[str]:
        return self.inputs.people

    @cached_property
    def channel_names(self) -> set[str]:
        """All that its nights have, chosen or not."""
        return {channel.name for night in self.inputs.recordings for channel in night.channels}


@st.cache_resource(max_entries=32, show_spinner=False, validate=lambda pool: pool.is_computed)
def _pool(revision: bytes, settings: str, _recipe: Recipe) -> Pool:
    workspace = session.workspace()
    inputs = resolve_inputs(workspace, Recipe.parse(settings), include_dropped=True)
    missing = missing_blocks(
        workspace, [(recording, inputs.block_specs) for recording in inputs.recordings], _recipe.preprocessing
    )
    return Pool(inputs, _inputs_key(inputs, _recipe), not missing)


def _inputs_key(inputs: RecipeInputs, recipe: Recipe) -> str:
    provenance = inputs_provenance(session.workspace(), inputs)
    columns = [column.key for column in inputs.columns]
    return stable_hash(provenance.key, columns, recipe.task, recipe.preprocessing)


def _key_for(pool: Pool, recipe: Recipe, person: str | None) -> str:
    """Return the key of just the nights that are shown, so that editing another night spares their caches."""
    return _KEYS.get((pool.key, person), None, lambda: _inputs_key(_whose(pool, person), recipe))


def pool_of(recipe: Recipe) -> Pool:
    revision = session.workspace().store.scorings.references_revision()
    return _pool(revision, recipe.model_dump_json(include=_OF_THE_POOL), recipe)


def _whose(pool: Pool, person: str | None) -> RecipeInputs:
    return pool.inputs.for_people([person]) if person else sample_for_live_score(pool.inputs)


@st.cache_resource(max_entries=3, show_spinner="Preparing the live score")
def _live(key: str, settings: str, _pool: Pool, _recipe: Recipe) -> tuple[LiveScore, list[Column]]:
    table = load_table(session.workspace(), _recipe, _whose(_pool, None))
    return LiveScore(table, _recipe), table.columns


def live_score(pool: Pool, recipe: Recipe) -> tuple[LiveScore, list[Column]]:
    return _live(
        _key_for(pool, recipe, None),
        recipe.model_dump_json(include={"context", "feature_transforms"}),
        pool,
        recipe,
    )


@st.cache_resource(max_entries=6, show_spinner="Reading the features")
def _nights(key: str, person: str | None, _pool: Pool, _recipe: Recipe) -> list[NightFeatures]:
    """With every column, untransformed."""
    inputs = _whose(_pool, person)
    return load_nights(session.workspace(), _recipe.changed(feature_transforms={}), inputs, inputs.columns)


@dataclass(frozen=True)
class Gallery:
    columns: pd.DataFrame
    """By column key, best first: its type, separation and ANOVA."""
    thumbnails: dict[str, str]
    """By type, best first."""

    @cached_property
    def tells(self) -> dict[str, float]:
        """Each column's separation, best first."""
        return self.columns["separation"].fillna(0).to_dict()


@st.cache_resource(max_entries=64, show_spinner="Ranking the features")
def _gallery(key: str, person: str | None, _pool: Pool, _recipe: Recipe) -> Gallery:
    inputs, task = _whose(_pool, person), TASKS[_recipe.task]
    nights = _nights(key, person, _pool, _recipe)
    ranked = feature_tables.stage_information(FeatureTable(nights, inputs.columns, "", []), task)
    ranked = ranked.assign(key=[c.key for c in inputs.columns], type=[c.type_key for c in inputs.columns])
    ranked = ranked.sort_values("separation", ascending=False, kind="stable")
    values, y = feature_tables.pooled_epochs(nights, task)
    thumbnails = {}
    for at, type_key in ranked["type"].drop_duplicates().items():
        limits = feature_tables.plot_range(values[:, at])
        counts = feature_tables.bin_counts(values[:, at], y, len(task.classes), limits)
        thumbnails[type_key] = histogram_thumbnail(counts, task.classes)
    return Gallery(ranked.set_index("key"), thumbnails)


def gallery(pool: Pool, recipe: Recipe, person: str | None) -> Gallery:
    return _gallery(_key_for(pool, recipe, person), person, pool, recipe)


@dataclass(frozen=True)
class OneFeature:
    """Nights that hold just one column, transformed."""

    nights: list[NightFeatures]
    """Those that the histograms count."""
    night: NightFeatures
    """The one whose course is drawn."""
    limits: tuple[float, float]


def night_names(pool: Pool, person: str | None) -> list[str]:
    return [night.id for night in pool.inputs.recordings if person in (None, night.person)]


def one_feature(pool: Pool, recipe: Recipe, person: str | None, column: Column, night_id: str) -> OneFeature:
    at = pool.places[column.key]

    def alone(night: NightFeatures) -> NightFeatures:
        values = night.values[:, [at]]
        apply_feature_transforms(values, [column], recipe.feature_transforms)
        return replace(night, values=values)

    nights = candidates = _nights(_key_for(pool, recipe, person), person, pool, recipe)
    if all(night.recording.id != night_id for night in nights):  # not of the draw
        sleeper = session.workspace().store.cohort.recording(night_id).person
        candidates = _nights(_key_for(pool, recipe, sleeper), sleeper, pool, recipe)
    shown = next(night for night in candidates if night.recording.id == night_id)
    nights = list(map(alone, nights))
    values, y = feature_tables.pooled_epochs(nights, TASKS[recipe.task])
    return OneFeature(nights, alone(shown), feature_tables.plot_range(values[y >= 0, 0]))


def kept_mask(columns: list[Column], recipe: Recipe) -> Array:
    return np.array([is_kept(column, recipe) for column in columns])
