"""What the store holds. A new field needs a default, so that older rows still open."""

import datetime as dt
import hashlib
import secrets
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from engine.arrays import Array
from engine.recordings.alignment import EpochGrid
from engine.recordings.montage import Channel

_AGE_BANDS = ((18, "under 18"), (30, "18-29"), (50, "30-49"), (70, "50-69"), (200, "70 and over"))


def now() -> str:
    return dt.datetime.now().astimezone().isoformat(timespec="seconds")


def new_id() -> str:
    return secrets.token_hex(5)


def id_from(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Person(Record):
    id: str
    age: float | None = None
    sex: str | None = None
    diagnosis: str | None = None
    cohort: str | None = None

    @property
    def age_band(self) -> str | None:
        return None if self.age is None else next(band for below, band in _AGE_BANDS if self.age < below)


class Recording(Record):
    id: str
    person: str
    path: str
    content_hash: str
    size: int
    modified_ns: int
    grid: EpochGrid
    channels: tuple[Channel, ...]
    start: float | None = None
    """The signal's start as seconds after midnight, where known."""
    synthetic: bool = False
    trim_wake: bool = False
    reference: str | None = None
    """The scoring that analyses learn from and are judged by."""
    excluded_channels: tuple[str, ...] = ()
    exclude_flagged: bool = False
    warnings: tuple[str, ...] = ()
    suggested_shift: int = 0
    outline: tuple[float, ...] = ()
    """The first epochs' amplitudes, by which a re-exported copy is recognised."""

    def channel(self, name: str) -> Channel | None:
        usable = (channel for channel in self.channels if channel.name not in self.excluded_channels)
        return next((channel for channel in usable if channel.name == name), None)


class ScoringHead(Record):
    id: str
    recording: str
    name: str
    kind: Literal["imported", "automatic", "corrected"]
    author: str
    created: str = Field(default_factory=now)
    task: str = "five-stage"
    """The finest task that it can serve; undivided sleep is stored as N2."""
    lights_off: float | None = None
    """Seconds from the start of the first epoch, like `lights_on`."""
    lights_on: float | None = None
    based_on: str | None = None
    """The model behind an automatic scoring, or the scoring behind a corrected one."""
    classes: tuple[str, ...] = ()
    """What the columns of its probabilities are."""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Scoring:
    head: ScoringHead
    stages: Array
    probabilities: Array | None = None


SavedKind = Literal["choice", "selection", "run", "study", "model"]


class Saved(Record):
    """The head of a saved choice, selection, run, study or model."""

    id: str = Field(default_factory=new_id)
    kind: SavedKind
    name: str
    author: str
    created: str = Field(default_factory=now)
    synthetic: bool = False
    people: tuple[str, ...] = ()
    deleted_people: int = 0
    details: dict[str, Any] = Field(default_factory=dict)


@dataclass(frozen=True)
class NightPrediction:
    recording: str
    person: str
    epochs: Array
    scored: Array
    """Class numbers of the run's task; -1 where the epoch is outside the metrics."""
    probabilities: Array

    @property
    def predicted(self) -> Array:
        return self.probabilities.argmax(axis=1)
