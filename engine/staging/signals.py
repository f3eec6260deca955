"""Present a stored night, or any file, as a stager sees it."""

from collections.abc import Sequence

import numpy as np

from engine.cohort.extraction import BlockSpec, block_key, compute_blocks, compute_missing_blocks
from engine.cohort.sources import hash_signal_file, open_source, source_path
from engine.cohort.table import column_indices_by_block, read_values
from engine.domain.feature_settings import Preprocessing
from engine.features.columns import Column
from engine.recordings.montage import Channel
from engine.recordings.signals.signal_file import SignalFile
from engine.staging.stager import NightSignals
from engine.store.features import Block
from engine.store.records import Recording
from engine.store.workspace import Workspace
from engine.support.arrays import Array
from engine.support.parallel import no_progress


def _read_samples(file: SignalFile, recording: Recording, channel: Channel) -> Array:
    return channel.read(file, recording.grid.offset, recording.grid.stop)


def stored_signals(workspace: Workspace, recording: Recording) -> NightSignals:
    """Return a stored night's signals. Features that the store lacks are computed and stored on request."""
    path = source_path(workspace, recording)

    def features(columns: Sequence[Column], settings: Preprocessing) -> Array:
        specs = list(column_indices_by_block(columns))
        compute_missing_blocks(workspace, [(recording, specs)], settings, no_progress)
        return read_values(workspace, [recording], columns, settings)[0]

    def samples(channel: Channel) -> Array:
        return _read_samples(open_source(recording, path), recording, channel)

    hashes = list(filter(None, (recording.content_hash, recording.samples_hash)))
    return NightSignals(recording, features, samples, hashes)


def file_signals(file: SignalFile, recording: Recording) -> NightSignals:
    """Return a file's signals. Features are cached for the life of the result, and nothing is stored."""
    computed: dict[str, Block] = {}

    def features(columns: Sequence[Column], settings: Preprocessing) -> Array:
        keys = {spec: block_key(recording, spec, settings) for spec in column_indices_by_block(columns)}
        missing = [spec for spec, key in keys.items() if key not in computed]
        if missing:
            blocks = compute_blocks(file, recording, missing, settings)[0]
            computed.update({block.head.key: block for block in blocks})
        values = []
        for column in columns:
            block = computed[keys[BlockSpec(column.family.name, column.channels)]]
            values.append(block.values[:, block.names.index(column.feature.name)])
        return np.column_stack(values)

    hashes = [hash_signal_file(file.path), hash_signal_file(file.path, whole=True)]
    return NightSignals(recording, features, lambda channel: _read_samples(file, recording, channel), hashes)
