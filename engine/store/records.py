"""Define people, nights and scorings, as the store holds them."""

import datetime as dt
import hashlib
import secrets
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from engine.domain.attributes import Attributes, AttributeValue, age_band_of, format_value
from engine.domain.notices import Notice
from engine.domain.stages import Origin, Stage, began_as_models, find_artefacts, task_with
from engine.recordings.clock import format_clock
from engine.recordings.epoch_grid import EpochGrid
from engine.recordings.montage import Assignment, Channel
from engine.sleep.coverage import Coverage, night_coverage
from engine.sleep.uncertainty import ProbabilisticHypnogram
from engine.support.arrays import Array
from engine.support.words import user_name

Source = Literal["guessed", "layout", "table", "hypnogram", "typed"]
SOURCES: tuple[Source, ...] = ("guessed", "layout", "table", "hypnogram", "typed")
"""These are the places that a fact can come from, the weakest first. Only lights come from a hypnogram."""
CORRECTED_BY = ", corrected by "
"""This joins a scoring's name to its corrector's. Stored names are split at it, so it must not change."""


def now() -> str:
    """Return the local time in ISO 8601, with its offset."""
    return dt.datetime.now().astimezone().isoformat(timespec="seconds")


def new_id() -> str:
    return secrets.token_hex(5)


def may_replace(offered: Source, stored: Source) -> bool:
    """Return whether a fact may change, which it does only from an equal or better source."""
    return SOURCES.index(offered) >= SOURCES.index(stored)


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Fact(Record):
    """Hold a value with its source.

    A typed fact without a value was cleared on purpose, so no table fills it.
    """

    value: AttributeValue
    source: Source
    original: str | None = None
    """This is the text that the value was before its attribute became numeric, such as "<5" or "05"."""

    @property
    def is_empty(self) -> bool:
        return self.value is None and self.original is None

    @property
    def text(self) -> str:
        """Return the value as a user would type it."""
        if self.is_empty:
            return ""
        return self.original or format_value(self.value)


def attribute_values(attributes: dict[str, Fact]) -> Attributes:
    """Return the attributes that have a value, without their sources."""
    return {name: fact.value for name, fact in attributes.items() if fact.value is not None}


class Person(Record):
    """A person has one or more nights. Cross-validation keeps all of a person's nights in one fold."""

    id: str
    attributes: dict[str, Fact] = Field(default_factory=dict)

    def _text(self, name: str) -> str | None:
        value = attribute_values(self.attributes).get(name)
        return None if value is None else str(value)

    @property
    def age(self) -> float | None:
        """Return the age in years."""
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


class MergedPerson(Record):
    """Hold one of the people from whom a person was merged, as they were before."""

    name: str
    former_names: list[str]
    nights: list[str]
    attributes: dict[str, Fact]

    @property
    def names(self) -> list[str]:
        return [self.name, *self.former_names]


class Recording(Record):
    """A recording is one night.

    Its times are seconds from the start of the signal, or without one, of the hypnogram.
    """

    id: str
    person: str
    person_source: Source = "guessed"
    path: str | None = None
    """This is None for a night without signals, such as one whose file was overwritten by another night's."""
    content_hash: str | None = None
    """This is the hash of its whole file at its first import.

    Its features and results are stored under it.
    """
    samples_hash: str | None = None
    """This is the hash by which its file is recognised.

    A night from store format 1 gets it at the next read.
    """
    size: int = 0
    modified_ns: int = 0
    grid: EpochGrid
    start: float | None = None
    """This is in seconds after midnight, where it is known."""
    synthetic: bool = False
    trim_wake: bool = False
    reference: str | None = None
    """This is the scoring that analyses learn from and are judged by."""
    reference_source: Source = "guessed"
    channels: tuple[Channel, ...] = ()
    montage: str | None = None
    """This is a hash of its file's labels and units, under which a channel mapping is remembered."""
    mapping: tuple[Assignment, ...] = ()
    """This is empty while the mapping is guessed."""
    mapping_source: Source = "guessed"
    unit: str | None = None
    """This is a unit that a user gave for all its signals."""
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
    """This is the number of epochs by which its reference seems to lie off its signal."""
    outline: tuple[float, ...] = ()
    """These are the first epochs' amplitudes, by which a re-exported copy is recognised."""
    duplicate_of: str | None = None
    """This is another night with the same outline."""
    replaces: str | None = None
    """This is the night whose file lay at this one's path before."""

    @property
    def has_signals(self) -> bool:
        return self.path is not None

    def channel(self, name: str) -> Channel | None:
        """Return the channel of that name, unless the user has excluded it."""
        if name in self.excluded_channels:
            return None
        for channel in self.channels:
            if channel.name == name:
                return channel
        return None

    def changed(self, **changes: object) -> "Recording":
        """Return a validated copy with some fields replaced."""
        return Recording.model_validate(dict(self) | changes)


