"""Compute the feature blocks that the store lacks. A block is one family on one channel of one night."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from engine.cohort.sources import open_source, source_path
from engine.domain.channel_kinds import CHANNEL_KINDS, is_slow
from engine.domain.feature_settings import Preprocessing
from engine.features import preprocessing
from engine.features.compute import compute_families
from engine.features.families import FAMILIES, FOR_SLOW_CHANNELS, resolve_families
from engine.features.family import Epochs, Family
from engine.quality.long_channel import is_long
from engine.recordings.montage import Channel, ranked_for_staging
from engine.recordings.signals.signal_file import SignalFile
from engine.store.features import Block, BlockHead
from engine.store.records import Recording
from engine.store.workspace import Workspace
from engine.support.arrays import Array
from engine.support.errors import InputError
from engine.support.hashing import stable_hash
from engine.support.parallel import Progress, map_shared, map_threads, no_progress

_SETTINGS_OF_EVERY_FAMILY = ("band_hz", "emg_band_hz", "order", "mains_hz", "noise_snr_db")


@dataclass(frozen=True)
class BlockSpec:
    """A block is one family of features on one channel, or on a pair of channels."""

    family: str
    channels: tuple[str, ...]


BlocksByNight = Sequence[tuple[Recording, list[BlockSpec]]]


def block_specs_for(families: Sequence[Family], channels: Sequence[Channel]) -> list[BlockSpec]:
    """Return the blocks that these families give on these channels.

    A slow channel gives amplitude statistics only. A pair is made of the first fast channels of its kinds.
    """
    specs = []
    for channel in channels:
        for family in families:
            if channel.kind in family.kinds:
                applied = FOR_SLOW_CHANNELS if is_slow(channel.rate) else family
                specs.append(BlockSpec(applied.name, (channel.name,)))
    fast = [channel for channel in channels if not is_slow(channel.rate)]
    for family in families:
        for kind in family.kinds:
            if "+" in kind and (pair := _first_pair(fast, *kind.split("+"))):
                specs.append(BlockSpec(family.name, pair))
    return list(dict.fromkeys(specs))


def _first_pair(channels: Sequence[Channel], first_kind: str, second_kind: str) -> tuple[str, str] | None:
    firsts = [channel for channel in channels if channel.kind == first_kind]
    if not firsts:
        return None
    for second in channels:
        if second.kind == second_kind and second != firsts[0]:
            return firsts[0].name, second.name
    return None


def _channels_of(recording: Recording, spec: BlockSpec) -> list[Channel]:
    by_name = {channel.name: channel for channel in recording.channels}
    return [by_name[name] for name in spec.channels]


@lru_cache(maxsize=256)
def _settings_json(family_name: str, settings: Preprocessing) -> str:
    """Return those of the settings on which this family's values depend."""
    return settings.model_dump_json(include={*_SETTINGS_OF_EVERY_FAMILY, *FAMILIES[family_name].settings})


@lru_cache(maxsize=256)
def _method_hash(family_name: str, version: int, filters_version: int, settings: Preprocessing) -> str:
    return stable_hash(family_name, version, filters_version, _settings_json(family_name, settings))


def block_key(recording: Recording, spec: BlockSpec, settings: Preprocessing) -> str:
    """Hash all that a block's values depend on and nothing else, so a renamed channel keeps its features."""
    grid = recording.grid
    channels = _channels_of(recording, spec)
    signals = [(c.kind, c.index, c.scale, c.reference, c.reference_scale) for c in channels]
    filters_version = preprocessing.version_for(channels, settings)
    method = _method_hash(spec.family, FAMILIES[spec.family].version, filters_version, settings)
    return stable_hash(recording.content_hash, signals, grid.offset, grid.seconds, grid.count, method)


def _blocks_from(epochs: Epochs, recording: Recording, specs: Sequence[BlockSpec]) -> Iterator[Block]:
    """Compute blocks that are all on the same channels."""
    channels = _channels_of(recording, specs[0])
    families = [FAMILIES[spec.family] for spec in specs]
    # Amplitude statistics have no band, so the rate of a slow channel masks none of them.
    slowest_rate = min(channel.rate for channel in channels)
    results = compute_families(epochs, families, recording.grid.count, slowest_rate)
    kind = "+".join(channel.kind for channel in channels)
    for spec, family, values in zip(specs, families, results, strict=True):
        settings_json = _settings_json(family.name, epochs.settings)
        head = BlockHead(
            key=block_key(recording, spec, epochs.settings),
            family_table=f"features_{family.name}_v{family.version}_{kind.replace('+', '_').lower()}",
            family=family.name,
            family_version=family.version,
            derivation=channels[0].derivation,
            partner_derivation=channels[1].derivation if len(channels) > 1 else None,
            preprocessing=json.loads(settings_json),
            preprocessing_version=preprocessing.version_for(channels, epochs.settings),
            is_default=settings_json == _settings_json(family.name, Preprocessing()),
        )
        yield Block(head, tuple(feature.name for feature in family.features(kind)), values)


def _take_rows(epochs: Epochs, rows: Array, *, in_place: bool) -> Epochs:
    """Return only these ascending rows. `in_place` spares a copy of days of signal, and spoils `epochs`."""
    if not in_place:
        return epochs.select(rows)
    for target, row in enumerate(rows):
        epochs.data[target] = epochs.data[row]
    clean = None if epochs.clean is None else epochs.clean[rows]
    return replace(epochs, data=epochs.data[: len(rows)], numbers=epochs.positions[rows], clean=clean)


