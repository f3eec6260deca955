"""Define the estimator that transforms and then normalises each feature."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from engine.features.transforms import apply_transform
from engine.support.arrays import Array, column_quantiles, subsample

SCALINGS = {
    "none": "None",
    "range": "Divide by the range (eq. 24)",
    "min-max": "Min-max",
    "z-score": "Z-score",
    "quantile": "Quantile (uniform)",
}
_QUANTILE_LEVELS = np.linspace(0, 1, 101)
_MAX_ROWS_FOR_QUANTILES = 20_000


class Scaler(TransformerMixin, BaseEstimator):
    """Apply a transform and then a scaling, both with limits that are learned from the training rows."""

    def __init__(self, transform_name: str = "none", scaling: str = "z-score") -> None:
        self.transform_name = transform_name
        self.scaling = scaling

    def fit(self, X: Array, y: object = None) -> Self:
        self.low_ = X.min(axis=0)
        self.high_ = X.max(axis=0)
        values = apply_transform(X, self.transform_name, self.low_, self.high_)
        self.centre_ = np.zeros(X.shape[1])
        extent = np.ones(X.shape[1])
        if self.scaling == "z-score":
            self.centre_ = values.mean(axis=0, dtype=float)
            centred = values - self.centre_.astype(values.dtype)
            extent = np.sqrt(np.einsum("ij,ij->j", centred, centred, dtype=float) / len(X))
        elif self.scaling == "quantile":
            rows = subsample(len(X), _MAX_ROWS_FOR_QUANTILES)
            self.quantiles_ = column_quantiles(values[rows], list(_QUANTILE_LEVELS))
        elif self.scaling != "none":
            extent = np.ptp(values, axis=0)
            if self.scaling == "min-max":
                self.centre_ = values.min(axis=0)
        self.extent_ = np.where((self.high_ > self.low_) & (extent > 0), extent, 1)
        return self

    def transform(self, X: Array) -> Array:
        values = apply_transform(X, self.transform_name, self.low_, self.high_)
        if self.scaling == "quantile":
            ranks = []
            for column, quantiles in zip(values.T, self.quantiles_.T, strict=True):
                ranks.append(np.interp(column, quantiles, _QUANTILE_LEVELS))
            return np.column_stack(ranks).astype(np.float32)
        scaled = np.subtract(values, self.centre_, dtype=np.float32)
        scaled /= self.extent_.astype(np.float32)
        return scaled
