import numpy as np
from scipy.spatial.distance import pdist, squareform

from engine.support.arrays import Array, subsample

_NEAR_IDENTICAL = 1e-4  # mean L1 distance, with each feature scaled to [0, 1]


def without_twins(X: Array, costs: Array) -> Array:
    """The columns that remain when, of each group of near-identical ones, only the cheapest is kept."""
    extent = np.ptp(X, axis=0)
    scaled = (X - X.min(axis=0)) / np.where(extent > 0, extent, 1)
    sample = scaled[subsample(len(X), 200)]
    suspects = squareform(pdist(sample.T, "cityblock")) / len(sample) < 10 * _NEAR_IDENTICAL
    kept = np.zeros(X.shape[1], bool)
    for at in np.argsort(costs, kind="stable"):
        # Relative to its own spread too, or any two features that outliers squash flat would be twins.
        limit = min(_NEAR_IDENTICAL, 0.01 * np.abs(scaled[:, at] - np.median(scaled[:, at])).mean() + 1e-12)
        rivals = np.flatnonzero(suspects[at] & kept)
        kept[at] = not any(np.abs(scaled[:, at] - scaled[:, rival]).mean() < limit for rival in rivals)
    return np.flatnonzero(kept)
