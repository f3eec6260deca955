"""Check by a night's band power whether it duplicates another night, and whether its labels fit."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from engine.cohort.extraction import BlockSpec, block_key, compute_blocks
from engine.cohort.sources import open_source, source_path
from engine.domain.channel_kinds import SLOW_RATE_HZ
from engine.domain.feature_settings import Preprocessing
from engine.features.families import FAMILIES
from engine.quality.label_check import check_labels
from engine.recordings.montage import (
    Channel,
    guess_mapping,
    montage_key,
    ranked_for_staging,
    resolve_channels,
)
from engine.recordings.signals.formats import open_signals
from engine.store.features import Block
from engine.store.records import Recording, Scoring
from engine.store.workspace import Workspace
from engine.support.arrays import Array
from engine.support.errors import InputError

_FAMILY = "band_power"
_OUTLINE_COLUMN = 3
"""The power of this band makes the outline. Outlines are stored, so this must not change."""
_OUTLINE_EPOCHS = 100
_MIN_OUTLINE_EPOCHS = 20
_MIN_OUTLINE_SD_DB = 0.5
_DUPLICATE_CORRELATION = 0.999


def _candidate_channels(channels: Iterable[Channel]) -> list[Channel]:
    """Return the EEG and EOG channels that are fast enough for a spectrum, the best for staging first."""
    ranked = ranked_for_staging(channels)
    return [channel for channel in ranked if channel.kind in ("EEG", "EOG") and channel.rate >= SLOW_RATE_HZ]


def lead_band_power(
    workspace: Workspace, recording: Recording, unsaved: Sequence[Block] = ()
) -> Array | None:
    """Return the (epochs, bands) power of the best channel with a signal, from `unsaved` or the store."""
    unsaved_by_key = {block.head.key: block.values for block in unsaved}
    for channel in _candidate_channels(recording.channels):
        spec = BlockSpec(_FAMILY, (channel.name,))
        key = block_key(recording, spec, Preprocessing())
        if key in unsaved_by_key:
            power = unsaved_by_key[key]
        elif workspace.store.features.missing([key]):  # The family's version has risen.
            try:
                file = open_source(recording, source_path(workspace, recording))
            except InputError:
                return None
            blocks, _ = compute_blocks(file, recording, [spec], Preprocessing())
            power = blocks[0].values
        else:
            names = tuple(feature.name for feature in FAMILIES[_FAMILY].features(channel.kind))
            power = workspace.store.features.read({key: names})[key]
        if not np.isnan(power).all():
            return power
    return None


def power_outline(power: Array | None) -> tuple[float, ...]:
    """Return one band's power in dB over the first epochs, by which a re-exported copy is recognised."""
    if power is None:
        return ()
    return tuple(np.nan_to_num(power[:_OUTLINE_EPOCHS, _OUTLINE_COLUMN]).astype(float).round(2).tolist())


def are_duplicates(first: Sequence[float], second: Sequence[float]) -> bool:
    """Return whether two outlines correlate almost perfectly, as those of a re-exported copy do."""
    if len(first) != len(second) or len(first) < _MIN_OUTLINE_EPOCHS:
        return False
    if np.std(first) <= _MIN_OUTLINE_SD_DB or not np.std(second):
        return False
    return bool(np.corrcoef(first, second)[0, 1] > _DUPLICATE_CORRELATION)


def is_re_export(path: Path, stored: Recording) -> bool:
    """Return whether a file with other samples is still the stored night, as after adding a channel."""
    if len(stored.outline) < _MIN_OUTLINE_EPOCHS:
        return False
    file = open_signals(path)
    grid = replace(stored.grid, count=len(stored.outline))
    if file.seconds < grid.stop:
        return False
    if stored.mapping and stored.montage == montage_key(file):
        mapping = list(stored.mapping)
    else:
        mapping = guess_mapping(file)
    channels, _ = resolve_channels(file, mapping)
    stored_names = {channel.name for channel in stored.channels}
    specs = []
    for channel in _candidate_channels(channels):
        if channel.name in stored_names:
            specs.append(BlockSpec(_FAMILY, (channel.name,)))
    first_epochs = stored.changed(grid=grid, channels=channels)
    blocks, _ = compute_blocks(file, first_epochs, specs, Preprocessing())
    return any(are_duplicates(power_outline(block.values), stored.outline) for block in blocks)


def with_label_check(recording: Recording, reference: Scoring | None, power: Array | None) -> Recording:
    """Set the recording's warning and suggested shift from how well its band power predicts its labels."""
    if reference and power is not None:
        check = check_labels(power, reference.truth)
        if check and check.warning:
            return recording.changed(label_warning=check.warning, suggested_shift=check.shift)
    return recording.changed(label_warning=None, suggested_shift=0)
