"""Define the rules for grouping nights into people. One person under two names would leak across folds."""

import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from engine.importing.plan import ImportPlan, PlannedNight
from engine.recordings.naming import person_folder, recording_id_of
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.words import counted, listed

BY_NAME = "name"
_MAX_NIGHTS_PER_PERSON = 4


def _by_folder(planned: PlannedNight, path: Path) -> str:
    return person_folder(path).name or planned.id


def _by_prefix(planned: PlannedNight, path: Path) -> str:
    """Return the start of the file's name, such as P01 for P01_1, P01-before and P01b."""
    name = recording_id_of(path)
    match = re.match(r"(.*?\d+)[-_ .A-Za-z]", name) or re.match(r"([^-_ .]+)[-_ .]", name)
    return match[1] if match else name


GROUPINGS: dict[str, tuple[str, Callable[[PlannedNight, Path], str]]] = {
    BY_NAME: ("As the names say", lambda planned, path: planned.person),
    "folder": ("Each folder is a person", _by_folder),
    "prefix": ("Same start of the name", _by_prefix),
    "night": ("Each night is a person", lambda planned, path: planned.id),
}
"""For each value of --people-by, it holds a label and the function that names a night's person."""


def _is_plausible(sizes: list[int]) -> bool:
    """Return whether several people have a few nights each, and most have more than one."""
    return (
        len(sizes) > 1
        and max(sizes) <= _MAX_NIGHTS_PER_PERSON
        and 2 * sum(size > 1 for size in sizes) > len(sizes)
    )


def _people_under_each_rule(workspace: Workspace, planned_nights: list[PlannedNight]) -> dict[str, list[str]]:
    """Return each night's person under each rule of `GROUPINGS` that applies."""
    paths = [Path(planned.source) for planned in planned_nights]
    people = {}
    for rule, (_, person_of) in GROUPINGS.items():
        if rule == "folder" and any(workspace.owns(path.resolve()) for path in paths):
            continue  # Uploads lose their folders.
        people[rule] = list(map(person_of, planned_nights, paths))
    return people


def _suggest_grouping(plan: ImportPlan, people_by_rule: dict[str, list[str]]) -> tuple[str, str] | None:
    """Return a rule that plausibly makes fewer people than the names do, and a warning about it."""
    n_people = plan.groupings[BY_NAME]
    for rule in plan.groupings:
        people = people_by_rule[rule]
        sizes = Counter(people)
        if len(sizes) < n_people and _is_plausible(list(sizes.values())):
            return rule, (
                f"These {len(people)} nights were assigned to {counted(n_people, 'person')}, but they may "
                f"belong to {len(sizes)} ({listed(list(sizes), 3)}). One person under two names makes every "
                "score too optimistic."
            )
    return None


def regroup(workspace: Workspace, plan: ImportPlan, people_by: str | None) -> None:
    """Record in the plan how many people each distinct rule would make, and apply the chosen rule."""
    if people_by not in (None, *GROUPINGS):
        raise InputError("--people-by", f"{people_by!r} is not known", f"Choose from {', '.join(GROUPINGS)}.")
    planned_nights = [planned for planned in plan.nights if not planned.known]
    people_by_rule = _people_under_each_rule(workspace, planned_nights)
    partitions = set()
    for rule, people in people_by_rule.items():
        partition = tuple(map(people.index, people))  # Rules that differ only in names give the same one.
        if partition not in partitions or rule == people_by:
            plan.groupings[rule] = len(set(people))
        partitions.add(partition)
    if people_by in people_by_rule and people_by != BY_NAME:
        for planned, person in zip(planned_nights, people_by_rule[people_by], strict=True):
            planned.person = person
            planned.person_source = "typed"
    if not people_by and all(planned.person_source == "guessed" for planned in planned_nights):
        plan.likelier_grouping = _suggest_grouping(plan, people_by_rule)
