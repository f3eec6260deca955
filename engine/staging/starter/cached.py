"""Cache the starter's probabilities for stored nights, beside their features and not as scorings."""

from collections.abc import Sequence

import numpy as np

from engine.classifiers.boosting import load_lightgbm
from engine.cohort.provenance import FIRST_STARTER, first_starter_key, starter_version
from engine.cohort.sources import open_source, source_path
from engine.domain import provenance
from engine.domain.stages import STAGE_NAMES
from engine.staging.signals import stored_signals
from engine.staging.starter import STARTER, Starter
from engine.staging.starter.montage import MAX_EEGS
from engine.store.features import Block, BlockHead
from engine.store.fingerprint import signal_fingerprint
from engine.store.records import Recording
from engine.store.workspace import Workspace
from engine.support.arrays import Array
from engine.support.errors import InputError, UnsuitableSignalsError
from engine.support.hashing import stable_hash
from engine.support.parallel import Progress, map_threads, no_progress

SECONDS_A_CHANNEL_HOUR = 0.13
_SECONDS_TO_LOAD = 5


def _block_key(recording: Recording) -> str:
    return stable_hash(STARTER, starter_version(), signal_fingerprint(recording))


def _block_keys(workspace: Workspace, recordings: Sequence[Recording]) -> list[str]:
    """Return for each night the key of the block that holds its probabilities, or will."""
    keys = [_block_key(recording) for recording in recordings]
    if starter_version() != FIRST_STARTER:
        return keys
    features = workspace.store.features
    first_keys = [first_starter_key(recording) for recording in recordings]
    stored = features.stored_blocks().keys() & first_keys
    trusted = stored - features.without_values(first_keys, STAGE_NAMES[0])
    for index, key in enumerate(first_keys):
        if key in trusted:
            keys[index] = key
    return keys


def check_epochs(recordings: Sequence[Recording]) -> None:
    """Raise an InputError unless all these nights have the starter's epoch length."""
    for recording in recordings:
        if recording.grid.seconds != Starter.epoch_seconds:
            cause = f"the starter knows only epochs of 30 s, and these last {recording.grid.seconds:g} s"
            raise InputError("The cohort", cause, "Choose another recipe, or nights with 30 s epochs.")


def not_yet_staged(workspace: Workspace, recordings: Sequence[Recording]) -> list[Recording]:
    """Return the nights for which the starter's probabilities are not cached."""
    keys = _block_keys(workspace, recordings)
    missing = workspace.store.features.missing(keys)
    return [recording for recording, key in zip(recordings, keys, strict=True) if key in missing]


def seconds_needed(workspace: Workspace, recordings: Sequence[Recording]) -> float:
    """Estimate the time that `starter_probabilities` would take on one core."""
    pending = not_yet_staged(workspace, recordings)
    if not pending:
        return 0.0
    channel_hours = 0.0
    for recording in pending:
        channel_hours += recording.grid.stop / 3600 * min(len(recording.channels), MAX_EEGS)
    return SECONDS_A_CHANNEL_HOUR * channel_hours + _SECONDS_TO_LOAD


def _compute_block(workspace: Workspace, recording: Recording) -> Block:
    """Stage a night. Only signals that do not suit the starter give NaN; any other failure is raised."""
    load_lightgbm()  # a missing library is reported before minutes of work
    open_source(recording, source_path(workspace, recording))  # a file that is gone is an error to show
    try:
        values = Starter().stage(stored_signals(workspace, recording)).probabilities
    except UnsuitableSignalsError:
        values = np.full((recording.grid.count, len(STAGE_NAMES)), np.nan, np.float32)
    head = BlockHead(
        key=_block_key(recording),
        family_table=f"features_{STARTER}_v{provenance.STARTER_VERSION}",
        family=STARTER,
        family_version=provenance.STARTER_VERSION,
        derivation=recording.channels[0].derivation,
        partner_derivation=None,
        preprocessing={},
        preprocessing_version=0,
        is_default=False,
    )
    return Block(head, STAGE_NAMES, values)


def starter_probabilities(
    workspace: Workspace, recordings: Sequence[Recording], progress: Progress = no_progress
) -> list[Array]:
    """Return each night's probabilities, (epochs, stages), which are NaN where the starter cannot stage."""
    check_epochs(recordings)
    if pending := not_yet_staged(workspace, recordings):
        workspace.actor.require("analyst")
        blocks = map_threads(lambda recording: _compute_block(workspace, recording), pending)
        for done, (recording, block) in enumerate(zip(pending, blocks, strict=True), 1):
            workspace.store.features.add(recording, [block])
            progress(done / len(pending), f"The starter scored night {done} of {len(pending)}")
    keys = _block_keys(workspace, recordings)
    values = workspace.store.features.read(dict.fromkeys(keys, STAGE_NAMES))
    return [values[key] for key in keys]
