"""Compute each night's mean of each feature in each stage."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.cohort.channels import EXCLUDED, available_channels
from engine.cohort.extraction import BlockSpec, block_key, block_specs_for
from engine.cohort.table import analysed_span
from engine.domain.channel_kinds import is_slow
from engine.domain.feature_settings import Preprocessing
from engine.domain.stages import STAGE_NAMES, TASKS
from engine.exploration.sample import CohortSample
from engine.features.columns import Column
from engine.features.families import FAMILIES, resolve_families
from engine.recordings.montage import Channel
from engine.store.records import Recording
from engine.store.summaries import BlockSpan
from engine.store.workspace import Workspace
from engine.support.arrays import Array
from engine.support.cache import Cache
from engine.support.errors import InputError

MIN_EPOCHS_PER_STAGE = 5
_CHANNELS = Cache(64)  # an entry for each filter
_MEANS = Cache(128)  # an entry for each channel and family, of 40 bytes for each night and feature


class NotComputedError(InputError):
    """The features that were asked for have not been extracted yet."""


@dataclass(frozen=True)
class _StageMeans:
    recording_ids: pd.Index
    values: Array
    """The shape is (nights, stages, features)."""
    not_computed: frozenset[str]
    """These are the ids of the nights that have the channel, but not yet its features."""


def signal_channels(sample: CohortSample) -> list[Channel]:
    """Return the sample's channels, the commonest first. Raise an InputError if no night has signals."""

    def by_coverage() -> list[Channel]:
        with_signals = [recording for recording in sample.recordings if recording.has_signals]
        channels, coverage = available_channels(with_signals)
        return sorted(channels, key=lambda channel: -coverage[channel.name])

    key = (sample.workspace.folder, sample.cohort.model_dump_json())
    if channels := _CHANNELS.get(key, sample.recordings, by_coverage):
        return channels
    if any(recording.has_signals for recording in sample.recordings):
        raise InputError("These nights", f"each of their channels is {EXCLUDED}", "Include one again.")
    raise InputError(
        "These nights", "they have hypnograms but no signals", "Import their recordings to see this."
    )


def channel_columns(channel: Channel, families: list[str]) -> list[Column]:
    """Return the features of these families that need no other channel than this one."""
    columns = []
    for spec in block_specs_for(resolve_families(families), [channel]):
        family = FAMILIES[spec.family]
        for feature in family.features(channel.kind):
            columns.append(Column(spec.channels, channel.kind, family, feature))
    return columns


def _has_scored_channel(recording: Recording, channel: Channel) -> bool:
    if not (recording.has_signals and recording.reference):
        return False
    match = recording.channel(channel.name)
    return match is not None and match.kind == channel.kind and is_slow(match.rate) == is_slow(channel.rate)


def _compute_stage_means(workspace: Workspace, channel: Channel, family: str) -> _StageMeans:
    store = workspace.store
    spec = BlockSpec(family, (channel.name,))
    feature_names = [feature.name for feature in FAMILIES[family].features(channel.kind)]
    with store.database.locked():
        recordings = store.cohort.recordings()
        keys = {}
        for recording in recordings.values():
            if _has_scored_channel(recording, channel):
                keys[recording.id] = block_key(recording, spec, Preprocessing())
        missing = store.features.missing(list(keys.values()))
        scorings = store.scorings.all()
        stored_blocks = store.features.stored_blocks()
        not_computed = set()
        spans = []
        table = ""
        for recording_id, key in keys.items():
            if key in missing:
                not_computed.add(recording_id)
                continue
            recording = recordings[recording_id]
            block, table = stored_blocks[key]
            scoring = scorings[recording.reference or ""]
            start, stop = map(int, analysed_span(recording, scoring.truth))
            spans.append(
                BlockSpan(block, recording_id, scoring.head.id, start, stop, recording.exclude_flagged)
            )
        values = np.empty((0, len(STAGE_NAMES), len(feature_names)))
        if spans:
            values = store.summaries.stage_means(
                table, feature_names, spec.channels, spans, MIN_EPOCHS_PER_STAGE
            )
    # Undivided sleep is stored as N2, but must not count as N2.
    for index, span in enumerate(spans):
        classes = TASKS[scorings[span.scoring].head.task].classes
        values[index, ~np.isin(STAGE_NAMES, classes)] = np.nan
    recording_ids = pd.Index([span.recording for span in spans], dtype="str")
    return _StageMeans(recording_ids, values, frozenset(not_computed))


def stage_means(sample: CohortSample, channel: Channel, family: str) -> Array:
    """Return (the sample's nights, stages, the family's features), with NaN where a night lacks one."""
    workspace = sample.workspace
    key = (sample.workspace.folder, channel.name, channel.kind, is_slow(channel.rate), family)
    means = _MEANS.get(
        key,
        workspace.store.scorings.references_revision(),
        lambda: _compute_stage_means(workspace, channel, family),
    )
    if means.not_computed:
        # An extraction adds features without invalidating the cache, so an incomplete result is not kept.
        _MEANS.discard(key)
        if not means.not_computed.isdisjoint(sample.nights.index):
            raise NotComputedError(
                FAMILIES[family].label,
                "these features are not computed for every night",
                f"Run: somnoscope extract --families {family}",
                on_page="Compute them first.",
            )
    rows = means.recording_ids.get_indexer(sample.nights.index)
    result = np.full((len(rows), *means.values.shape[1:]), np.nan)
    result[rows >= 0] = means.values[rows[rows >= 0]]
    return result
