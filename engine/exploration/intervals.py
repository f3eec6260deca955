"""Compute 95 % confidence intervals by inverting tests.

Each interval contains its estimate, and excludes zero exactly when its test gives p < `ALPHA`.
"""

import numpy as np
from scipy import optimize, special

from engine.support.arrays import Array

ALPHA = 0.05
"""This is the significance level of one test, and the false discovery rate of many."""
# The root of the statistic has an SD of at most 1, so this is far enough to search for a limit.
_CHI_SEARCH_RANGE = 10


def t_margin(standard_error: Array | float, degrees_of_freedom: Array | float) -> Array:
    """Return half the width of Student's t interval."""
    return np.asarray(special.stdtrit(degrees_of_freedom, 1 - ALPHA / 2) * standard_error)


def spearman_interval(rho: float, n_people: int) -> tuple[float, float]:
    """Return the correlations from which the observed `rho` is not too far, on Fisher's z scale.

    At a true correlation of 0, the distance allowed is the t-test's critical value. At a true correlation
    r it is sqrt(1 + r² / 2) times that, as the standard error of a rank correlation's z grows with r.
    """
    critical_z = float(np.arcsinh(t_margin(1 / np.sqrt(n_people - 2), n_people - 2)))
    # A perfect correlation has an infinite z, so it counts as halfway to that of one swapped pair.
    largest_rho = 1 - 6 / (n_people**3 - n_people)
    observed_z = float(np.arctanh(np.clip(rho, -largest_rho, largest_rho)))

    def excess(z: float) -> float:
        return float(abs(z - observed_z) - critical_z * np.sqrt(1 + np.tanh(z) ** 2 / 2))

    low = np.tanh(optimize.brentq(excess, observed_z - 2 * critical_z, observed_z))
    high = np.tanh(optimize.brentq(excess, observed_z, observed_z + 2 * critical_z))
    return min(float(low), rho), max(float(high), rho)


def rank_effect_interval(effect: float, scale: int, degrees_of_freedom: int) -> tuple[float, float]:
    """Return the interval of epsilon squared or Kendall's W, whose test statistic is `effect * scale`.

    The statistic is taken as noncentral chi-squared, with the true effect times `scale` as its signal, and
    the share of the variance that the effect leaves as its noise. A true effect is rejected if the
    statistic's root lies too far from the signal's root, on either side. At an effect of 0 there is only
    one side, so this is the usual test.
    """
    observed = np.sqrt(effect * scale)

    def excess_p(root: float) -> float:
        distance = abs(observed - root)
        ends = np.array([max(root - distance, 0), root + distance])
        variance = max(scale - root**2, 1) / scale
        below, above = special.chndtr(ends**2 / variance, degrees_of_freedom, root**2 / variance)
        return float(1 - (above - below) - ALPHA)

    low = 0.0
    if excess_p(0) < 0:
        low = optimize.brentq(excess_p, 0, observed)
    high = optimize.brentq(excess_p, observed, observed + _CHI_SEARCH_RANGE + np.sqrt(degrees_of_freedom))
    return float(low**2 / scale), min(float(high**2 / scale), 1.0)
