"""Base features and labels, night by night."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.cohort.extraction import BlockSpec, block_key, compute_missing_blocks
from engine.cohort.inputs import RecipeInputs
from engine.domain.feature_settings import Preprocessing
from engine.domain.notices import Code, Notice
from engine.domain.recipe import Recipe
from engine.features.columns import Column
from engine.features.transforms import apply_fixed_transform, apply_transform_within_night
from engine.recordings.alignment import WAKE_MARGIN_SECONDS, span_around_sleep
from engine.store.records import Person, Recording
from engine.store.workspace import Workspace
from engine.support.arrays import Array
from engine.support.errors import InputError
from engine.support.parallel import Progress, no_progress
from engine.support.words import listed

_VALUES_A_READ = 5_000_000  # the store is locked during a read, so reads stay short


@dataclass(frozen=True)
class NightFeatures:
    recording: Recording
    person: Person
    values: Array
    """Every epoch of the recording, by column."""
    stages: Array
    """Unscored where the user has excluded an epoch, and where only a model has labelled it."""
    span: tuple[int, int]
    """The epochs that are analysed: all of them, unless wake is trimmed."""
    starter: Array | None = None
    """(epochs, stages) probabilities, for a recipe that joins the starter."""


@dataclass(frozen=True)
class FeatureTable:
    nights: list[NightFeatures]
    columns: list[Column]
    lead_channel: str
    notes: list[Notice]

    @property
    def people_by_recording(self) -> dict[str, str]:
        return {features.recording.id: features.person.id for features in self.nights}

    @property
    def family_versions(self) -> dict[str, int]:
        return {column.family.name: column.family.version for column in self.columns}

    def with_columns(self, places: Sequence[int]) -> "FeatureTable":
        nights = [replace(night, values=night.values[:, places]) for night in self.nights]
        return replace(self, nights=nights, columns=[self.columns[at] for at in places])


def analysed_span(recording: Recording, stages: Array) -> tuple[int, int]:
    if not recording.trim_wake:
        return 0, len(stages)
    return span_around_sleep(stages > 0, round(WAKE_MARGIN_SECONDS / recording.grid.seconds))


def reference_stages(workspace: Workspace, recording: Recording, channels: Sequence[str] = ()) -> Array:
    """(epochs,) people's labels, less the epochs flagged on `channels` if the user excludes those."""
    stages = workspace.store.scorings.all()[recording.reference or ""].truth
    if recording.exclude_flagged and channels:
        flags = workspace.store.cohort.flags(recording.id)
        stages = np.where(np.any([flags[name] for name in channels], axis=0), np.int8(-1), stages)
    return stages


def silent_epochs(values: Array, columns: Sequence[Column]) -> dict[str, Array]:
    """By channel, the (epochs,) in which it is flat or was not recorded. `values` are (epochs, columns)."""
    missing = np.isnan(values)
    names = dict.fromkeys(name for column in columns for name in column.channels)
    return {
        name: np.asarray(missing[:, [name in column.channels for column in columns]].all(axis=1))
        for name in names
    }


def column_indices_by_block(columns: Sequence[Column]) -> dict[BlockSpec, list[int]]:
    places = defaultdict(list)
    for at, column in enumerate(columns):
        places[BlockSpec(column.family.name, column.channels)].append(at)
    return places


def read_values(
    workspace: Workspace, recordings: Sequence[Recording], columns: Sequence[Column], settings: Preprocessing
) -> list[Array]:
    places = column_indices_by_block(columns)
    names = {need: tuple(columns[at].feature.name for at in where) for need, where in places.items()}
    step = max(1, _VALUES_A_READ // (len(columns) * max(recording.grid.count for recording in recordings)))
    nights = []
    for first in range(0, len(recordings), step):
        batch = recordings[first : first + step]
        keys = [{need: block_key(recording, need, settings) for need in places} for recording in batch]
        blocks = workspace.store.features.read(
            {key: names[need] for row in keys for need, key in row.items()}
        )
        for recording, row in zip(batch, keys, strict=True):
            values = np.empty((recording.grid.count, len(columns)), np.float32)
            for need, where in places.items():
                values[:, where] = blocks[row[need]]
            nights.append(values)
    return nights


def transform_of(column: Column, transforms: Mapping[str, str]) -> str:
    """The longest pattern is the most specific, and wins."""
    patterns = sorted(column.patterns & transforms.keys(), key=len)
    return transforms[patterns[-1]] if patterns else "none"


def apply_feature_transforms(
    values: Array, columns: Sequence[Column], transforms: Mapping[str, str], *, by_night: bool = False
) -> None:
    """To (epochs, columns) in place. `by_night` is for models of format 1."""
    for at, column in enumerate(columns if transforms else ()):
        if (name := transform_of(column, transforms)) == "none":
            continue
        if by_night:
            values[:, at] = apply_transform_within_night(values[:, at], name)
        else:
            values[:, at] = apply_fixed_transform(values[:, at], name, column.feature.value_range)


def load_nights(
    workspace: Workspace, recipe: Recipe, inputs: RecipeInputs, columns: Sequence[Column]
) -> list[NightFeatures]:
    people, names = workspace.store.cohort.people(), [channel.name for channel in inputs.channels]
    nights = []
    every_night = read_values(workspace, inputs.recordings, columns, recipe.preprocessing)
    for recording, values in zip(inputs.recordings, every_night, strict=True):
        apply_feature_transforms(values, columns, recipe.feature_transforms)
        span = analysed_span(recording, reference_stages(workspace, recording))
        nights.append(
            NightFeatures(
                recording,
                people[recording.person],
                values,
                reference_stages(workspace, recording, names),
                span,
            )
        )
    return nights


def load_table(
    workspace: Workspace, recipe: Recipe, inputs: RecipeInputs, progress: Progress = no_progress
) -> FeatureTable:
    """Computes whatever the store lacks first."""
    compute_missing_blocks(
        workspace,
        [(recording, inputs.block_specs) for recording in inputs.recordings],
        recipe.preprocessing,
        progress,
    )
    nights, notes = load_nights(workspace, recipe, inputs, inputs.columns), list(inputs.notes)
    measured = np.all([~np.isnan(night.values).all(axis=0) for night in nights], axis=0)
    if not measured.any():
        raise InputError(
            "Features", "none could be measured in every night", "Check the channels' quality flags."
        )
    table = FeatureTable(nights, inputs.columns, inputs.channels[0].name, notes)
    if measured.all():
        return table
    lost = [column.label for column, ok in zip(inputs.columns, measured, strict=True) if not ok]
    notes.append(
        Notice(Code.EXCLUDED, f"Left out because some night has no value for them: {listed(lost, 4)}.")
    )
    return table.with_columns(np.flatnonzero(measured).tolist())
