"""Compute the share of power in five broad bands up to 24 Hz."""

from engine.features.families.band_power import BROAD_BANDS
from engine.features.family import EEG_AND_EOG, Epochs, Family, band_features
from engine.features.spectra import Bands, band_powers, shares
from engine.support.arrays import Array

_BANDS: Bands = BROAD_BANDS | {"beta": ("beta", 16, 24)}
_MEANING = "The share of the power up to 24 Hz that lies at {band}, the range of {contents}."


def _compute(epochs: Epochs) -> Array:
    """Return (epochs, 5) with rows that sum to 1, from Welch's spectrum with 4 s windows."""
    return shares(band_powers(*epochs.welch(int(4 * epochs.rate)), _BANDS))


FAMILY = Family(
    name="five_band_power",
    version=1,
    label="Five-band power",
    meaning="How power up to 24 Hz divides among delta, theta, alpha, sigma and beta.",
    source="Cic 2019",
    types={"share": "Five-band share"},
    features=lambda kind: band_features(_BANDS, "share", "{} share", "share", _MEANING, "unit"),
    compute=_compute,
    kinds=EEG_AND_EOG,
)
