"""Compute the entropy by band of continuous wavelet coefficients, by filtering in the frequency domain."""

from functools import cache, lru_cache

import numpy as np
import pywt
from scipy import fft

from engine.features.families.band_entropy import SEVEN_BANDS, coefficient_entropy, entropy_features
from engine.features.family import EEG_AND_EOG, Epochs, Family, Feature
from engine.support.arrays import Array

_WAVELETS = {"rbio": "rbio3.3", "db": "db20", "gaus": "gaus1"}
_WAVELET_DESCRIPTIONS = {
    "rbio": "a short, sharp wavelet",
    "db": "a long wavelet like a spindle",
    "gaus": "a wavelet of a single swing",
}
_SCALES_PER_BAND = 3
_RENYI_FEATURES = entropy_features(
    "renyi",
    "{} Rényi entropy, CWT",
    "How varied the usual wavelet activity at {band} is, the range of {contents}.",
)


@cache
def _magnitude_response(wavelet: str) -> tuple[Array, Array]:
    """Return a wavelet's frequencies as multiples of its peak's, and its gains as shares of the peak's."""
    curves = pywt.DiscreteContinuousWavelet(wavelet).wavefun(level=8)
    shape = curves[0] if len(curves) == 2 else curves[-2]  # Continuous wavelets have no scaling function.
    magnitude = np.abs(fft.rfft(shape, 2**18))
    return np.arange(len(magnitude)) / np.argmax(magnitude), magnitude / magnitude.max()


@lru_cache(maxsize=64)
def _filter_gains(wavelet: str, samples: int, rate: float) -> Array:
    """Return (bands, scales, frequencies). A gain of 1 at the centre leaves the coefficients in µV."""
    frequencies = fft.rfftfreq(samples, 1 / rate)
    centres = []
    for _, low, high in SEVEN_BANDS.values():
        centres.append(np.geomspace(low, high, 2 * _SCALES_PER_BAND + 1)[1::2])
    relative_frequencies = frequencies / np.array(centres)[..., None]
    return np.interp(relative_frequencies, *_magnitude_response(wavelet)).astype(np.float32)


def _entropies(epochs: Epochs, wavelets: list[str], *, renyi: bool) -> Array:
    """Return (epochs, wavelets × 7) in bits, with the seven bands of each wavelet in turn."""
    samples = epochs.data.shape[1]
    spectra = fft.rfft(epochs.data.astype(np.float32))[:, None]
    columns = []
    for wavelet in wavelets:
        for gains in _filter_gains(wavelet, samples, epochs.rate):
            coefficients = fft.irfft(spectra * gains, samples)
            columns.append(coefficient_entropy(coefficients, renyi=renyi))
    return np.column_stack(columns)


def _shannon_features(kind: str) -> list[Feature]:
    features = []
    for key, wavelet in _WAVELETS.items():
        meaning = f"How varied the activity at {{band}} is, seen through {_WAVELET_DESCRIPTIONS[key]}."
        features += entropy_features(key, f"{{}} wavelet entropy, {wavelet}", meaning)
    return features


SHANNON = Family(
    name="cwt_entropy",
    version=1,
    label="Wavelet entropy (CWT)",
    meaning="How varied the activity in seven bands is, seen through three wavelet shapes.",
    source="Boostani 2016, after Fraiwan 2010",
    types={key: f"CWT entropy, {wavelet}" for key, wavelet in _WAVELETS.items()},
    features=_shannon_features,
    compute=lambda epochs: _entropies(epochs, list(_WAVELETS.values()), renyi=False),
    kinds=EEG_AND_EOG,
    cost=1.2,
)
RENYI = Family(
    name="cwt_renyi",
    version=1,
    label="Wavelet Rényi entropy (CWT)",
    meaning="How varied the activity in seven bands is, with more weight on its usual level than on "
    "rare peaks.",
    source="Boostani 2016, after Fraiwan 2012",
    types={"renyi": "CWT Rényi entropy"},
    features=lambda kind: _RENYI_FEATURES,
    compute=lambda epochs: _entropies(epochs, ["db20"], renyi=True),
    kinds=EEG_AND_EOG,
    cost=0.4,
)
