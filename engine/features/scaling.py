"""Khalighi's transforms (Table V) and normalisations."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from engine.support.arrays import Array, column_quantiles, subsample

_MARGIN = 1e-3
_ABOVE_ZERO = {"unit": 1e-4, "count": 0.5, "positive": 1e-6, "any": 0}


@dataclass(frozen=True)
class Transform:
    label: str
    function: Callable[[Array], Array]
    domain: str
    """What the input is first moved into: "any", "non-negative", "positive" or "unit" for [0, 1]."""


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
SCALINGS = {
    "none": "None",
    "range": "Divide by the range (eq. 24)",
    "min-max": "Min-max",
    "z-score": "Z-score",
    "quantile": "Quantile (uniform)",
}
_QUANTILE_LEVELS = np.linspace(0, 1, 101)


def apply_transform(values: Array, name: str, low: Array, high: Array) -> Array:
    """`low` and `high` are each column's known extremes; values beyond them are clipped to the domain."""
    transform = TRANSFORMS[name]
    extent = np.where(high > low, high - low, 1)
    if transform.domain == "unit":
        values = np.clip((values - low) / extent, 0, 1)
    elif transform.domain == "non-negative":
        values = np.maximum(values - np.minimum(low, 0), 0)
    elif transform.domain == "positive":
        values = np.maximum(values, low) + np.where(low > 0, 0, _MARGIN * extent - low)
    return transform.function(values)


def apply_fixed_transform(values: Array, name: str, domain: str) -> Array:
    """By a function that depends on no data, so that a value means the same in every night.

    Values outside the transform's domain are first moved into it, in order: from the whole line by
    x + √(x² + 1), which makes log x into asinh x, and from the positive numbers by x / (1 + x).
    """
    transform, values = TRANSFORMS[name], values.astype(float)
    if transform.domain == "any":
        return transform.function(values)
    values = np.exp(np.arcsinh(values)) if domain == "any" else np.maximum(values, 0)
    if transform.domain == "non-negative":
        return transform.function(values)
    if transform.domain == "unit" and domain == "unit":
        return transform.function(np.minimum(values, 1))
    values += _ABOVE_ZERO[domain]
    if name == "logit":
        return np.log(values)  # exactly the logit of x / (1 + x)
    return transform.function(values / (1 + values) if transform.domain == "unit" else values)


def apply_transform_within_night(values: Array, name: str) -> Array:
    """For one night's values, by their own extremes, as models of format 1 learned them."""
    low, high = column_quantiles(values.reshape(len(values), -1), [0, 1])
    return apply_transform(values, name, low, high)


class Scaler(TransformerMixin, BaseEstimator):
    """A transform, then a normalisation, both with limits learned from the training rows."""

    def __init__(self, transform_name: str = "none", scaling: str = "z-score") -> None:
        self.transform_name = transform_name
        self.scaling = scaling

    def fit(self, X: Array, y: object = None) -> Self:
        self.low_, self.high_ = X.min(axis=0), X.max(axis=0)
        values = apply_transform(X, self.transform_name, self.low_, self.high_)
        self.centre_, extent = np.zeros(X.shape[1]), np.ones(X.shape[1])
        if self.scaling == "z-score":
            self.centre_ = values.mean(axis=0, dtype=float)
            centred = values - self.centre_.astype(values.dtype)
            extent = np.sqrt(np.einsum("ij,ij->j", centred, centred, dtype=float) / len(X))
        elif self.scaling == "quantile":
            self.quantiles_ = column_quantiles(values[subsample(len(X), 20_000)], list(_QUANTILE_LEVELS))
        elif self.scaling != "none":
            extent = np.ptp(values, axis=0)
            if self.scaling == "min-max":
                self.centre_ = values.min(axis=0)
        self.extent_ = np.where((self.high_ > self.low_) & (extent > 0), extent, 1)
        return self

    def transform(self, X: Array) -> Array:
        values = apply_transform(X, self.transform_name, self.low_, self.high_)
        if self.scaling == "quantile":
            ranks = [
                np.interp(x, edges, _QUANTILE_LEVELS)
                for x, edges in zip(values.T, self.quantiles_.T, strict=True)
            ]
            return np.column_stack(ranks).astype(np.float32)
        scaled = np.subtract(values, self.centre_, dtype=np.float32)
        scaled /= self.extent_.astype(np.float32)
        return scaled
