"""What a night's lead channel tells: whether it is a copy of another, and whether its labels fit."""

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

_FAMILY, _OUTLINE_COLUMN = "band_power", 3
_OUTLINE_EPOCHS, _FEWEST_OUTLINE_EPOCHS = 100, 20
_LEAST_SPREAD_DB, _TWIN_CORRELATION = 0.5, 0.999


def _leads(channels: Iterable[Channel]) -> list[Channel]:
    return [c for c in ranked_for_staging(channels) if c.kind in ("EEG", "EOG") and c.rate >= SLOW_RATE_HZ]


def lead_band_power(workspace: Workspace, recording: Recording, fresh: Sequence[Block] = ()) -> Array | None:
    """(epochs, bands) of the best channel that has a signal, from `fresh` blocks or else from the store."""
    for channel in _leads(recording.channels):
        need = BlockSpec(_FAMILY, (channel.name,))
        key = block_key(recording, need, Preprocessing())
        power = next((block.values for block in fresh if block.head.key == key), None)
        if power is None and workspace.store.features.missing([key]):  # the family's version has risen
            try:
                file = open_source(recording, source_path(workspace, recording))
            except InputError:
                return None
            power = compute_blocks(file, recording, [need], Preprocessing())[0][0].values
        elif power is None:
            names = tuple(feature.name for feature in FAMILIES[_FAMILY].features(channel.kind))
            power = workspace.store.features.read({key: names})[key]
        if not np.isnan(power).all():
            return power
    return None


def power_outline(power: Array | None) -> tuple[float, ...]:
    """One band's power in dB over the first epochs."""
    if power is None:
        return ()
    return tuple(np.nan_to_num(power[:_OUTLINE_EPOCHS, _OUTLINE_COLUMN]).astype(float).round(2).tolist())


def are_duplicates(own: Sequence[float], theirs: Sequence[float]) -> bool:
    """Whether two outlines rise and fall exactly alike, as those of a re-exported copy do."""
    if not len(own) == len(theirs) >= _FEWEST_OUTLINE_EPOCHS:
        return False
    if np.std(own) <= _LEAST_SPREAD_DB or not np.std(theirs):
        return False
    return bool(np.corrcoef(own, theirs)[0, 1] > _TWIN_CORRELATION)


def is_re_export(path: Path, stored: Recording) -> bool:
    """Whether a file with other samples is the stored night all the same, as with a channel added."""
    if len(stored.outline) < _FEWEST_OUTLINE_EPOCHS:
        return False
    file, grid = open_signals(path), replace(stored.grid, count=len(stored.outline))
    if file.seconds < grid.stop:
        return False
    mapping = (
        list(stored.mapping)
        if stored.mapping and stored.montage == montage_key(file)
        else guess_mapping(file)
    )
    channels = resolve_channels(file, mapping)[0]
    names = {channel.name for channel in stored.channels}
    beginning = stored.changed(grid=grid, channels=channels)
    needs = [BlockSpec(_FAMILY, (channel.name,)) for channel in _leads(channels) if channel.name in names]
    blocks = compute_blocks(file, beginning, needs, Preprocessing())[0]
    return any(are_duplicates(power_outline(block.values), stored.outline) for block in blocks)


def with_label_check(recording: Recording, reference: Scoring | None, power: Array | None) -> Recording:
    """The night, with what its own signal says of its reference."""
    check = check_labels(power, reference.truth) if reference and power is not None else None
    if check and check.warning:
        return recording.changed(label_warning=check.warning, suggested_shift=check.shift)
    return recording.changed(label_warning=None, suggested_shift=0)
