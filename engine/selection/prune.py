"""Remove features that nearly duplicate another."""

import numpy as np
from scipy.spatial.distance import pdist, squareform

from engine.support.arrays import Array, subsample

_MAX_DUPLICATE_DISTANCE = 1e-4
"""Two features are duplicates within this mean absolute difference, with each scaled to [0, 1]."""
_SCREENING_ROWS = 200


def distinct_columns(X: Array, costs: Array) -> Array:
    """Return the indices of the columns that remain when each set of duplicates keeps only its cheapest."""
    extent = np.ptp(X, axis=0)
    scaled = (X - X.min(axis=0)) / np.where(extent > 0, extent, 1)
    sample = scaled[subsample(len(X), _SCREENING_ROWS)]
    may_duplicate = squareform(pdist(sample.T, "cityblock")) / len(sample) < 10 * _MAX_DUPLICATE_DISTANCE
    is_distinct = np.zeros(X.shape[1], bool)
    for column in np.argsort(costs, kind="stable"):
        values = scaled[:, column]
        # The limit also follows the spread, or any two features that outliers squash flat would match.
        spread = np.abs(values - np.median(values)).mean()
        limit = min(_MAX_DUPLICATE_DISTANCE, 0.01 * spread + 1e-12)
        others = np.flatnonzero(may_duplicate[column] & is_distinct)
        is_distinct[column] = not any(np.abs(values - scaled[:, other]).mean() < limit for other in others)
    return np.flatnonzero(is_distinct)
