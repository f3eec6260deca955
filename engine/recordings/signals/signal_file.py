"""What every signal format offers."""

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
    label: str
    unit: str
    rate: float
    problem: str = ""
    """Why the signal cannot be read, if it cannot."""


@dataclass(frozen=True)
class Mark:
    """A labelled moment or stretch, in seconds from the start of its file."""

    label: str
    onset: float
    duration: float | None = None
    origin: Origin | None = None
    """Who gave the label, if its file says."""


class SignalFile(ABC):
    """Holds no patient name or birth date: those header fields are never parsed."""

    path: Path
    signals: list[Signal]
    seconds: float
    start: Clock | None
    warnings: list[Notice]
    synthetic = False

    @abstractmethod
    def read(self, index: int, start: float = 0, stop: float | None = None) -> Array:
        """One signal in its own unit and rate, between two times; missing where nothing was recorded."""

    @abstractmethod
    def annotations(self) -> list[Mark]: ...

    @abstractmethod
    def samples_hash(self) -> str:
        """Equal for equal samples, whatever the file's name, header and annotations say."""

    @abstractmethod
    def content_hash(self) -> str:
        """Covers the annotations too. Store format 1 and its models know recordings by this."""

    @abstractmethod
    def reword_annotations(self, reword: Callable[[str], str]) -> None:
        """Rewrites our own copy of an upload. An annotation that is reworded to nothing goes."""

    def sample_range(self, index: int, start: float, stop: float | None) -> tuple[int, int]:
        """The first sample of a stretch given in seconds, and the one after its last."""
        rate = self.signals[index].rate
        first = round(start * rate)
        return first, first + max(0, round(((self.seconds if stop is None else stop) - start) * rate))


def hash_files(description: str, parts: list[tuple[Path, int]]) -> str:
    """SHA-256 of a description and of each file from a byte offset on."""
    digest = hashlib.sha256(description.encode())
    for path, offset in parts:
        with path.open("rb") as file:
            file.seek(offset)
            while chunk := file.read(1 << 20):
                digest.update(chunk)
    return digest.hexdigest()
