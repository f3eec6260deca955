"""Remember from whom a person was merged, so that a split gives each their names and attributes back."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import reduce

from engine.importing.facts import merged_attributes
from engine.store.attributes import conformed
from engine.store.records import Fact, MergedPerson
from engine.store.workspace import Workspace
from engine.support.errors import InputError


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