def _analysis_rate(channel: Channel) -> int:
    return CHANNEL_KINDS[channel.kind].analysis_rate


def _is_very_long(recording: Recording, channels: Sequence[Channel]) -> bool:
    for channel in channels:
        rate = max(channel.rate, _analysis_rate(channel))
        if not is_slow(channel.rate) and is_long(rate, recording.grid.stop):
            return True
    return False


def compute_blocks(
    file: SignalFile, recording: Recording, specs: Sequence[BlockSpec], settings: Preprocessing
) -> tuple[list[Block], dict[str, Array]]:
    """Return the blocks, and each channel's quality flags. A channel stays in memory only for a pair."""
    specs_by_channels: dict[tuple[str, ...], list[BlockSpec]] = defaultdict(list)
    needed = []
    for spec in specs:
        specs_by_channels[spec.channels].append(spec)
        needed += _channels_of(recording, spec)
    pairs = [names for names in specs_by_channels if len(names) > 1]
    # The longest work comes first, so that the threads finish together.
    channels = sorted(dict.fromkeys(needed), key=_analysis_rate, reverse=True)
    flags: dict[str, Array] = {}
    epochs_for_pairs: dict[str, Epochs] = {}

    def compute_channel(channel: Channel) -> list[Block]:
        name = channel.name
        epochs, flags[name] = preprocessing.read_epochs(file, channel, recording.grid, settings)
        if any(name in pair for pair in pairs):
            epochs_for_pairs[name] = epochs
        if (name,) not in specs_by_channels:
            return []
        return list(_blocks_from(epochs, recording, specs_by_channels[name,]))

    is_very_long = _is_very_long(recording, channels)
    blocks = []
    for channel_blocks in map_threads(compute_channel, channels, 1 if is_very_long else None):
        blocks += channel_blocks
    while pairs:
        pair = pairs.pop(0)
        first = epochs_for_pairs[pair[0]]
        second = epochs_for_pairs[pair[1]]
        for name in pair:
            if not any(name in later for later in pairs):
                del epochs_for_pairs[name]
        if not np.array_equal(first.positions, second.positions):
            _, first_rows, second_rows = np.intersect1d(
                first.positions, second.positions, return_indices=True
            )
            first = _take_rows(first, first_rows, in_place=is_very_long and pair[0] not in epochs_for_pairs)
            second = _take_rows(
                second, second_rows, in_place=is_very_long and pair[1] not in epochs_for_pairs
            )
        blocks += _blocks_from(replace(first, partner=second), recording, specs_by_channels[pair])
    names = [channel.name for channel in recording.channels]
    return blocks, {name: flags[name] for name in names if name in flags}


def _extract_night(
    settings: Preprocessing, task: tuple[Recording, Path, list[BlockSpec]]
) -> list[Block] | InputError:
    recording, path, specs = task
    try:
        blocks, _ = compute_blocks(open_source(recording, path), recording, specs, settings)
    except InputError as error:
        return error
    return blocks


def missing_blocks(workspace: Workspace, wanted: BlocksByNight, settings: Preprocessing) -> BlocksByNight:
    """Return those of the wanted blocks that the store lacks, without the nights that lack none."""
    keys_by_night = []
    all_keys = []
    for recording, specs in wanted:
        keys = [block_key(recording, spec, settings) for spec in specs]
        keys_by_night.append(keys)
        all_keys += keys
    missing_keys = workspace.store.features.missing(all_keys)
    missing = []
    for (recording, specs), keys in zip(wanted, keys_by_night, strict=True):
        missing_specs = [spec for spec, key in zip(specs, keys, strict=True) if key in missing_keys]
        if missing_specs:
            missing.append((recording, missing_specs))
    return missing


def compute_missing_blocks(
    workspace: Workspace, wanted: BlocksByNight, settings: Preprocessing, progress: Progress
) -> int:
    """Compute and store what is missing, and return the number of new blocks.

    One unreadable source does not stop the others; its error is raised at the end.
    """
    tasks = []
    for recording, specs in missing_blocks(workspace, wanted, settings):
        tasks.append((recording, source_path(workspace, recording), specs))
    if not tasks:
        return 0
    workspace.actor.require("analyst")
    progress(0, "Computing features")
    n_computed = 0
    errors = []
    results = map_shared(_extract_night, settings, tasks)
    for done, (task, result) in enumerate(zip(tasks, results, strict=True), 1):
        if isinstance(result, InputError):
            errors.append(result)
        else:
            workspace.store.features.add(task[0], result)
            n_computed += len(result)
        progress(done / len(tasks), f"Computed features of night {done} of {len(tasks)}")
    if errors:
        raise errors[0]
    return n_computed


def extract(
    workspace: Workspace, families: Sequence[str] = ("core",), *, progress: Progress = no_progress
) -> int:
    """Compute these families for every night that has signals, and return the number of new blocks."""
    resolved = resolve_families(families)
    recordings = workspace.store.cohort.recordings().values()
    wanted = []
    for recording in recordings:
        if recording.has_signals:
            wanted.append((recording, block_specs_for(resolved, ranked_for_staging(recording.channels))))
    if not wanted:
        cause = "none of its nights has signals" if recordings else "it holds no recordings"
        raise InputError(workspace.folder, cause, "Import recordings, or add the demo.")
    return compute_missing_blocks(workspace, wanted, Preprocessing(), progress)
