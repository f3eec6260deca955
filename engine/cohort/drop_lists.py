"""Keeping and dropping features, written into a recipe as briefly as possible."""

from collections import defaultdict
from collections.abc import Sequence
from operator import attrgetter

from engine.cohort.inputs import is_kept
from engine.domain.recipe import Recipe
from engine.features.columns import Column


def is_channel_entry(entry: str) -> bool:
    return entry.endswith("/")


def drop_list(
    recipe: Recipe, columns: Sequence[Column], changed: Sequence[Column], *, keep: bool
) -> list[str]:
    """The recipe's `drop`, for an empty `keep`, once `changed` among `columns` are kept or dropped.

    A whole type is named as a type, so that the choice carries over to other channels.
    """
    channels = [entry for entry in recipe.drop if is_channel_entry(entry)]
    by_feature = recipe.changed(drop=[entry for entry in recipe.drop if entry not in channels])
    offered = [column for column in columns if column.patterns.isdisjoint(channels)]
    dropped = {column for column in offered if not is_kept(column, by_feature)}
    dropped = dropped - set(changed) if keep else dropped | (set(changed) & set(offered))
    entries = []
    remaining = set(dropped)
    for name_of in map(attrgetter, ("type_key", "feature_key", "key")):
        groups = defaultdict(set)
        for column in offered:
            groups[name_of(column)].add(column)
        for name, members in groups.items():
            if members <= dropped and members & remaining:
                entries.append(name)
                remaining -= members
    return channels + entries
