"""Computing the feature blocks that the store lacks."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from engine.cohort.sources import open_source, source_path
from engine.domain.channel_kinds import CHANNEL_KINDS, SLOW_RATE_HZ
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

_SHARED_SETTINGS = ("band_hz", "emg_band_hz", "order", "mains_hz", "noise_snr_db")


@dataclass(frozen=True)
class BlockSpec:
    """One family on one channel, or on a pair."""

    family: str
    channels: tuple[str, ...]


def block_specs_for(families: Sequence[Family], channels: Sequence[Channel]) -> list[BlockSpec]:
    """A pair is made of the first channels of its kinds. A slow channel gives amplitude statistics only."""
    fast = [channel for channel in channels if channel.rate >= SLOW_RATE_HZ]
    needs = [
        BlockSpec(family.name if channel in fast else FOR_SLOW_CHANNELS.name, (channel.name,))
        for channel in channels
        for family in families
        if channel.kind in family.kinds
    ]
    for family in families:
        for first_kind, second_kind in (kind.split("+") for kind in family.kinds if "+" in kind):
            first = next((channel for channel in fast if channel.kind == first_kind), None)
            second = next(
                (channel for channel in fast if channel.kind == second_kind and channel != first), None
            )
            if first and second:
                needs.append(BlockSpec(family.name, (first.name, second.name)))
    return list(dict.fromkeys(needs))


def _channels(recording: Recording, need: BlockSpec) -> list[Channel]:
    by_name = {channel.name: channel for channel in recording.channels}
    return [by_name[name] for name in need.channels]


@lru_cache(maxsize=256)
def _settings_used(family_name: str, settings: Preprocessing) -> str:
    """As JSON."""
    return settings.model_dump_json(include={*_SHARED_SETTINGS, *FAMILIES[family_name].settings})


@lru_cache(maxsize=256)
def _method(family_name: str, version: int, filters: int, settings: Preprocessing) -> str:
    return stable_hash(family_name, version, filters, _settings_used(family_name, settings))


def block_key(recording: Recording, need: BlockSpec, settings: Preprocessing) -> str:
    """Everything that the values depend on, and nothing else: renaming a channel keeps its features."""
    grid, channels = recording.grid, _channels(recording, need)
    signals = [(c.kind, c.index, c.scale, c.reference, c.reference_scale) for c in channels]
    filters = preprocessing.version_for(channels, settings)
    method = _method(need.family, FAMILIES[need.family].version, filters, settings)
    return stable_hash(recording.content_hash, signals, grid.offset, grid.seconds, grid.count, method)


def _blocks_of(recording: Recording, group: Sequence[BlockSpec], epochs: Epochs) -> Iterator[Block]:
    """The needs of a group are all on the same channels."""
    channels, families = _channels(recording, group[0]), [FAMILIES[need.family] for need in group]
    # Amplitude statistics have no band, so the rate of a slow channel masks none of them.
    results = compute_families(epochs, families, recording.grid.count, min(c.rate for c in channels))
    kind = "+".join(channel.kind for channel in channels)
    for need, family, values in zip(group, families, results, strict=True):
        table = f"features_{family.name}_v{family.version}_{kind.replace('+', '_').lower()}"
        names = tuple(feature.name for feature in family.features(kind))
        used = _settings_used(family.name, epochs.settings)
        head = BlockHead(
            key=block_key(recording, need, epochs.settings),
            family_table=table,
            family=family.name,
            family_version=family.version,
            derivation=channels[0].derivation,
            partner_derivation=channels[1].derivation if len(channels) > 1 else None,
            preprocessing=json.loads(used),
            preprocessing_version=preprocessing.version_for(channels, epochs.settings),
            is_default=used == _settings_used(family.name, Preprocessing()),
        )
        yield Block(head, names, values)


def _narrowed(epochs: Epochs, rows: Array, *, in_place: bool) -> Epochs:
    """Only these rising rows. `in_place` spares a copy of days of signal, and spoils `epochs`."""
    if not in_place:
        return epochs.select(rows)
    for place, row in enumerate(rows):
        epochs.data[place] = epochs.data[row]
    clean = None if epochs.clean is None else epochs.clean[rows]
    return replace(epochs, data=epochs.data[: len(rows)], numbers=epochs.positions[rows], clean=clean)


def compute_blocks(
    file: SignalFile, recording: Recording, needs: Sequence[BlockSpec], settings: Preprocessing
) -> tuple[list[Block], dict[str, Array]]:
    """The blocks, and each channel's quality flags. A channel stays in memory only if a pair needs it."""
    grid = recording.grid
    groups: dict[tuple[str, ...], list[BlockSpec]] = defaultdict(list)
    for need in needs:
        groups[need.channels].append(need)
    pairs = [names for names in groups if len(names) > 1]
    channels = list(dict.fromkeys(channel for need in needs for channel in _channels(recording, need)))
    channels.sort(
        key=lambda channel: -CHANNEL_KINDS[channel.kind].analysis_rate
    )  # the longest work first, for even shares
    flags: dict[str, Array] = {}
    held: dict[str, Epochs] = {}

    def compute(channel: Channel) -> list[Block]:
        name = channel.name
        epochs, flags[name] = preprocessing.read_epochs(file, channel, grid, settings)
        if any(name in pair for pair in pairs):
            held[name] = epochs
        return list(_blocks_of(recording, groups[name,], epochs)) if (name,) in groups else []

    rates = [max(c.rate, CHANNEL_KINDS[c.kind].analysis_rate) for c in channels if c.rate >= SLOW_RATE_HZ]
    is_very_long = any(is_long(rate, grid.stop) for rate in rates)
    at_once = 1 if is_very_long else None
    blocks = [block for found in map_threads(compute, channels, at_once) for block in found]
    while pairs:
        pair = pairs.pop(0)
        own, other = (held[name] for name in pair)
        held = {name: held[name] for later in pairs for name in later}
        if not np.array_equal(own.positions, other.positions):
            _, own_rows, other_rows = np.intersect1d(own.positions, other.positions, return_indices=True)
            own = _narrowed(own, own_rows, in_place=is_very_long and pair[0] not in held)
            other = _narrowed(other, other_rows, in_place=is_very_long and pair[1] not in held)
        blocks += _blocks_of(recording, groups[pair], replace(own, partner=other))
    return blocks, {c.name: flags[c.name] for c in recording.channels if c.name in flags}


