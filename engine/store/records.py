"""People, nights and scorings, as the store holds them."""

import datetime as dt
import hashlib
import secrets
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from engine.domain.attributes import Attributes, AttributeValue, age_band_of
from engine.domain.notices import Notice
from engine.domain.stages import Origin, Stage, task_with
from engine.recordings.clock import format_clock
from engine.recordings.epoch_grid import EpochGrid
from engine.recordings.montage import Assignment, Channel
from engine.sleep.uncertainty import ProbabilisticHypnogram
from engine.support.arrays import Array
from engine.support.words import user_name

Source = Literal["guessed", "layout", "table", "hypnogram", "typed"]
SOURCES: tuple[Source, ...] = ("guessed", "layout", "table", "hypnogram", "typed")
"""Where a fact came from, the weakest first. Only lights come from a hypnogram."""
CORRECTED_BY = ", corrected by "
"""Joins a scoring's name to its corrector's. Stored names are split at it, so it must not change."""


def now() -> str:
    """The local time in ISO 8601, with its offset."""
    return dt.datetime.now().astimezone().isoformat(timespec="seconds")


def new_id() -> str:
    return secrets.token_hex(5)


def may_replace(offered: Source, held: Source) -> bool:
    """A fact changes only from an equal or better source."""
    return SOURCES.index(offered) >= SOURCES.index(held)


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Fact(Record):
    """A typed fact without a value was cleared on purpose, and no table fills it again."""

    value: AttributeValue
    source: Source


def attribute_values(attributes: dict[str, Fact]) -> Attributes:
    """The attributes that have a value, without their sources."""
    return {name: fact.value for name, fact in attributes.items() if fact.value is not None}


class Person(Record):
    id: str
    attributes: dict[str, Fact] = Field(default_factory=dict)

    def _text(self, name: str) -> str | None:
        value = attribute_values(self.attributes).get(name)
        return None if value is None else str(value)

    @property
    def age(self) -> float | None:
        """In years."""
        value = attribute_values(self.attributes).get("age")
        return None if value is None else float(value)

    @property
    def sex(self) -> str | None:
        return self._text("sex")

    @property
    def diagnosis(self) -> str | None:
        return self._text("diagnosis")

    @property
    def cohort(self) -> str | None:
        return self._text("cohort")

    @property
    def age_band(self) -> str | None:
        if self.age is None:
            return None
        return age_band_of(self.age)


class Recording(Record):
    """One night. Its times are seconds from the start of the signal, or without one, of the hypnogram."""

    id: str
    person: str
    person_source: Source = "guessed"
    path: str | None = None
    """None for a night without signals, also one whose file was overwritten by another night's."""
    content_hash: str | None = None
    """What its features and results are filed under."""
    samples_hash: str | None = None
    """What its file is known by. A night from store format 1 lacks it until its file is next read."""
    size: int = 0
    modified_ns: int = 0
    grid: EpochGrid
    start: float | None = None
    """Seconds after midnight, where known."""
    synthetic: bool = False
    trim_wake: bool = False
    reference: str | None = None
    """The scoring that analyses learn from and are judged by."""
    reference_source: Source = "guessed"
    channels: tuple[Channel, ...] = ()
    montage: str | None = None
    mapping: tuple[Assignment, ...] = ()
    """Empty while the mapping is guessed."""
    mapping_source: Source = "guessed"
    unit: str | None = None
    """A unit that a user gave for all its signals."""
    lights_off: float | None = None
    lights_off_source: Source = "guessed"
    lights_on: float | None = None
    lights_on_source: Source = "guessed"
    attributes: dict[str, Fact] = Field(default_factory=dict)
    excluded_channels: tuple[str, ...] = ()
    exclude_flagged: bool = False
    warnings: tuple[Notice, ...] = ()
    label_warning: Notice | None = None
    suggested_shift: int = 0
    outline: tuple[float, ...] = ()
    """The first epochs' amplitudes, by which a re-exported copy is recognised."""
    duplicate_of: str | None = None
    """Another night with the same outline."""
    replaces: str | None = None
    """The night whose file lay at this one's path before."""

    @property
    def has_signals(self) -> bool:
        return self.path is not None

    def channel(self, name: str) -> Channel | None:
        """The channel of that name, unless the user has excluded it."""
        usable = (channel for channel in self.channels if channel.name not in self.excluded_channels)
        return next((channel for channel in usable if channel.name == name), None)

    def changed(self, **changes: object) -> "Recording":
        """A copy with some fields replaced, and checked."""
        return Recording.model_validate(dict(self) | changes)


