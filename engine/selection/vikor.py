"""Choose how many of the ranked features to keep by VIKOR, a multi-criteria method."""

import numpy as np

from engine.support.arrays import Array

_CRITERION_WEIGHTS = np.array([0.7, 0.3])
"""These are the weights of the error and of the number of features."""
_GROUP_UTILITY_WEIGHT = 0.5


def _min_max_scale(values: Array) -> Array:
    extent = np.ptp(values, axis=0)
    return (values - values.min(axis=0)) / np.where(extent > 0, extent, 1)


def vikor_count(errors: Array) -> int:
    """Return the count that best trades error against size, given the errors with 1, 2, ... features."""
    regrets = _CRITERION_WEIGHTS * _min_max_scale(np.c_[errors, np.arange(len(errors))])
    total_regret = _min_max_scale(regrets.sum(axis=1))
    worst_regret = _min_max_scale(regrets.max(axis=1))
    compromise = _GROUP_UTILITY_WEIGHT * total_regret + (1 - _GROUP_UTILITY_WEIGHT) * worst_regret
    return int(compromise.argmin()) + 1
