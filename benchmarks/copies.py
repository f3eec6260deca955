"""Make large cohorts from a few generated nights, put straight into the store to save disk and time."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from engine.cohort.extraction import BlockSpec, block_key, block_specs_for, compute_blocks
from engine.cohort.sources import open_source, source_path
from engine.domain.feature_settings import Preprocessing
from engine.features.families import resolve_families
from engine.recordings.montage import ranked_for_staging
from engine.store.cohort import NightChange
from engine.store.features import Block
from engine.store.records import Fact, Person, Recording, Scoring
from engine.store.workspace import Workspace

_NIGHTS_PER_TRANSACTION = 50


class _Original:
    """Hold a demo night with its core features, from which copies are made."""

    def __init__(self, demo: Workspace, recording: Recording, channels: Sequence[str]) -> None:
        path = source_path(demo, recording)
        self.recording = recording.changed(channels=list(map(recording.channel, channels)), path=str(path))
        specs = block_specs_for(resolve_families(["core"]), ranked_for_staging(self.recording.channels))
        blocks, self.flags = compute_blocks(
            open_source(recording, path), self.recording, specs, Preprocessing()
        )
        by_key = {block.head.key: block for block in blocks}
        self.blocks: dict[BlockSpec, Block] = {
            spec: by_key[block_key(self.recording, spec, Preprocessing())] for spec in specs
        }
        self.scorings: list[Scoring] = demo.store.scorings.of(recording.id)

    def copy(self, number: int) -> NightChange:
        """Return a copy under another name, rotated by a few epochs and slightly rescaled."""
        name = f"p{number:04}"
        shift = number % 40
        random = np.random.default_rng(number)
        recording = self.recording.changed(
            id=name, person=name, content_hash=name, samples_hash=name, reference=f"{name}-0"
        )
        scorings = [
            replace(scoring, stages=np.roll(scoring.stages, shift)).with_head(
                id=f"{name}-{index}", recording=name, name=f"scorer_{index + 1}", file=None
            )
            for index, scoring in enumerate(self.scorings)
        ]
        blocks = [
            Block(
                replace(block.head, key=block_key(recording, spec, Preprocessing())),
                block.names,
                np.roll(block.values, shift, axis=0) * np.float32(random.normal(1, 0.03)),
            )
            for spec, block in self.blocks.items()
        ]
        return NightChange(recording, scorings, self.flags, blocks)


def fill(folder: Path, demo: Workspace, size: int, channels: Sequence[str]) -> None:
    """Fill a workspace with `size` copies of the demo's nights on these channels, one for each person."""
    recordings = demo.store.cohort.recordings().values()
    originals = [_Original(demo, recording, channels) for recording in recordings]
    store = Workspace(folder).store
    for first in range(0, size, _NIGHTS_PER_TRANSACTION):
        numbers = range(first, min(first + _NIGHTS_PER_TRANSACTION, size))
        changes = [originals[number % len(originals)].copy(number) for number in numbers]
        people = [
            Person(id=change.recording.id, attributes={"age": Fact(value=20.0 + number % 61, source="table")})
            for number, change in zip(numbers, changes, strict=True)
        ]
        store.cohort.save(changes, people, action="copied", subjects=[])