class ScoringHead(Record):
    id: str
    recording: str
    name: str
    kind: Literal["imported", "automatic", "corrected", "consensus"]
    """How it got here. Who gave each label is in the scoring's `origins`."""
    author: str
    created: str = Field(default_factory=now)
    task: str = "five-stage"
    """The finest task that it can serve; undivided sleep is stored as N2."""
    lights_off: float | None = None
    """As its own file says, like `lights_on`. `lights_of` gives those that count."""
    lights_on: float | None = None
    based_on: str | None = None
    """The model behind an automatic scoring, or the scoring behind a corrected or shifted one."""
    shift: int = 0
    replaced: str | None = None
    """When a newer file took its place. It is kept, as it is someone's work."""
    file: str | None = None
    """None unless it was read in place."""
    file_name: str | None = None
    file_part: str = ""
    """The column, in a file with several scorers."""
    file_hash: str | None = None
    stage_codes: str | None = None
    columns: str | None = None
    """As a user gave them, like `stage_codes`."""
    made_from: str | None = None
    """The fingerprint of the signals that a model scored."""
    classes: tuple[str, ...] = ()
    """What the columns of its probabilities are."""
    warnings: tuple[Notice, ...] = ()

    @property
    def is_from_file(self) -> bool:
        return self.kind == "imported" and self.based_on is None

    @property
    def is_from_nothing(self) -> bool:
        """Whether a person scored it here, with nobody's labels to start from."""
        return self.kind == "corrected" and self.based_on is None

    @property
    def label(self) -> str:
        """Its name in a list of a night's scorings."""
        name = self.name
        if self.kind == "corrected":
            name = name.replace(f" by {self.author}", f" by {user_name(self.author)}")
        if self.replaced:
            return f"{name} (replaced {self.replaced[:16].replace('T', ' ')})"
        return name


@dataclass(frozen=True)
class Scoring:
    """`stages` and `origins` are (epochs,) int8, and `probabilities` (epochs, classes)."""

    head: ScoringHead
    stages: Array
    origins: Array
    probabilities: Array | None = None

    @classmethod
    def by(
        cls, origin: Origin, head: ScoringHead, stages: Array, probabilities: Array | None = None
    ) -> "Scoring":
        """A scoring whose every epoch has the same origin."""
        return cls(head, stages.astype(np.int8), np.full(len(stages), origin, np.int8), probabilities)

    @cached_property
    def truth(self) -> Array:
        """The stages that a person scored or reviewed; a model's own are unscored here."""
        return np.where(self.origins == Origin.MODEL, np.int8(Stage.UNSCORED), self.stages)

    def count(self, origin: Origin) -> int:
        """The epochs that have a stage of this origin."""
        return int(((self.origins == origin) & (self.stages >= 0)).sum())

    @property
    def measured_as(self) -> str:
        """The task for its measures. A model of REM against NREM knows no wake, though stored with it."""
        knows_no_wake = self.head.classes and "W" not in self.head.classes and self.count(Origin.MODEL)
        return "rem-nrem" if knows_no_wake else self.head.task

    @property
    def probabilistic(self) -> ProbabilisticHypnogram | None:
        """None if it has no probabilities, or no epoch that is still a model's."""
        if self.probabilities is None:
            return None
        is_open = (self.origins == Origin.MODEL) & ~np.isnan(self.probabilities[:, 0])
        if not is_open.any():
            return None
        return ProbabilisticHypnogram(task_with(self.head.classes), self.stages, self.probabilities, is_open)

    @property
    def has_truth(self) -> bool:
        return bool((self.truth >= 0).any())

    @cached_property
    def digest(self) -> str:
        """Equal for equal labels of equal origins."""
        return hashlib.sha256(self.stages.tobytes() + self.origins.tobytes()).hexdigest()[:20]

    def with_head(self, **changes: object) -> "Scoring":
        return Scoring(self.head.model_copy(update=changes), self.stages, self.origins, self.probabilities)


class Lights(NamedTuple):
    """Seconds from the start of the first epoch."""

    off: float | None
    on: float | None


def lights_of(recording: Recording, head: ScoringHead | None = None) -> Lights:
    """Those that a user typed, else the scoring's own, else the night's."""

    def moment(name: str) -> float | None:
        seconds = getattr(head, name, None)
        if seconds is None or getattr(recording, f"{name}_source") == "typed":
            seconds = getattr(recording, name)
        return None if seconds is None else seconds - recording.grid.offset

    return Lights(moment("lights_off"), moment("lights_on"))


def epoch_time(recording: Recording, epoch: int) -> str:
    """When an epoch, counted from 0, begins: on the clock, or else as +h:min:s from the signal's start."""
    onset = recording.grid.offset + epoch * recording.grid.seconds
    return f"+{format_clock(onset)}" if recording.start is None else format_clock(recording.start + onset)
