"""Define the one interface through which scoring and review get a night's stage probabilities."""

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
    """Hold what a stager may know of a night. It gives no access to the night's labels."""

    recording: Recording
    features: Callable[[Sequence[Column], Preprocessing], Array]
    """It returns (epochs, columns) values, which the caller may change."""
    samples: Callable[[Channel], Array]
    """It returns (samples,) in µV at the channel's own rate, from the first epoch to the last."""
    hashes: Sequence[str] = ()
    """These are the hashes of its signals, by which a model recognises one of its training nights."""


@dataclass(frozen=True)
class Staging:
    """Hold a stager's result for one night."""

    task: str
    probabilities: Array
    """The shape is (epochs, the task's classes), with NaN for an epoch that cannot be staged."""
    warnings: list[Notice] = field(default_factory=list)

    @property
    def stages(self) -> Array:
        """Return the most probable stages' (epochs,) codes, with -1 where an epoch cannot be staged."""
        labels = np.where(np.isnan(self.probabilities[:, 0]), -1, self.probabilities.argmax(axis=1))
        return TASKS[self.task].decode(labels)


class Stager(Protocol):
    """A stager is anything that stages a night: a lab's model, or the starter."""

    @property
    def name(self) -> str: ...

    @property
    def epoch_seconds(self) -> float:
        """Return the length of the epochs that it was made for."""

    def stage(self, signals: NightSignals) -> Staging: ...
