"""Other ways to tell whose night each is. Two nights of one person under two names flatter every score."""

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
_MOST_NIGHTS_A_PERSON = 4


def _by_folder(night: PlannedNight, path: Path) -> str:
    return person_folder(path).name or night.id


def _by_start(night: PlannedNight, path: Path) -> str:
    """P01_1, P01-before and P01b are P01's."""
    name = recording_id_of(path)
    found = re.match(r"(.*?\d+)[-_ .A-Za-z]", name) or re.match(r"([^-_ .]+)[-_ .]", name)
    return found[1] if found else name


GROUPINGS: dict[str, tuple[str, Callable[[PlannedNight, Path], str]]] = {
    BY_NAME: ("As the names say", lambda night, path: night.person),
    "folder": ("Each folder is a person", _by_folder),
    "prefix": ("Same start of the name", _by_start),
    "night": ("Each night is a person", lambda night, path: night.id),
}


def _is_plausible(sizes: list[int]) -> bool:
    """Several people with a few nights each, most of them more than one."""
    return (
        len(sizes) > 1
        and max(sizes) <= _MOST_NIGHTS_A_PERSON
        and 2 * sum(size > 1 for size in sizes) > len(sizes)
    )


def regroup(workspace: Workspace, plan: ImportPlan, people_by: str | None) -> None:
    """Notes what each grouping would make of the plan, and applies the one that the user chose."""
    if people_by not in (None, *GROUPINGS):
        raise InputError("--people-by", f"{people_by!r} is not known", f"Choose from {', '.join(GROUPINGS)}.")
    nights = [night for night in plan.nights if not night.known]
    groupings: dict[str, list[str]] = {}
    for key, (_, person_of) in GROUPINGS.items():
        paths = [Path(night.source) for night in nights]
        if key == "folder" and any(workspace.owns(path.resolve()) for path in paths):
            continue  # uploads lose their folders
        groupings[key] = [person_of(night, path) for night, path in zip(nights, paths, strict=True)]
    shapes = {key: tuple(map(people.index, people)) for key, people in groupings.items()}
    for key, people in groupings.items():
        is_new = shapes[key] not in [shapes[other] for other in plan.groupings]
        if is_new or key == people_by:
            plan.groupings[key] = len(set(people))
    if people_by in groupings and people_by != BY_NAME:
        for night, person in zip(nights, groupings[people_by], strict=True):
            night.person, night.person_source = person, "typed"
    if people_by or any(night.person_source != "guessed" for night in nights):
        return
    for key in plan.groupings:
        sizes = Counter(groupings[key])
        if len(sizes) < plan.groupings[BY_NAME] and _is_plausible(list(sizes.values())):
            taken_for = counted(plan.groupings[BY_NAME], "person")
            plan.likelier_grouping = (
                key,
                f"These {len(nights)} nights were taken for {taken_for}, but may be of {len(sizes)} "
                f"({listed(list(sizes), 3)}). One person under two names flatters every score.",
            )
            return
