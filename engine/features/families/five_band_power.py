"""The share of power in five broad bands up to 24 Hz."""

from engine.features.families.band_power import BROAD
from engine.features.family import BRAIN, Bands, Epochs, Family, band_features, band_powers, shares
from engine.support.arrays import Array

_BANDS: Bands = BROAD | {"beta": ("beta", 16, 24)}


def _compute(epochs: Epochs) -> Array:
    """(epochs, 5), each row summing to one, from Welch's spectrum with 4 s windows."""
    return shares(band_powers(*epochs.welch(int(4 * epochs.rate)), _BANDS))


FAMILY = Family(
    "five_band_power",
    1,
    "Five-band power",
    "How power up to 24 Hz divides among delta, theta, alpha, sigma and beta.",
    "Cic 2019",
    {"share": "Five-band share"},
    lambda kind: band_features(_BANDS, "share", "{} share", "share"),
    _compute,
    kinds=BRAIN,
)
