"""Define provenance: the data behind a result, and the versions of the methods that made it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from engine.support.hashing import stable_hash
from engine.support.words import counted, listed, was_or_were

STARTER_VERSION = 1
"""Raise this whenever the starter's probabilities change.

It is defined in this layer so that everything that depends on it can import it.
"""

UNKNOWN = "unknown"
"""This stands for a part of a `NightState` that may have changed, where too little was recorded to tell."""

# The labels of methods among the `versions` of a saved result.
FILTERS = "filter version"
STARTER_LABEL = "starter version"
_MEASURES_LABEL = "sleep measures version"
METHOD_LABELS = (FILTERS, STARTER_LABEL, _MEASURES_LABEL)

NOTCH_FILTERS = 2
"""This is the version of the filters that corrected the mains notch."""

OTHER_CHANNELS = "other channels or sampling rates became the cohort's best"
_LINKED_TO = " linked to "
_CHANGE_OF_PART = {
    "person": "the person of {} changed",
    "signals": "the signals or epochs of {} changed",
    "channels": "the channel mapping or units of {} changed",
    "labels": "the reference scoring of {} changed",
    "exclusions": "the exclusions or trimming of {} changed",
    "groups": "the group of {} changed",
}


class NightState(NamedTuple):
    """Hold a night's data as hashes of its parts, so that a change can be named. The fields are stored."""

    recording: str
    person: str
    signals: str
    """This covers the samples and the epoch grid."""
    channels: str
    """This covers the channel mapping and the units."""
    labels: str
    exclusions: str
    groups: str
    """This covers the attributes by which the result groups people, if it does, and any `duplicate_link`."""

    @property
    def duplicate_link(self) -> str:
        """Return the hash of the night and the person whose fold it shares as a duplicate, or nothing."""
        return self.groups.partition(_LINKED_TO)[2]

    def with_duplicate_link(self, link: str) -> "NightState":
        groups = self.groups.partition(_LINKED_TO)[0]
        if link:
            groups += _LINKED_TO + link
        return self._replace(groups=groups)

    @classmethod
    def from_row(cls, row: Mapping[str, str]) -> "NightState":
        return cls(*(row[name] for name in cls._fields))


def nights_fingerprint(states: Iterable[NightState]) -> str:
    """Return one hash of these nights' states, whatever their order."""
    return stable_hash(sorted(map(tuple, states)))


@dataclass(frozen=True)
class MethodVersions:
    """Hold the versions of those of our methods on which a result depends."""

    filters: int = 1
    families: Mapping[str, int] = field(default_factory=dict)
    starter: str | None = None
    """This is None unless the result uses the starter."""
    measures: int | None = None
    """This is None unless a sleep measure filters the cohort."""

    def labelled(self) -> dict[str, str]:
        """Return all but the families as entries of a saved result's `versions`."""
        versions = {FILTERS: self.filters, STARTER_LABEL: self.starter, _MEASURES_LABEL: self.measures}
        return {label: str(version) for label, version in versions.items() if version is not None}

    def updated_from(self, labelled: Mapping[str, str]) -> "MethodVersions":
        """Return a copy with the versions that a saved result's `versions` has entries for."""
        measures = self.measures
        if _MEASURES_LABEL in labelled:
            measures = int(labelled[_MEASURES_LABEL])
        filters = int(labelled.get(FILTERS, self.filters))
        return MethodVersions(filters, self.families, labelled.get(STARTER_LABEL, self.starter), measures)

    def changes_to(self, present: "MethodVersions") -> list[str]:
        """Return a clause for each of these methods that has another version in `present`."""
        changes = []
        if self.filters < present.filters == NOTCH_FILTERS:
            changes.append("the mains notch was corrected")
        elif self.filters < present.filters:
            changes.append("the filters were corrected")
        families = [name for name, version in self.families.items() if present.families.get(name) != version]
        if families:
            changes.append(f"the features of {listed(families, 4)} were corrected")
        if self.starter is not None and self.starter != present.starter:
            changes.append("the starter was updated")
        if self.measures is not None and self.measures != present.measures:
            changes.append("the sleep measures that filter its cohort were corrected")
        return changes


@dataclass(frozen=True)
class Provenance:
    """Hold what a saved result, a job or a cached value was made from, or would be made from today."""

    nights: tuple[NightState, ...] = ()
    """It holds every night of the cohort that has signals, including those that the recipe leaves out."""
    used: frozenset[str] = frozenset()
    """These are the ids of the nights that count."""
    channels: str | None = None
    """This is a hash of the channels that the recipe's names and kinds resolve to. Early results lack it."""
    methods: MethodVersions = MethodVersions()

    @cached_property
    def nights_key(self) -> str:
        """Return a hash of the nights that count."""
        return nights_fingerprint(state for state in self.nights if state.recording in self.used)

    @cached_property
    def key(self) -> str:
        """Return a hash of all that a result depends on, besides its recipe."""
        families = sorted(self.methods.families.items())
        return stable_hash(self.nights_key, self.channels, self.methods.labelled(), families)

    @property
    def fingerprint(self) -> str:
        """Return the text that is stored with a saved result, which `split_fingerprint` reads."""
        return f"{nights_fingerprint(self.nights)} {self.channels or ''}".strip()

    def as_used(self, people: Mapping[str, str], families: Mapping[str, int]) -> "Provenance":
        """Return a copy that records what the work read: each night with its person, and each family.

        A night that arrived after this record was taken has an unknown state, so the result is out of date.
        """
        late = sorted(people.keys() - {state.recording for state in self.nights})
        unknown = [NightState(name, people[name], *[UNKNOWN] * 5) for name in late]
        methods = replace(self.methods, families=dict(families))
        return Provenance((*self.nights, *unknown), frozenset(people), self.channels, methods)

    def data_changes_to(self, present: "Provenance") -> list[str]:
        """Return a clause for each way in which the data of `present` differ, in counts that name nobody."""
        states_now = {state.recording: state for state in present.nights}
        pairs = []
        for state in self.nights:
            if state.recording in self.used and state.recording in states_now:
                pairs.append((state, states_now[state.recording]))
        changes = _changes_of_parts(pairs)
        edited = {then.recording for then, now in pairs if then != now}
        if joined := present.used - self.used:
            changes.append(f"{counted(len(joined), 'night')} joined its cohort")
        if left := self.used - present.used - edited:
            changes.append(f"{counted(len(left), 'night')} left its cohort")
        if not changes and self.channels not in (None, present.channels):
            changes.append(OTHER_CHANNELS)
        return changes


def split_fingerprint(fingerprint: str) -> tuple[str, str | None]:
    """Return the hash of a saved result's nights, and that of its channels if it has one."""
    nights, _, channels = fingerprint.partition(" ")
    return nights, channels or None


def _changes_of_parts(pairs: list[tuple[NightState, NightState]]) -> list[str]:
    differing = []
    changes = []
    for then, now in pairs:
        if then.duplicate_link != now.duplicate_link:
            changes = ["duplicate recordings would be grouped into other folds"]
            then = then.with_duplicate_link(now.duplicate_link)
        if then != now:
            differing.append((then, now))
    for part, wording in _CHANGE_OF_PART.items():
        count = sum(getattr(then, part) not in (getattr(now, part), UNKNOWN) for then, now in differing)
        if count:
            changes.append(wording.format(counted(count, "night")))
    if count := sum(UNKNOWN in (then.channels, then.groups) for then, _ in differing):
        changes.append(f"{counted(count, 'night')} {was_or_were(count)} edited or imported again")
    return changes
