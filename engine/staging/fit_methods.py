"""Decide which way a recipe is fitted. Cross-validation, training and the time estimates all ask here.

Fitting from sufficient statistics skips most of `Pipeline.fit`, so it is used only when every field of the
recipe is on an allow-list. A field that is added to the recipe takes the general path until it is listed.
"""

from collections.abc import Mapping
from enum import Enum, auto
from typing import Any

from pydantic import BaseModel

from engine.domain.recipe import Recipe
from engine.selection.inner_folds import INNER_FOLDS

MAX_NIGHTS_IN_MEMORY = 100
_MIN_PEOPLE_TO_STREAM = 2 * INNER_FOLDS


class FitMethod(Enum):
    ROWS = auto()
    """This is the general path, which fits every step on the training rows."""
    LDA_IN_MEMORY = auto()
    """LDA is fitted from each person's sufficient statistics, with all the rows in memory."""
    STREAMED_LDA = auto()
    """LDA is fitted from sufficient statistics that are summed night by night."""
    STREAMED_ENSEMBLE = auto()
    """The ensemble's first LDA is streamed likewise, and its later steps learn from a sample of nights."""

    @property
    def is_streamed(self) -> bool:
        return self in (FitMethod.STREAMED_LDA, FitMethod.STREAMED_ENSEMBLE)


def _any_value(*fields: str) -> dict[str, None]:
    return dict.fromkeys(fields)


# In an allow-list, a field maps to the set of its allowed values, to None for any value, or to the
# allow-list of its own fields.
_LINEAR_RECIPE: dict[str, Any] = {
    # These decide the rows and columns, before anything is fitted.
    **_any_value("name", "task", "channels", "families", "keep", "drop", "feature_transforms"),
    "cohort": _any_value("source", "people", "without", "where", "within", "epoch_seconds"),
    "preprocessing": _any_value(
        "band_hz", "emg_band_hz", "order", "mains_hz", "noise_snr_db", "emd_backend", "baseline_minute"
    ),
    "context": _any_value("night_scaling", "smoothing", "shifts", "time_of_night"),
    # LDA is unchanged by shifting and scaling its features, so these steps can be skipped.
    "transform": {"none"},
    "scaling": {"none", "range", "min-max", "z-score"},
    "selector": {
        "name": {"none"},
        "prune": {False},
        **_any_value("count", "whole", "tolerance", "vikor", "scored_by"),
    },
    "balance": {False},
    "hmm": {False},
    # The statistics are subtracted for whole people, so a fold must not split a person.
    "protocol": {
        "name": {"loso", "grouped-k-fold", "transfer", "set-aside"},
        **_any_value("folds", "by", "test"),
    },
    **_any_value("with_starter", "seed"),
}
_LDA_RECIPE = _LINEAR_RECIPE | {
    "classifier": {"name": {"lda"}, "options": _any_value("shrinkage")},
    "calibrate": None,
}
_ENSEMBLE_RECIPE = _LINEAR_RECIPE | {
    "classifier": {"name": {"ensemble"}, "options": _any_value("rounds")},
    "calibrate": {False},
}


def _is_allowed(value: Any, allowed: Mapping[str, Any] | set[Any] | None) -> bool:
    if isinstance(allowed, Mapping):
        fields = dict(value)
        return all(name in allowed and _is_allowed(fields[name], allowed[name]) for name in fields)
    if isinstance(value, BaseModel):  # Its fields must be listed one by one.
        return False
    return allowed is None or value in allowed


def is_plain_lda(recipe: Recipe) -> bool:
    """Return whether sufficient statistics give each fold exactly the LDA that refitting would."""
    return _is_allowed(recipe, _LDA_RECIPE)


def choose_fit_method(recipe: Recipe, n_nights: int, n_people: int) -> FitMethod:
    is_large = n_nights > MAX_NIGHTS_IN_MEMORY and n_people >= _MIN_PEOPLE_TO_STREAM
    if is_plain_lda(recipe):
        return FitMethod.STREAMED_LDA if is_large else FitMethod.LDA_IN_MEMORY
    if is_large and _is_allowed(recipe, _ENSEMBLE_RECIPE):
        return FitMethod.STREAMED_ENSEMBLE
    return FitMethod.ROWS
