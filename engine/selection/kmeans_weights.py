"""Weight features by k-means clustering."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.cluster import KMeans

from engine.support.arrays import Array, ratio


class KMeansWeights(TransformerMixin, BaseEstimator):
    """Apply Güneş's weighting: multiply each feature by its mean over the mean of its cluster centres.

    A feature has the same weight in every epoch, as weights by stage would need the label being predicted.
    """

    def __init__(self, random_state: int = 0) -> None:
        self.random_state = random_state

    def fit(self, X: Array, y: Array, groups: object = None) -> Self:
        centres = KMeans(len(np.unique(y)), n_init=1, random_state=self.random_state).fit(X).cluster_centers_
        self.weights_ = np.nan_to_num(ratio(np.abs(X).mean(axis=0), np.abs(centres).mean(axis=0)), nan=1.0)
        return self

    def transform(self, X: Array) -> Array:
        return X * self.weights_
