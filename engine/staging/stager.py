"""The one interface through which scoring and review get a night's stage probabilities."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from engine.domain.feature_settings import Preprocessing
from engine.domain.notices import Notice
from engine.domain.stages import TASKS
from engine.features.columns import Column
from engine.recordings.montage import Channel
from engine.store.records import Recording
from engine.support.arrays import Array


@dataclass(frozen=True)
class NightSignals:
    """What a stager may know of a night. It has no way to the night's labels."""

    recording: Recording
    features: Callable[[Sequence[Column], Preprocessing], Array]
    """Gives (epochs, columns), which the caller may change."""
    samples: Callable[[Channel], Array]
    """Gives (samples,) in µV at the channel's own rate, from the first epoch to the last."""
    hashes: Sequence[str] = ()
    """All that its samples are known by."""


@dataclass(frozen=True)
class Staging:
    task: str
    probabilities: Array
    """(epochs, the task's classes); missing for an epoch that cannot be staged."""
    warnings: list[Notice] = field(default_factory=list)

    @property
    def stages(self) -> Array:
        """(epochs,) the likeliest stage's code, or -1."""
        labels = np.where(np.isnan(self.probabilities[:, 0]), -1, self.probabilities.argmax(axis=1))
        return TASKS[self.task].decode(labels)


class Stager(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def epoch_seconds(self) -> float:
        """The length of the epochs that it was made for."""

    def stage(self, night: NightSignals) -> Staging: ...
