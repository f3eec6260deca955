"""Define the feature table, which holds base features and labels, night by night."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from engine.cohort.duplicates import Duplicates, find_duplicates
from engine.cohort.extraction import BlockSpec, block_key, compute_missing_blocks
from engine.cohort.inputs import RecipeInputs
from engine.domain.feature_settings import Preprocessing
from engine.domain.notices import Code, Notice
from engine.domain.recipe import Recipe
from engine.domain.stages import Stage
from engine.features.columns import Column
from engine.features.transforms import apply_fixed_transform, apply_transform_within_night
from engine.recordings.alignment import WAKE_MARGIN_SECONDS, span_around_sleep
from engine.store.records import Person, Recording
from engine.store.workspace import Workspace
from engine.support.arrays import Array
from engine.support.errors import InputError
from engine.support.parallel import Progress, no_progress
from engine.support.words import listed

_MAX_VALUES_PER_READ = 5_000_000  # the store is locked during a read, so reads stay short


@dataclass(frozen=True)
class NightFeatures:
    """Hold one night's base features and reference stages."""

    recording: Recording
    person: Person
    values: Array
    """It holds the (epochs, columns) values of every epoch of the recording."""
    stages: Array
    """The (epochs,) stages are unscored where the user excluded an epoch or only a model labelled it."""
    span: tuple[int, int]
    """It holds the first epoch that is analysed and the one after the last.

    All are, unless wake is trimmed.
    """
    starter: Array | None = None
    """It holds the starter's probabilities, (epochs, stages), for a recipe that uses it."""


@dataclass(frozen=True)
class FeatureTable:
    """Hold the base features of a recipe's nights, before context, scaling and selection."""

    nights: list[NightFeatures]
    columns: list[Column]
    lead_channel: str
    """This is the best channel for staging. Only its features get shifted copies."""
    notes: list[Notice]
    duplicates: Duplicates = field(default_factory=Duplicates)

    @property
    def people_by_recording(self) -> dict[str, str]:
        return {features.recording.id: features.person.id for features in self.nights}

    @property
    def family_versions(self) -> dict[str, int]:
        return {column.family.name: column.family.version for column in self.columns}

    def with_columns(self, indices: Sequence[int]) -> "FeatureTable":
        """Return a copy with only these columns."""
        nights = [replace(features, values=features.values[:, indices]) for features in self.nights]
        return replace(self, nights=nights, columns=[self.columns[index] for index in indices])


def analysed_span(recording: Recording, stages: Array) -> tuple[int, int]:
    """Return the range of epochs that analyses use: all, or with trimming the sleep period and a margin."""
    if not recording.trim_wake:
        return 0, len(stages)
    return span_around_sleep(stages > Stage.W, round(WAKE_MARGIN_SECONDS / recording.grid.seconds))


def reference_stages(workspace: Workspace, recording: Recording, channels: Sequence[str] = ()) -> Array:
    """Return people's labels, (epochs,), less the epochs flagged on `channels` if the user excludes those."""
    stages = workspace.store.scorings.all()[recording.reference or ""].truth
    if recording.exclude_flagged and channels:
        flags = workspace.store.cohort.flags(recording.id)
        is_flagged = np.any([flags[name] for name in channels], axis=0)
        stages = np.where(is_flagged, np.int8(Stage.UNSCORED), stages)
    return stages


def silent_epochs(values: Array, columns: Sequence[Column]) -> dict[str, Array]:
    """Return for each channel an (epochs,) mask of where it is flat or unrecorded, from (epochs, columns)."""
    is_missing = np.isnan(values)
    indices_by_channel = defaultdict(list)
    for index, column in enumerate(columns):
        for name in column.channels:
            indices_by_channel[name].append(index)
    return {
        name: np.asarray(is_missing[:, indices].all(axis=1)) for name, indices in indices_by_channel.items()
    }


def column_indices_by_block(columns: Sequence[Column]) -> dict[BlockSpec, list[int]]:
    indices = defaultdict(list)
    for index, column in enumerate(columns):
        indices[BlockSpec(column.family.name, column.channels)].append(index)
    return indices


