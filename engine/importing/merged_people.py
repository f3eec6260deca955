"""Work out what a merge makes of two people, and what a split gives back to each of them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import reduce

from engine.domain.notices import Notice
from engine.importing.facts import merge_person, merged_attributes
from engine.store.attributes import conformed
from engine.store.records import Fact, MergedPerson, Person, Recording, attribute_values
from engine.store.workspace import Workspace
from engine.support.errors import InputError


@dataclass(frozen=True)
class MergePreview:
    """Hold two people as they are, and the one that a merge would make of them."""

    source: Person
    target: Person
    merged: Person
    source_nights: list[str]
    target_nights: list[str]
    conflicts: list[Notice]

    @property
    def differing_attributes(self) -> list[str]:
        of_target = attribute_values(self.target.attributes)
        of_source = attribute_values(self.source.attributes)
        return [name for name, value in of_source.items() if of_target.get(name, value) != value]


def preview_merge(workspace: Workspace, person: str, into: str) -> MergePreview:
    """Return what `merge_people` would do, or raise the error that it would."""
    cohort = workspace.store.cohort
    if into in ("", person):
        raise InputError(person, "there is nobody else to merge them with", "Choose the other person.")
    with workspace.store.database.locked():
        of_source = cohort.nights_of(person)
        of_target = cohort.nights_of(into)
        people = cohort.people()
    if of_source[0].synthetic != of_target[0].synthetic:
        raise InputError(into, "they would be both real and synthetic", "Choose someone else.")
    conflicts: list[Notice] = []
    return MergePreview(
        people[person],
        people[into],
        merge_person(people[into], people[person], conflicts),
        [recording.id for recording in of_source],
        [recording.id for recording in of_target],
        conflicts,
    )


def attributes_of(parts: Sequence[MergedPerson]) -> dict[str, Fact]:
    """Return the attributes that these people have as one. The earlier one wins a conflict of equals."""
    return reduce(merged_attributes, [part.attributes for part in parts])


def _with_later_attributes(parts: list[MergedPerson], current: dict[str, Fact]) -> list[MergedPerson]:
    """Give the first person what was set since the merge."""
    first, *others = parts
    own = dict(first.attributes)
    for name, fact in current.items():
        if not any(part.attributes.get(name) == fact for part in parts):
            own[name] = fact
    return [first.model_copy(update={"attributes": own}), *others]


def parts_of(workspace: Workspace, person: str) -> list[MergedPerson]:
    """Return the people from whom a person was merged, or else the person alone.

    The first one has the person's name, and all nights, names and attributes that came after the merge.
    """
    cohort = workspace.store.cohort
    nights = [recording.id for recording in cohort.nights_of(person)]
    former_names = cohort.former_names(person)
    attributes = cohort.people()[person].attributes
    stored_attributes = cohort.attributes()
    parts = []
    for part in cohort.merged_from(person):
        if remaining := [night for night in part.nights if night in nights]:
            facts = conformed(part.attributes, stored_attributes)
            parts.append(part.model_copy(update={"nights": remaining, "attributes": facts}))
    if len(parts) < 2:
        return [MergedPerson(name=person, former_names=former_names, nights=nights, attributes=attributes)]
    parts.sort(key=lambda part: person not in part.names)  # The person may have taken another one's name.
    first, *others = _with_later_attributes(parts, attributes)
    for part in others:
        nights = [night for night in nights if night not in part.nights]
        former_names = [name for name in former_names if name not in part.names]
    first = MergedPerson(name=person, former_names=former_names, nights=nights, attributes=first.attributes)
    return [first, *others]


@dataclass(frozen=True)
class Division:
    """Hold which of the people in a merged person leave with some nights, and which stay."""

    leaving: list[MergedPerson]
    staying: list[MergedPerson]


def divide(parts: Sequence[MergedPerson], moved: Collection[str], name: str) -> Division:
    """Decide who leaves when `moved` go to `name`: those who had that name, or who had no other night."""
    leaving = []
    staying = []
    for part in parts:
        own_moved = [night for night in part.nights if night in moved]
        own_kept = [night for night in part.nights if night not in moved]
        is_named = len(parts) > 1 and name in part.names
        if is_named and not own_moved:
            raise InputError(
                name,
                f"before the merge, this name belonged to other nights ({', '.join(part.nights)})",
                "Move those nights, or choose another name.",
            )
        if not own_kept or (is_named and part is not parts[0]):
            leaving.append(part.model_copy(update={"nights": own_moved}))
        else:
            staying.append(part.model_copy(update={"nights": own_kept}))
    if not staying:
        return Division([], list(parts))
    return Division(leaving, staying)


def parts_after_split(
    workspace: Workspace, person: str, division: Division, name: str, moved: list[Recording]
) -> list[MergedPerson]:
    """Return the people of whom the one that receives the moved nights will consist."""
    cohort = workspace.store.cohort
    if name in cohort.people():
        return parts_of(workspace, name) + division.leaving
    if division.leaving:
        return division.leaving
    # Age, sex and diagnosis describe the original person, but both came from the same cohort.
    attributes = cohort.people()[person].attributes
    shared = {"cohort": attributes["cohort"]} if "cohort" in attributes else {}
    nights = [recording.id for recording in moved]
    return [MergedPerson(name=name, former_names=[], nights=nights, attributes=shared)]
