"""Large cohorts from a few generated nights, put straight into the store to save disk and time."""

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

_A_TRANSACTION = 50


class _Original:
    def __init__(self, demo: Workspace, night: Recording, channels: Sequence[str]) -> None:
        path = source_path(demo, night)
        self.night = night.changed(channels=list(map(night.channel, channels)), path=str(path))
        needs = block_specs_for(resolve_families(["core"]), ranked_for_staging(self.night.channels))
        blocks, self.flags = compute_blocks(open_source(night, path), self.night, needs, Preprocessing())
        by_key = {block.head.key: block for block in blocks}
        self.blocks: dict[BlockSpec, Block] = {
            need: by_key[block_key(self.night, need, Preprocessing())] for need in needs
        }
        self.scorings: list[Scoring] = demo.store.scorings.of(night.id)

    def copy(self, number: int) -> NightChange:
        """Under another name, turned by a few epochs and at another gain."""
        name, turn, random = f"p{number:04}", number % 40, np.random.default_rng(number)
        own = self.night.changed(
            id=name, person=name, content_hash=name, samples_hash=name, reference=f"{name}-0"
        )
        turned = [
            replace(scoring, stages=np.roll(scoring.stages, turn)).with_head(
                id=f"{name}-{at}", recording=name, name=f"scorer_{at + 1}", file=None
            )
            for at, scoring in enumerate(self.scorings)
        ]
        blocks = [
            Block(
                replace(block.head, key=block_key(own, need, Preprocessing())),
                block.names,
                np.roll(block.values, turn, axis=0) * np.float32(random.normal(1, 0.03)),
            )
            for need, block in self.blocks.items()
        ]
        return NightChange(own, turned, self.flags, blocks)


def fill(folder: Path, demo: Workspace, size: int, channels: Sequence[str]) -> None:
    """With `size` copies of the demo's nights on these channels, each of another person."""
    originals = [_Original(demo, night, channels) for night in demo.store.cohort.recordings().values()]
    store = Workspace(folder).store
    for first in range(0, size, _A_TRANSACTION):
        numbers = range(first, min(first + _A_TRANSACTION, size))
        nights = [originals[number % len(originals)].copy(number) for number in numbers]
        people = [
            Person(id=night.recording.id, attributes={"age": Fact(value=20.0 + number % 61, source="table")})
            for number, night in zip(numbers, nights, strict=True)
        ]
        store.cohort.save(nights, people, action="copied", subjects=[])
