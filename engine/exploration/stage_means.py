"""Each night's mean of each feature in each stage."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.cohort.extraction import BlockSpec, block_key, block_specs_for
from engine.cohort.inputs import available_channels
from engine.cohort.table import analysed_span
from engine.domain.feature_settings import Preprocessing
from engine.domain.stages import STAGE_NAMES, TASKS
from engine.exploration.sample import CohortSample
from engine.features.columns import Column
from engine.features.families import FAMILIES, resolve_families
from engine.recordings.assignment import is_slow
from engine.recordings.montage import Channel
from engine.store.records import Recording
from engine.store.summaries import BlockSpan
from engine.store.workspace import Workspace
from engine.support.arrays import Array
from engine.support.errors import InputError

MIN_EPOCHS_PER_STAGE = 5


class NotComputedError(InputError):
    """Features that an extraction has yet to compute."""


@dataclass(frozen=True)
class _Means:
    nights: pd.Index
    values: Array
    """(nights, stages, features)"""
    lacking: frozenset[str]
    """Nights that have the channel, but not yet the features."""


def signal_channels(sample: CohortSample) -> list[Channel]:
    """The commonest first among equals in preference. An InputError if no night has signals."""

    def commonest() -> list[Channel]:
        channels, coverage = available_channels([night for night in sample.recordings if night.has_signals])
        return sorted(channels, key=lambda channel: -coverage[channel.name])

    database = sample.workspace.store.database
    if channels := database.derived(("channels", sample.cohort.model_dump_json()), commonest):
        return channels
    raise InputError(
        "These nights", "they have hypnograms but no signals", "Import their recordings to see this."
    )


def channel_columns(channel: Channel, families: list[str]) -> list[Column]:
    """The features that this channel gives by itself."""
    return [
        Column(need.channels, channel.kind, FAMILIES[need.family], feature)
        for need in block_specs_for(resolve_families(families), [channel])
        for feature in FAMILIES[need.family].features(channel.kind)
    ]


def _has(night: Recording, channel: Channel) -> bool:
    own = night.channel(channel.name) if night.has_signals and night.reference else None
    return own is not None and own.kind == channel.kind and is_slow(own.rate) == is_slow(channel.rate)


def _compute(workspace: Workspace, channel: Channel, family: str) -> _Means:
    store, need = workspace.store, BlockSpec(family, (channel.name,))
    names = [feature.name for feature in FAMILIES[family].features(channel.kind)]
    with store.database.locked():
        nights = [night for night in store.cohort.recordings().values() if _has(night, channel)]
        keys = {night.id: block_key(night, need, Preprocessing()) for night in nights}
        missing, scorings = store.features.missing(list(keys.values())), store.scorings.all()
        held, wanted, table = store.features.stored_blocks(), [], ""
        for night in (night for night in nights if keys[night.id] not in missing):
            (block, table), scoring = held[keys[night.id]], scorings[night.reference or ""]
            span = map(int, analysed_span(night, scoring.truth))
            wanted.append(
                BlockSpan(block, night.id, scoring.head.id, next(span), next(span), night.exclude_flagged)
            )
        values = np.empty((0, len(STAGE_NAMES), len(names)))
        if wanted:
            values = store.summaries.stage_means(table, names, need.channels, wanted, MIN_EPOCHS_PER_STAGE)
    for at, each in enumerate(wanted):  # undivided sleep is stored as N2, and is no N2
        values[at, ~np.isin(STAGE_NAMES, TASKS[scorings[each.scoring].head.task].classes)] = np.nan
    lacking = frozenset(name for name, key in keys.items() if key in missing)
    return _Means(pd.Index([each.recording for each in wanted], dtype="str"), values, lacking)


def stage_means(sample: CohortSample, channel: Channel, family: str) -> Array:
    """(the group's nights, stages, the family's features); missing where a night lacks the channel."""
    workspace, key = (
        sample.workspace,
        ("stage means", channel.name, channel.kind, is_slow(channel.rate), family),
    )
    database = workspace.store.database
    means = database.derived(key, lambda: _compute(workspace, channel, family))
    if means.lacking:  # an extraction adds features without making anything out of date
        database.forget(key)
        if not means.lacking.isdisjoint(sample.nights.index):
            raise NotComputedError(
                FAMILIES[family].label,
                "these features are not computed for every night",
                f"Run: somnoscope extract --families {family}",
                on_page="Compute them first.",
            )
    places = means.nights.get_indexer(sample.nights.index)
    result = np.full((len(places), *means.values.shape[1:]), np.nan)
    result[places >= 0] = means.values[places[places >= 0]]
    return result
