"""Entries of a recipe that name nothing, and so would otherwise be ignored without a word."""

import re
from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches
from functools import cache

from engine.domain.channel_kinds import CHANNEL_KINDS
from engine.domain.notices import Code, Notice
from engine.domain.recipe import Recipe
from engine.features.columns import Column
from engine.features.families import FAMILIES, resolve_families


@cache
def _family_by_pattern() -> dict[str, str]:
    patterns: dict[str, str] = {}
    for name, family in FAMILIES.items():
        features = [feature for kind in family.kinds for feature in family.features(kind)]
        own = [
            name,
            *(f"{name}:{each.type}" for each in features),
            *(f"{name}.{each.name}" for each in features),
        ]
        patterns |= dict.fromkeys(own, name)
    return patterns


def _note(entry: str, field: str, wrong: str, known: Iterable[str]) -> Notice:
    by_folded = {name.casefold(): name for name in known}
    close = get_close_matches(wrong.casefold(), by_folded, 1, 0.7)
    hint = f" Did you mean {by_folded[close[0]]!r}?" if close else ""
    return Notice(
        Code.UNMATCHED_PATTERN,
        f"Matches nothing: {entry!r} in the recipe's {field}, which therefore has no effect.{hint}",
    )


def unknown_people(recipe: Recipe, known: Collection[str]) -> list[Notice]:
    """`known` are the workspace's people, under their former names too."""
    named = {"people to use": recipe.cohort.people, "people to leave out": recipe.cohort.without}
    if recipe.protocol.name == "set-aside":
        named["people to test on"] = recipe.protocol.test
    return [
        _note(name, field, name, known)
        for field, names in named.items()
        for name in names
        if name not in known
    ]


def unknown_patterns(recipe: Recipe, columns: Sequence[Column], channels: Collection[str]) -> list[Notice]:
    """`columns` are all on offer, and `channels` the cohort's. A kind that it merely lacks is no mistake."""
    named = {"keep": recipe.keep, "drop": recipe.drop, "feature_transforms": tuple(recipe.feature_transforms)}
    if not any(named.values()):
        return []
    matched, notes = frozenset().union(*(column.patterns for column in columns)), []
    families = {family.name for family in resolve_families(recipe.families)}
    for field, entries in named.items():
        for entry in (entry for entry in entries if entry not in matched):
            scope, _, feature = entry.rpartition("/")
            if scope and not set(re.split(r" & |\+", scope)) <= {*channels, *CHANNEL_KINDS}:
                notes.append(_note(entry, field, scope, channels))
            elif feature and feature not in _family_by_pattern():
                notes.append(_note(entry, field, feature, _family_by_pattern()))
            elif feature and field == "keep" and _family_by_pattern()[feature] not in families:
                notes.append(
                    Notice(
                        Code.UNMATCHED_PATTERN,
                        f"Matches nothing: {entry!r} in the recipe's keep is in none of its families.",
                    )
                )
    return notes
