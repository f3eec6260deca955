"""The starter's opinion on stored nights, kept beside their features. It is no scoring of theirs."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from engine.classifiers.boosting import load_lightgbm
from engine.cohort.sources import open_source, source_path
from engine.domain.stages import STAGE_NAMES
from engine.staging.signals import stored_signals
from engine.staging.starter import STARTER, VERSION, Starter
from engine.store.features import Block, BlockHead
from engine.store.fingerprint import signal_fingerprint
from engine.store.records import Recording
from engine.store.workspace import Workspace
from engine.support.arrays import Array
from engine.support.errors import InputError
from engine.support.hashing import stable_hash
from engine.support.parallel import Progress, map_threads, no_progress

SECONDS_A_CHANNEL_HOUR = 0.13


def _key(recording: Recording) -> str:
    return stable_hash(STARTER, VERSION, signal_fingerprint(recording))


def check_epochs(recordings: Sequence[Recording]) -> None:
    for recording in recordings:
        if recording.grid.seconds != Starter.epoch_seconds:
            cause = f"the starter knows only epochs of 30 s, and these last {recording.grid.seconds:g} s"
            raise InputError("The cohort", cause, "Choose another recipe, or nights with 30 s epochs.")


def not_yet_staged(workspace: Workspace, recordings: Sequence[Recording]) -> list[Recording]:
    """The nights that the starter has yet to see."""
    missing = workspace.store.features.missing(list(map(_key, recordings)))
    return [recording for recording in recordings if _key(recording) in missing]


def seconds_needed(workspace: Workspace, recordings: Sequence[Recording]) -> float:
    """Roughly, on one core."""
    nights = not_yet_staged(workspace, recordings)
    hours = sum(night.grid.stop / 3600 * min(len(night.channels), 6) for night in nights)
    return SECONDS_A_CHANNEL_HOUR * hours + (5 if nights else 0)


def _block(workspace: Workspace, recording: Recording) -> Block:
    open_source(recording, source_path(workspace, recording))  # a file that is gone is an error to show
    values = np.full((recording.grid.count, len(STAGE_NAMES)), np.nan, np.float32)
    load_lightgbm()  # a missing library must not be stored as a night without a suitable EEG
    with suppress(InputError):  # no EEG suits it
        values = Starter().stage(stored_signals(workspace, recording)).probabilities
    head = BlockHead(
        key=_key(recording),
        family_table=f"features_{STARTER}_v{VERSION}",
        family=STARTER,
        family_version=VERSION,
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
    """For each night, (epochs, stages) probabilities; missing where the starter cannot stage it."""
    check_epochs(recordings)
    if lacking := not_yet_staged(workspace, recordings):
        workspace.actor.require("analyst")
        blocks = map_threads(lambda recording: _block(workspace, recording), lacking)
        for done, (recording, block) in enumerate(zip(lacking, blocks, strict=True), 1):
            workspace.store.features.add(recording, [block])
            progress(done / len(lacking), f"The starter scored night {done} of {len(lacking)}")
    found = workspace.store.features.read({_key(recording): STAGE_NAMES for recording in recordings})
    return [found[_key(recording)] for recording in recordings]
