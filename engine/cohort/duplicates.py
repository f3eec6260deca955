"""Find the nights that import flagged as duplicates, and the people whom they show to be the same."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from engine.domain.notices import Code, Notice
from engine.store.records import Recording
from engine.store.workspace import Workspace


@dataclass(frozen=True)
class Duplicates:
    """Hold, for each linked night and person, the first name among all that it is linked with.

    People who share a recording form a group, which no fold may split. Anyone else is a group alone.
    """

    first_night: dict[str, str] = field(default_factory=dict)
    first_person: dict[str, str] = field(default_factory=dict)

    def original_of(self, recording_id: str) -> str:
        return self.first_night.get(recording_id, recording_id)

    def group_of(self, person: str) -> str:
        return self.first_person.get(person, person)

    def groups(self, people: Iterable[str]) -> list[str]:
        """Return the distinct groups of these people, in order."""
        return sorted(set(map(self.group_of, people)))

    def with_linked(self, people: Collection[str]) -> set[str]:
        """Return these people, and everyone in a group with one of them."""
        groups = set(self.groups(people))
        linked = {person for person, group in self.first_person.items() if group in groups}
        return linked | set(people)

    def among(self, recordings: Iterable[Recording]) -> "Duplicates":
        """Return only the links between these nights, and between their people."""
        nights = set()
        people = set()
        for recording in recordings:
            nights.add(recording.id)
            people.add(recording.person)
        return Duplicates(_restricted(self.first_night, nights), _restricted(self.first_person, people))

    def notes(self) -> list[Notice]:
        """Return a note that names each set of duplicates, and one for each group of people."""
        notes = []
        for nights in _linked_sets(self.first_night):
            text = (
                f"The nights {' and '.join(nights)} look like one recording. They are always in the same "
                "fold, but each counts in the figures until you delete all but one."
            )
            notes.append(Notice(Code.DUPLICATE, text))
        for people in _linked_sets(self.first_person):
            text = f"The folds treat {' and '.join(people)} as one person, because they share a recording."
            notes.append(Notice(Code.DUPLICATE, text))
        return notes


def _linked_sets(first_of: dict[str, str]) -> list[list[str]]:
    """Return the sorted names of each set of two or more."""
    by_first = defaultdict(list)
    for name in sorted(first_of):
        by_first[first_of[name]].append(name)
    return [names for names in by_first.values() if len(names) > 1]


def _restricted(first_of: dict[str, str], present: set[str]) -> dict[str, str]:
    restricted: dict[str, str] = {}
    for names in _linked_sets({name: first_of[name] for name in first_of.keys() & present}):
        restricted |= dict.fromkeys(names, names[0])
    return restricted


def _first_of_components(links: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Return for each linked name the first name in its connected component."""
    components: dict[str, set[str]] = {}
    for one, other in links:
        joined = components.get(one, {one}) | components.get(other, {other})
        components |= dict.fromkeys(joined, joined)
    return {name: min(component) for name, component in components.items()}


def find_duplicates(workspace: Workspace) -> Duplicates:
    """Return the links in the whole workspace, as a night that a recipe leaves out can still link two."""
    recordings = workspace.store.cohort.recordings()
    night_links = []
    person_links = []
    for recording in recordings.values():
        if original := recordings.get(recording.duplicate_of or ""):
            night_links.append((recording.id, original.id))
            person_links.append((recording.person, original.person))
    return Duplicates(_first_of_components(night_links), _first_of_components(person_links))
