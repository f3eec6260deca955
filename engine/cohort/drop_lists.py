"""Write the keeping and dropping of features into a recipe's `drop`, as briefly as possible."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from engine.cohort.inputs import RecipeInputs, channel_names_of, is_kept
from engine.cohort.unmatched import unknown_patterns
from engine.domain.recipe import Recipe
from engine.features.columns import Column

_KEYS_BROADEST_FIRST = ("type_key", "feature_key", "key")


def is_channel_entry(entry: str) -> bool:
    """Return whether a pattern names a whole channel, as "C3-M2/" does."""
    return entry.endswith("/")


def drop_list(recipe: Recipe, inputs: RecipeInputs, changed: Sequence[Column], *, keep: bool) -> list[str]:
    """Return the `drop` that, with an empty `keep`, also keeps or drops the `changed` columns.

    `inputs` hold all the recipe's columns, whether they are kept or dropped.
    """
    channel_entries = [entry for entry in recipe.drop if is_channel_entry(entry)]
    by_feature = recipe.changed(drop=[entry for entry in recipe.drop if entry not in channel_entries])
    offered = [column for column in inputs.columns if column.patterns.isdisjoint(channel_entries)]
    dropped = {column for column in offered if not is_kept(column, by_feature)}
    if keep:
        dropped -= set(changed)
    else:
        dropped |= set(changed) & set(offered)
    dormant = _dormant_entries(by_feature, offered, channel_names_of(inputs.recordings))
    return channel_entries + dormant + _shortest_patterns(dropped, offered)


def _dormant_entries(recipe: Recipe, offered: Sequence[Column], channels: Collection[str]) -> list[str]:
    """Return the entries of `drop` that wait for their family or channel to be switched on again."""
    matched = frozenset().union(*(column.patterns for column in offered))
    dormant = []
    for entry in recipe.drop:
        if entry not in matched and not unknown_patterns(Recipe(drop=(entry,)), [], channels):
            dormant.append(entry)
    return dormant


def _shortest_patterns(dropped: set[Column], offered: Sequence[Column]) -> list[str]:
    """Name a whole type as a type where possible, so that the choice carries over to other channels."""
    patterns = []
    unnamed = set(dropped)
    for key in _KEYS_BROADEST_FIRST:
        groups = defaultdict(set)
        for column in offered:
            groups[getattr(column, key)].add(column)
        for pattern, members in groups.items():
            if members <= dropped and members & unnamed:
                patterns.append(pattern)
                unnamed -= members
    return patterns
