"""Bootstrap over people, with each resample held as weights so that all are computed at once."""

import numpy as np
from scipy import stats

from engine.support.arrays import Array

_MIN_RESAMPLES = 500
_MAX_RESAMPLES = 2000
_TARGET_DRAWS = 500_000


def bootstrap_weights(strata: Array) -> Array:
    """Return how often each person is drawn, (resamples, people). Draws are seeded, and within `strata`."""
    n_people = len(strata)
    n_resamples = int(np.clip(_TARGET_DRAWS // n_people, _MIN_RESAMPLES, _MAX_RESAMPLES))
    rng = np.random.default_rng(0)
    draws = []
    for stratum in np.unique(strata):
        members = np.flatnonzero(strata == stratum)
        draws.append(members[rng.integers(len(members), size=(n_resamples, len(members)))])
    cells = (np.hstack(draws) + n_people * np.arange(n_resamples)[:, None]).ravel()
    counts = np.bincount(cells, minlength=n_resamples * n_people)
    return counts.reshape(n_resamples, n_people).astype(np.float32)


def percentile_interval(resampled: Array, n_people: int) -> Array:
    """Return the expanded 95 % percentile interval (Hesterberg 2015) over the first axis, (2, ...).

    The plain percentile interval is too narrow for few people.
    """
    tail = stats.norm.cdf(np.sqrt(n_people / (n_people - 1)) * stats.t.ppf(0.025, n_people - 1))
    return np.nanquantile(resampled, [tail, 1 - tail], axis=0)
