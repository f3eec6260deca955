import numpy as np

from engine.support.arrays import Array

_WEIGHTS, _GROUP_UTILITY = np.array([0.7, 0.3]), 0.5


def _from_best(values: Array) -> Array:
    """0 for the lowest value and 1 for the highest."""
    extent = np.ptp(values, axis=0)
    return (values - values.min(axis=0)) / np.where(extent > 0, extent, 1)


def vikor_count(errors: Array) -> int:
    """The compromise between accuracy and few features, given the error with 1, 2, ... features."""
    regret = _WEIGHTS * _from_best(np.c_[errors, np.arange(len(errors))])
    compromise = _GROUP_UTILITY * _from_best(regret.sum(axis=1)) + (1 - _GROUP_UTILITY) * _from_best(
        regret.max(axis=1)
    )
    return int(compromise.argmin()) + 1
