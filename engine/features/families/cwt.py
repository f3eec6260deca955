"""Entropy by band of continuous wavelet coefficients, computed by filtering in the frequency domain."""

from functools import cache

import numpy as np
import pywt
from scipy import fft

from engine.features.families.band_entropy import SEVEN_BANDS, coefficient_entropy
from engine.features.family import BRAIN, Epochs, Family, Feature, band_features
from engine.support.arrays import Array

_WAVELETS = {"rbio": "rbio3.3", "db": "db20", "gaus": "gaus1"}
_SCALES_A_BAND = 3


@cache
def _response_curve(name: str) -> tuple[Array, Array]:
    """The magnitude response of a wavelet's sampled shape, as two (points,) arrays.

    They are frequency as a multiple of the peak's, and gain as a share of the peak's.
    """
    curves = pywt.DiscreteContinuousWavelet(name).wavefun(level=8)
    shape = curves[0] if len(curves) == 2 else curves[-2]  # continuous wavelets have no scaling function
    magnitude = np.abs(fft.rfft(shape, 2**18))
    return np.arange(len(magnitude)) / np.argmax(magnitude), magnitude / magnitude.max()


@cache
def _filters(name: str, samples: int, rate: float) -> Array:
    """Gains, (bands, scales, frequencies). Unit gain at the centre leaves coefficients in µV."""
    frequencies = fft.rfftfreq(samples, 1 / rate)
    centres = [np.geomspace(low, high, 2 * _SCALES_A_BAND + 1)[1::2] for _, low, high in SEVEN_BANDS.values()]
    return np.interp(frequencies / np.array(centres)[..., None], *_response_curve(name)).astype(np.float32)


def _entropies(epochs: Epochs, wavelets: list[str], *, renyi: bool) -> Array:
    """(epochs, wavelets × 7) in bits: the seven bands of each wavelet in turn."""
    samples = epochs.data.shape[1]
    spectra = fft.rfft(epochs.data.astype(np.float32))[:, None]
    columns = []
    for name in wavelets:
        for band in _filters(name, samples, epochs.rate):
            coefficients = fft.irfft(spectra * band, samples)
            columns.append(coefficient_entropy(coefficients, renyi=renyi))
    return np.column_stack(columns)


def _shannon_features(kind: str) -> list[Feature]:
    features = []
    for key, name in _WAVELETS.items():
        features += band_features(SEVEN_BANDS, key, f"{{}} wavelet entropy, {name}", "bit")
    return features


SHANNON = Family(
    "cwt_entropy",
    1,
    "Wavelet entropy (CWT)",
    "How varied the activity in seven bands is, seen through three wavelet shapes.",
    "Boostani 2016, after Fraiwan 2010",
    {key: f"CWT entropy, {name}" for key, name in _WAVELETS.items()},
    _shannon_features,
    lambda epochs: _entropies(epochs, list(_WAVELETS.values()), renyi=False),
    kinds=BRAIN,
    cost=1.2,
)
RENYI = Family(
    "cwt_renyi",
    1,
    "Wavelet Rényi entropy (CWT)",
    "How varied the activity in seven bands is, with more weight on its usual level than on rare peaks.",
    "Boostani 2016, after Fraiwan 2012",
    {"renyi": "CWT Rényi entropy"},
    lambda kind: band_features(SEVEN_BANDS, "renyi", "{} Rényi entropy, CWT", "bit"),
    lambda epochs: _entropies(epochs, ["db20"], renyi=True),
    kinds=BRAIN,
    cost=0.4,
)
