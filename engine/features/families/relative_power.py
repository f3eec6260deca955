"""The share of power in ten narrow bands, and the slow-wave indices."""

import numpy as np

from engine.features.family import Bands, Epochs, Family, Feature, band_features, band_powers, shares
from engine.support.arrays import Array

_SUB_BANDS: Bands = {
    "delta1": ("delta 1", 0.5, 2),
    "delta2": ("delta 2", 2, 4),
    "theta1": ("theta 1", 4, 6),
    "theta2": ("theta 2", 6, 8),
    "alpha1": ("alpha 1", 8, 10),
    "alpha2": ("alpha 2", 10, 12),
    "sigma1": ("sigma 1", 12, 14),
    "sigma2": ("sigma 2", 14, 16),
    "beta1": ("beta 1", 16, 25),
    "beta2": ("beta 2", 25, 35),
}
_FEATURES = [
    *band_features(_SUB_BANDS, "relative", "relative {} power", "share"),
    *(
        Feature(f"{band}_index", f"{band.capitalize()} slow-wave index", "ratio", "index", 12)
        for band in ("delta", "theta", "alpha")
    ),
]


def _compute(epochs: Epochs) -> Array:
    """(epochs, 13): ten shares, then delta, theta and alpha each over the sum of the other two."""
    power = band_powers(*epochs.welch(int(4 * epochs.rate)), _SUB_BANDS)
    slow = power[:, 0:6:2] + power[:, 1:6:2]
    return np.c_[shares(power), slow / (slow.sum(axis=1, keepdims=True) - slow)]


FAMILY = Family(
    "relative_power",
    1,
    "Relative power",
    "The share of power in ten narrow bands, and how delta, theta and alpha each compare with the other two.",
    "Khalighi 2013",
    {"relative": "Relative sub-band power", "index": "Slow-wave indices"},
    lambda kind: _FEATURES,
    _compute,
)