def _extract_one(
    settings: Preprocessing, task: tuple[Recording, Path, list[BlockSpec]]
) -> list[Block] | InputError:
    recording, path, needs = task
    try:
        return compute_blocks(open_source(recording, path), recording, needs, settings)[0]
    except InputError as error:
        return error


def missing_blocks(
    workspace: Workspace, wanted: Sequence[tuple[Recording, list[BlockSpec]]], settings: Preprocessing
) -> list[tuple[Recording, list[BlockSpec]]]:
    keys = [[block_key(recording, need, settings) for need in needs] for recording, needs in wanted]
    missing = workspace.store.features.missing([key for row in keys for key in row])
    remaining = [
        (recording, [need for need, key in zip(needs, row, strict=True) if key in missing])
        for (recording, needs), row in zip(wanted, keys, strict=True)
    ]
    return [(recording, needs) for recording, needs in remaining if needs]


def compute_missing_blocks(
    workspace: Workspace,
    wanted: Sequence[tuple[Recording, list[BlockSpec]]],
    settings: Preprocessing,
    progress: Progress,
) -> int:
    """Returns the number of blocks computed. One unreadable source does not stop the others."""
    tasks = [
        (recording, source_path(workspace, recording), needs)
        for recording, needs in missing_blocks(workspace, wanted, settings)
    ]
    if not tasks:
        return 0
    workspace.actor.require("analyst")
    progress(0, "Computing features")
    computed, problems = 0, []
    for done, (task, blocks) in enumerate(
        zip(tasks, map_shared(_extract_one, settings, tasks), strict=True), 1
    ):
        if isinstance(blocks, InputError):
            problems.append(blocks)
        else:
            workspace.store.features.add(task[0], blocks)
            computed += len(blocks)
        progress(done / len(tasks), f"Computed features of night {done} of {len(tasks)}")
    if problems:
        raise problems[0]
    return computed


def extract(
    workspace: Workspace, families: Sequence[str] = ("core",), *, progress: Progress = no_progress
) -> int:
    """Computes these families for every night that has signals; returns how many blocks were new."""
    chosen = resolve_families(families)
    every = workspace.store.cohort.recordings().values()
    recordings = [recording for recording in every if recording.has_signals]
    if not recordings:
        cause = "none of its nights has signals" if every else "it holds no recordings"
        raise InputError(workspace.folder, cause, "Import recordings, or add the demo.")
    wanted = [
        (recording, block_specs_for(chosen, ranked_for_staging(recording.channels)))
        for recording in recordings
    ]
    return compute_missing_blocks(workspace, wanted, Preprocessing(), progress)