def read_values(
    workspace: Workspace, recordings: Sequence[Recording], columns: Sequence[Column], settings: Preprocessing
) -> list[Array]:
    """Return each night's stored features as (epochs, columns) float32."""
    indices_by_block = column_indices_by_block(columns)
    feature_names = {}
    for spec, indices in indices_by_block.items():
        feature_names[spec] = tuple(columns[index].feature.name for index in indices)
    max_epochs = max(recording.grid.count for recording in recordings)
    batch_size = max(1, _MAX_VALUES_PER_READ // (len(columns) * max_epochs))

    values_by_night = []
    for first in range(0, len(recordings), batch_size):
        batch = recordings[first : first + batch_size]
        keys = {}
        for recording in batch:
            for spec in indices_by_block:
                keys[recording.id, spec] = block_key(recording, spec, settings)
        blocks = workspace.store.features.read({key: feature_names[spec] for (_, spec), key in keys.items()})
        for recording in batch:
            values = np.empty((recording.grid.count, len(columns)), np.float32)
            for spec, indices in indices_by_block.items():
                values[:, indices] = blocks[keys[recording.id, spec]]
            values_by_night.append(values)
    return values_by_night


def transform_of(column: Column, transforms: Mapping[str, str]) -> str:
    """Return the name of a column's transform. Of several matching patterns, the longest wins."""
    patterns = sorted(column.patterns & transforms.keys(), key=len)
    if not patterns:
        return "none"
    return transforms[patterns[-1]]


def apply_feature_transforms(
    values: Array, columns: Sequence[Column], transforms: Mapping[str, str], *, by_night: bool = False
) -> None:
    """Transform (epochs, columns) in place. `by_night` fits each to the night, as models of format 1 need."""
    if not transforms:
        return
    for index, column in enumerate(columns):
        name = transform_of(column, transforms)
        if name == "none":
            continue
        if by_night:
            values[:, index] = apply_transform_within_night(values[:, index], name)
        else:
            values[:, index] = apply_fixed_transform(values[:, index], name, column.feature.value_range)


def load_nights(
    workspace: Workspace, recipe: Recipe, inputs: RecipeInputs, columns: Sequence[Column]
) -> list[NightFeatures]:
    """Return the transformed features and the labels of each night. The store must hold the features."""
    people = workspace.store.cohort.people()
    channel_names = [channel.name for channel in inputs.channels]
    values_by_night = read_values(workspace, inputs.recordings, columns, recipe.preprocessing)
    nights = []
    for recording, values in zip(inputs.recordings, values_by_night, strict=True):
        apply_feature_transforms(values, columns, recipe.feature_transforms)
        span = analysed_span(recording, reference_stages(workspace, recording))
        stages = reference_stages(workspace, recording, channel_names)
        nights.append(NightFeatures(recording, people[recording.person], values, stages, span))
    return nights


def load_table(
    workspace: Workspace, recipe: Recipe, inputs: RecipeInputs, progress: Progress = no_progress
) -> FeatureTable:
    """Compute what the store lacks, and return the table less any column that some night has no value for."""
    wanted = [(recording, inputs.block_specs) for recording in inputs.recordings]
    compute_missing_blocks(workspace, wanted, recipe.preprocessing, progress)
    nights = load_nights(workspace, recipe, inputs, inputs.columns)
    is_measured = np.all([~np.isnan(features.values).all(axis=0) for features in nights], axis=0)
    if not is_measured.any():
        cause = "none could be measured in every night"
        raise InputError("Features", cause, "Check the channels' quality flags.")
    duplicates = find_duplicates(workspace).among(inputs.recordings)
    notes = duplicates.notes() + inputs.notes
    table = FeatureTable(nights, inputs.columns, inputs.channels[0].name, notes, duplicates)
    if is_measured.all():
        return table
    unmeasured = [inputs.columns[index].label for index in np.flatnonzero(~is_measured)]
    text = f"These features were left out because some night has no value for them: {listed(unmeasured, 4)}."
    table.notes.append(Notice(Code.EXCLUDED, text))
    return table.with_columns(np.flatnonzero(is_measured).tolist())
