"""Compute entropy by band of the Choi-Williams time-frequency distribution."""

import math
from functools import cache

import numpy as np
from scipy.signal import hilbert

from engine.features.families.band_entropy import SEVEN_BANDS, coefficient_entropy, entropy_features
from engine.features.family import EEG_AND_EOG, Epochs, Family
from engine.features.spectra import in_band
from engine.support.arrays import Array
from engine.support.compiled import kernel

SIGMA = 1.0
LAGS = 64
REACH = 32
"""The kernel smooths over this many samples on either side."""
STEP = 20
"""The distribution is evaluated at moments this many samples apart."""
FREQUENCIES = np.arange(0.5, 35, 0.25)
_FEATURES = entropy_features(
    "renyi",
    "{} Rényi entropy, Choi-Williams",
    "How varied the power at {band} is, in a sharp picture of time and frequency.",
)


@cache
def smoothing_weights() -> Array:
    """Return Choi and Williams's kernel, (LAGS, 2 × REACH + 1) by lag and time offset. Each row sums to 1."""
    lag = np.arange(LAGS)[:, None]
    offset = np.arange(-REACH, REACH + 1)
    weights = np.exp(-SIGMA * offset**2 / np.maximum(4 * lag**2, 1e-9))
    return weights / weights.sum(axis=1, keepdims=True)


@kernel
def _local_autocorrelation(real: Array, imaginary: Array, weights: Array, out: Array) -> None:
    """Fill `out`, (moments, 2 × LAGS), with the real parts and then the imaginary ones.

    The analytic signal must be padded by LAGS + REACH samples at both ends.
    """
    length = len(real) - 2 * LAGS
    product_real = np.empty(length, np.float32)
    product_imaginary = np.empty(length, np.float32)
    for lag in range(LAGS):
        later_real = real[LAGS + lag :]
        later_imaginary = imaginary[LAGS + lag :]
        earlier_real = real[LAGS - lag :]
        earlier_imaginary = imaginary[LAGS - lag :]
        for i in range(length):
            product_real[i] = later_real[i] * earlier_real[i] + later_imaginary[i] * earlier_imaginary[i]
            product_imaginary[i] = later_imaginary[i] * earlier_real[i] - later_real[i] * earlier_imaginary[i]
        for moment in range(len(out)):
            near_real = product_real[moment * STEP :]
            near_imaginary = product_imaginary[moment * STEP :]
            total_real = total_imaginary = np.float32(0)
            for i in range(2 * REACH + 1):
                total_real += weights[lag, i] * near_real[i]
                total_imaginary += weights[lag, i] * near_imaginary[i]
            out[moment, lag] = total_real
            out[moment, LAGS + lag] = total_imaginary


def distribution(data: Array, rate: float) -> Array:
    """Return the distribution of (epochs, samples) in µV, as (epochs, moments, FREQUENCIES) in µV².

    A steady sine peaks at its squared amplitude.
    """
    analytic = np.pad(hilbert(data), ((0, 0), (LAGS + REACH, LAGS + REACH)))
    moments = math.ceil(data.shape[1] / STEP)
    products = np.empty((len(data), moments, 2 * LAGS), np.float32)
    weights = smoothing_weights().astype(np.float32)
    for epoch, out in zip(analytic, products, strict=True):
        _local_autocorrelation(epoch.real.astype(np.float32), epoch.imag.astype(np.float32), weights, out)
    # Negative lags mirror positive ones, so every lag but zero counts twice.
    taper = np.hanning(2 * LAGS + 1)[LAGS:-1] * np.r_[1, np.full(LAGS - 1, 2)]
    phase = 4 * np.pi * np.outer(np.arange(LAGS), FREQUENCIES) / rate
    waves = np.r_[np.cos(phase), np.sin(phase)] * np.tile(taper / taper.sum(), 2)[:, None]
    return products @ waves.astype(np.float32)


def _compute(epochs: Epochs) -> Array:
    """Return (epochs, 7) in bits. The distribution can be negative, so its signed root stands for µV."""
    power = distribution(epochs.data, epochs.rate)
    amplitude = np.sign(power) * np.sqrt(np.abs(power))
    columns = []
    for _, low, high in SEVEN_BANDS.values():
        band = amplitude[:, :, in_band(FREQUENCIES, low, high)]
        columns.append(coefficient_entropy(band, renyi=True))
    return np.column_stack(columns)


FAMILY = Family(
    name="choi_williams",
    version=1,
    label="Choi-Williams Rényi entropy",
    meaning="How varied the activity in seven bands is, in a sharp picture of power over time and frequency.",
    source="Boostani 2016, after Fraiwan 2012",
    types={"renyi": "Choi-Williams Rényi entropy"},
    features=lambda kind: _FEATURES,
    compute=_compute,
    kinds=EEG_AND_EOG,
    cost=0.8,
)
