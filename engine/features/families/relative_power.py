"""Compute the share of power in ten narrow bands, and the slow-wave indices."""

import numpy as np

from engine.features.family import Epochs, Family, Feature, band_features
from engine.features.spectra import Bands, band_powers, shares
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
INDEX_MEANINGS = {
    "delta": "Delta power against theta and alpha together; high in N3.",
    "theta": "Theta power against delta and alpha together; high in N1 and REM.",
    "alpha": "Alpha power against delta and theta together; high in relaxed wake.",
}


def _features(kind: str) -> list[Feature]:
    meaning = "The share of the power that lies at {band}, the range of {contents}."
    features = band_features(_SUB_BANDS, "relative", "relative {} power", "share", meaning, "unit")
    for band, meaning in INDEX_MEANINGS.items():
        label = f"{band.capitalize()} slow-wave index"
        features.append(
            Feature(f"{band}_index", label, "ratio", meaning, type="index", value_range="positive", top_hz=12)
        )
    return features


def _compute(epochs: Epochs) -> Array:
    """Return (epochs, 13): ten shares, and then delta, theta and alpha each over the sum of the other two."""
    power = band_powers(*epochs.welch(int(4 * epochs.rate)), _SUB_BANDS)
    delta_theta_alpha = power[:, 0:6:2] + power[:, 1:6:2]
    other_two = delta_theta_alpha.sum(axis=1, keepdims=True) - delta_theta_alpha
    return np.c_[shares(power), delta_theta_alpha / other_two]


FAMILY = Family(
    name="relative_power",
    version=1,
    label="Relative power",
    meaning="The share of power in ten narrow bands, and how delta, theta and alpha each compare with "
    "the other two.",
    source="Khalighi 2013",
    types={"relative": "Relative sub-band power", "index": "Slow-wave indices"},
    features=_features,
    compute=_compute,
)
