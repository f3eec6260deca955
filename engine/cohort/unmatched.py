"""Find the entries of a recipe that name nothing, and so would otherwise be ignored silently."""

import re
from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches
from functools import cache

from engine.domain.channel_kinds import CHANNEL_KINDS
from engine.domain.notices import Code, Notice
from engine.domain.recipe import Recipe
from engine.features.columns import Column
from engine.features.families import FAMILIES, resolve_families

_MIN_SIMILARITY_FOR_HINT = 0.7


@cache
def _family_by_pattern() -> dict[str, str]:
    """Return the family's name for every pattern that names a family, a type of feature or a feature."""
    families = {}
    for name, family in FAMILIES.items():
        families[name] = name
        for kind in family.kinds:
            for feature in family.features(kind):
                families[f"{name}:{feature.type}"] = name
                families[f"{name}.{feature.name}"] = name
    return families


def _unmatched_note(entry: str, field: str, unknown_part: str, known: Iterable[str]) -> Notice:
    text = f"The entry {entry!r} in the recipe's {field} matches nothing, so it has no effect."
    by_folded = {name.casefold(): name for name in known}
    if similar := get_close_matches(unknown_part.casefold(), by_folded, 1, _MIN_SIMILARITY_FOR_HINT):
        text += f" Did you mean {by_folded[similar[0]]!r}?"
    return Notice(Code.UNMATCHED_PATTERN, text)


def unknown_people(recipe: Recipe, known: Collection[str]) -> list[Notice]:
    """Return a note for each person whom a recipe names and who is not among the `known` names."""
    fields = {"people to use": recipe.cohort.people, "people to leave out": recipe.cohort.without}
    if recipe.protocol.name == "set-aside":
        fields["people to test on"] = recipe.protocol.test
    notes = []
    for field, names in fields.items():
        for name in names:
            if name not in known:
                notes.append(_unmatched_note(name, field, name, known))
    return notes


def unknown_patterns(recipe: Recipe, columns: Sequence[Column], channels: Collection[str]) -> list[Notice]:
    """Return a note for each pattern of a recipe that names no feature or channel.

    `columns` are all that are on offer, and `channels` are the cohort's. A kind of channel that the cohort
    merely lacks is no mistake.
    """
    fields = {
        "keep": recipe.keep,
        "drop": recipe.drop,
        "feature_transforms": tuple(recipe.feature_transforms),
    }
    if not any(fields.values()):
        return []
    matched = frozenset().union(*(column.patterns for column in columns))
    family_names = {family.name for family in resolve_families(recipe.families)}
    family_by_pattern = _family_by_pattern()
    notes = []
    for field, entries in fields.items():
        for entry in entries:
            if entry in matched:
                continue
            scope, _, feature = entry.rpartition("/")
            if scope and not set(re.split(r" & |\+", scope)) <= {*channels, *CHANNEL_KINDS}:
                notes.append(_unmatched_note(entry, field, scope, channels))
            elif feature and feature not in family_by_pattern:
                notes.append(_unmatched_note(entry, field, feature, family_by_pattern))
            elif feature and field == "keep" and family_by_pattern[feature] not in family_names:
                text = f"The entry {entry!r} in the recipe's keep matches nothing in the recipe's families."
                notes.append(Notice(Code.UNMATCHED_PATTERN, text))
    return notes
