"""Define the sizes beyond which a recipe would exhaust a server's memory or never end.

They are checked when work starts and not when a recipe is read, so that a stored recipe always opens.
"""

from engine.domain.channel_kinds import EEG, staging_kinds
from engine.domain.feature_settings import FULL_CONTEXT
from engine.domain.recipe import Recipe
from engine.features.columns import Column
from engine.features.families import resolve_families
from engine.recordings.limits import MAX_CHANNELS
from engine.support.errors import InputError

MAX_RECIPE_MB = 1
MAX_CONTEXT_COLUMNS = 8000
MAX_EPOCH_FOLDS = 1000
MAX_NOTCHES = 10
MAX_OPTIONS = {
    "trees": 10_000,
    "rounds": 10_000,
    "leaves": 10_000,
    "landmarks": 10_000,
    "neighbours": 10_000,
    "first_layer": 5000,
    "second_layer": 5000,
    "components": 1000,
    "starts": 1000,
    "optimisations": 1000,
}


class LimitError(InputError):
    """The recipe is valid, but too large to run."""


def check_limits(recipe: Recipe) -> None:
    """Raise a `LimitError` that names the recipe, the field and its limit, if the recipe exceeds one."""
    source = f"Recipe {recipe.name}"
    sizes = [
        ("the number of channels", len(recipe.channels), MAX_CHANNELS),
        ("the length of preprocessing.mains_hz", len(recipe.preprocessing.mains_hz), MAX_NOTCHES),
    ]
    if recipe.protocol.name == "epoch-k-fold":  # other protocols have at most one fold for each person
        sizes.append(("protocol.folds", recipe.protocol.folds, MAX_EPOCH_FOLDS))
    for option, value in recipe.classifier.options.items():
        if option in MAX_OPTIONS and isinstance(value, int):
            sizes.append((f"the classifier's option {option}", value, MAX_OPTIONS[option]))
    for description, size, limit in sizes:
        if size > limit:
            raise LimitError(source, f"{description} is {size:,}, and the limit is {limit:,}", "Lower it.")
    _check_context(recipe, source)


def _check_context(recipe: Recipe, source: str) -> None:
    """Limit the columns that context adds. The presets' context is allowed with any number of features."""
    shifts = len(recipe.context.shifts)
    widths = len(recipe.context.smoothing)
    if shifts <= len(FULL_CONTEXT.shifts) and widths <= len(FULL_CONTEXT.smoothing):
        return
    features = [_feature_count(recipe, channel) for channel in recipe.channels or ("EEG",)]
    added = {
        f"{shifts:,} shifts": shifts * features[0],
        f"{widths:,} smoothing widths": widths * sum(features),
    }
    if sum(added.values()) > MAX_CONTEXT_COLUMNS:
        parts = " and ".join(part for part, columns in added.items() if columns)
        raise LimitError(
            source,
            f"its context of {parts} adds about "
            f"{sum(added.values()):,} columns, and the limit is {MAX_CONTEXT_COLUMNS:,}",
            "Use fewer shifts or smoothing widths, or keep fewer features.",
        )


def _feature_count(recipe: Recipe, channel: str) -> int:
    """Count a channel's features from the recipe alone, as if its patterns applied to every channel."""
    named_kinds = [kind for kind in staging_kinds() if kind != EEG.name and kind in channel]
    kind = named_kinds[0] if named_kinds else EEG.name
    keep = {pattern.rpartition("/")[2] for pattern in recipe.keep}
    drop = {pattern.rpartition("/")[2] for pattern in recipe.drop}
    keeps_all = not keep or "" in keep
    count = 0
    for family in resolve_families(recipe.families):
        if kind not in family.kinds:
            continue
        for feature in family.features(kind):
            patterns = Column((channel,), kind, family, feature).patterns
            if (keeps_all or patterns & keep) and not patterns & drop:
                count += 1
    return count