class ScoringHead(Record):
    """Hold all that is known of a scoring besides its labels: its name, its author and where it came from."""

    id: str
    recording: str
    name: str
    kind: Literal["imported", "automatic", "corrected", "consensus"]
    """This says how the scoring came into the store. Who gave each label is in the scoring's `origins`."""
    author: str
    created: str = Field(default_factory=now)
    task: str = "five-stage"
    """This is the finest task that it can serve; undivided sleep is stored as N2."""
    lights_off: float | None = None
    """Like `lights_on`, this is what the scoring's own file says.

    `lights_of` returns the lights that count.
    """
    lights_on: float | None = None
    based_on: str | None = None
    """This is the model behind an automatic scoring, or the scoring behind a corrected or shifted one."""
    shift: int = 0
    replaced: str | None = None
    """This says when a newer file took the scoring's place. The scoring is kept, as it is someone's work."""
    file: str | None = None
    """This is the path of its file, if that was read in place and not uploaded."""
    file_name: str | None = None
    file_part: str = ""
    """In a file with several scorers, this names the scoring's column."""
    file_hash: str | None = None
    stage_codes: str | None = None
    columns: str | None = None
    """This is the value of --columns that a user gave, as `stage_codes` is that of --stage-codes."""
    made_from: str | None = None
    """This is the fingerprint of the signals that a model scored."""
    classes: tuple[str, ...] = ()
    """It holds the class of each column of its probabilities."""
    warnings: tuple[Notice, ...] = ()

    @property
    def is_from_file(self) -> bool:
        return self.kind == "imported" and self.based_on is None

    @property
    def is_from_nothing(self) -> bool:
        """Return whether a person scored it here, with nobody's labels to start from."""
        return self.kind == "corrected" and self.based_on is None

    @property
    def label(self) -> str:
        """Return its name in a list of a night's scorings."""
        name = self.name
        if self.kind == "corrected":
            name = name.replace(f" by {self.author}", f" by {user_name(self.author)}")
        if self.replaced:
            return f"{name} (replaced {self.replaced[:16].replace('T', ' ')})"
        return name


@dataclass(frozen=True)
class Scoring:
    """Hold a hypnogram of a night, with the origin of each label.

    `stages` and `origins` are (epochs,) int8, and `probabilities` is (epochs, classes).
    """

    head: ScoringHead
    stages: Array
    origins: Array
    probabilities: Array | None = None

    @classmethod
    def by(
        cls, origin: Origin, head: ScoringHead, stages: Array, probabilities: Array | None = None
    ) -> "Scoring":
        """Return a scoring in which every epoch has the same origin."""
        return cls(head, stages.astype(np.int8), np.full(len(stages), origin, np.int8), probabilities)

    @cached_property
    def truth(self) -> Array:
        """Return the ground truth, (epochs,), which is what a person scored or reviewed.

        A model's labels are unscored.
        """
        return np.where(self.origins == Origin.MODEL, np.int8(Stage.UNSCORED), self.stages)

    @property
    def is_artefact(self) -> Array:
        """Return the (epochs,) mask of those that a person marked as artefacts."""
        return find_artefacts(self.stages, self.origins)

    @property
    def has_model_labels(self) -> bool:
        """Return whether it began as a model's scoring, however much of it has been reviewed."""
        return began_as_models(self.stages, self.origins)

    def count(self, origin: Origin) -> int:
        """Return the number of epochs that have a stage of this origin."""
        return int(((self.origins == origin) & (self.stages >= 0)).sum())

    @property
    def measured_as(self) -> str:
        """Return the task for its measures.

        A model of REM against NREM does not tell wake apart, although its stored stages include it.
        """
        knows_no_wake = self.head.classes and "W" not in self.head.classes and self.count(Origin.MODEL)
        if knows_no_wake:
            return "rem-nrem"
        return self.head.task

    @property
    def probabilistic(self) -> ProbabilisticHypnogram | None:
        """Return the stages with their probabilities.

        Return None if it has no probabilities, or no epoch that is still a model's.
        """
        if self.probabilities is None:
            return None
        is_unreviewed = (self.origins == Origin.MODEL) & ~np.isnan(self.probabilities[:, 0])
        if not is_unreviewed.any():
            return None
        return ProbabilisticHypnogram(
            task_with(self.head.classes), self.stages, self.probabilities, is_unreviewed
        )

    @property
    def has_truth(self) -> bool:
        return bool((self.truth >= 0).any())

    @cached_property
    def digest(self) -> str:
        """Return a hash of its labels and their origins."""
        return hashlib.sha256(self.stages.tobytes() + self.origins.tobytes()).hexdigest()[:20]

    def with_head(self, **changes: object) -> "Scoring":
        """Return a copy with some fields of its head replaced."""
        return Scoring(self.head.model_copy(update=changes), self.stages, self.origins, self.probabilities)


class Lights(NamedTuple):
    """Hold lights-off and lights-on, in seconds from the start of the first epoch."""

    off: float | None
    on: float | None


def lights_of(recording: Recording, head: ScoringHead | None = None) -> Lights:
    """Return the lights that a user typed, or else the scoring's own, or else the night's."""

    def seconds_of(name: str) -> float | None:
        seconds = getattr(head, name, None)
        if seconds is None or getattr(recording, f"{name}_source") == "typed":
            seconds = getattr(recording, name)
        if seconds is None:
            return None
        return seconds - recording.grid.offset

    return Lights(seconds_of("lights_off"), seconds_of("lights_on"))


def coverage_of(recording: Recording, scoring: Scoring) -> Coverage:
    """Return how much of its night a scoring covers."""
    return night_coverage(
        scoring.stages,
        scoring.is_artefact,
        recording.grid.seconds,
        *lights_of(recording, scoring.head),
        is_by_hand=scoring.head.is_from_nothing,
    )


def epoch_time(recording: Recording, epoch: int) -> str:
    """Return when an epoch, counted from 0, begins: on the clock, or as +h:min:s from the signal's start."""
    onset = recording.grid.offset + epoch * recording.grid.seconds
    if recording.start is None:
        return f"+{format_clock(onset)}"
    return format_clock(recording.start + onset)
