"""Define Khalighi's transforms (Table V), which make a feature's distribution closer to normal."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from engine.features.family import ValueRange
from engine.support.arrays import Array, column_quantiles

_MARGIN = 1e-3
_OFFSET_FROM_ZERO: dict[ValueRange, float] = {"unit": 1e-4, "count": 0.5, "positive": 1e-6, "any": 0}


@dataclass(frozen=True)
class Transform:
    """A transform is a function that makes the distribution of a feature's values closer to normal."""

    label: str
    function: Callable[[Array], Array]
    domain: Literal["any", "non-negative", "positive", "unit"]
    """These are the values for which the function is defined, where "unit" means [0, 1]."""


TRANSFORMS = {
    "none": Transform("None", lambda x: x, "any"),
    "inverse-sqrt": Transform("1/√x", lambda x: 1 / np.sqrt(x), "positive"),
    "cbrt": Transform("∛x", np.cbrt, "any"),
    "sqrt": Transform("√x", np.sqrt, "non-negative"),
    "log": Transform("log x", np.log, "positive"),
    "log1p": Transform("log(1 + x)", np.log1p, "non-negative"),
    "arcsin-sqrt": Transform("arcsin √x", lambda x: np.arcsin(np.sqrt(x)), "unit"),
    "logit": Transform("log(x / (1 − x))", lambda x: np.log((x + _MARGIN) / (1 - x + _MARGIN)), "unit"),
}


def apply_transform(values: Array, name: str, low: Array, high: Array) -> Array:
    """Move (rows, columns) into a transform's domain by each column's known extremes, and transform them.

    Values beyond the extremes `low` and `high` are clipped to the domain.
    """
    transform = TRANSFORMS[name]
    extent = np.where(high > low, high - low, 1)
    if transform.domain == "unit":
        values = np.clip((values - low) / extent, 0, 1)
    elif transform.domain == "non-negative":
        values = np.maximum(values - np.minimum(low, 0), 0)
    elif transform.domain == "positive":
        values = np.maximum(values, low) + np.where(low > 0, 0, _MARGIN * extent - low)
    return transform.function(values)


def apply_fixed_transform(values: Array, name: str, value_range: ValueRange) -> Array:
    """Transform a feature by a function that depends on no data, so that all nights are treated alike.

    Values outside the transform's domain are first moved into it, keeping their order: from the whole line by
    x + √(x² + 1), which makes log x into asinh x, and from the positive numbers by x / (1 + x).
    """
    transform = TRANSFORMS[name]
    values = values.astype(float)
    if transform.domain == "any":
        return transform.function(values)
    values = np.exp(np.arcsinh(values)) if value_range == "any" else np.maximum(values, 0)
    if transform.domain == "non-negative":
        return transform.function(values)
    if transform.domain == "unit" and value_range == "unit":
        return transform.function(np.minimum(values, 1))
    values += _OFFSET_FROM_ZERO[value_range]
    if name == "logit":
        return np.log(values)  # This is exactly the logit of x / (1 + x).
    if transform.domain == "unit":
        values = values / (1 + values)
    return transform.function(values)


def apply_transform_within_night(values: Array, name: str) -> Array:
    """Transform one night's values by their own extremes, as models of format 1 learned them."""
    low, high = column_quantiles(values.reshape(len(values), -1), [0, 1])
    return apply_transform(values, name, low, high)
