"""Define the interface that the reader of every signal format has."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from engine.domain.notices import Notice
from engine.domain.stages import Origin
from engine.recordings.clock import Clock
from engine.support.arrays import Array


@dataclass(frozen=True)
class Signal:
    """Describe one signal as its file's header describes it, with its rate in Hz."""

    label: str
    unit: str
    rate: float
    problem: str = ""
    """This says why the signal cannot be read, if it cannot."""


@dataclass(frozen=True)
class Mark:
    """A mark is an annotation: a labelled moment or stretch, in seconds from the start of its file."""

    label: str
    onset: float
    duration: float | None = None
    origin: Origin | None = None
    """This says who gave the label, if its file says."""


class SignalFile(ABC):
    """A signal file is an open recording.

    It holds no patient name or birth date, as those header fields are never parsed.
    """

    path: Path
    signals: list[Signal]
    seconds: float
    start: Clock | None
    warnings: list[Notice]
    synthetic = False

    @abstractmethod
    def read(self, index: int, start: float = 0, stop: float | None = None) -> Array:
        """Return a signal between two times in seconds, in its own unit and rate. Gaps are NaN."""

    @abstractmethod
    def annotations(self) -> list[Mark]: ...

    @abstractmethod
    def samples_hash(self) -> str:
        """Return a hash of the samples, which ignores the file's name, labels and annotations."""

    @abstractmethod
    def content_hash(self) -> str:
        """Return a hash of the samples and annotations, by which store format 1 and its models know it."""

    @abstractmethod
    def reword_annotations(self, reword: Callable[[str], str]) -> None:
        """Rewrite the annotations in our copy of an upload. One that is reworded to nothing is removed."""

    def sample_range(self, index: int, start: float, stop: float | None) -> tuple[int, int]:
        """Return the first sample of a stretch that is given in seconds, and the one after its last."""
        if stop is None:
            stop = self.seconds
        rate = self.signals[index].rate
        first = round(start * rate)
        return first, first + max(0, round((stop - start) * rate))


def hash_files(description: str, parts: list[tuple[Path, int]]) -> str:
    """Return the SHA-256 of a description and of each file from a byte offset on."""
    digest = hashlib.sha256(description.encode())
    for path, offset in parts:
        with path.open("rb") as file:
            file.seek(offset)
            while chunk := file.read(1 << 20):
                digest.update(chunk)
    return digest.hexdigest()
