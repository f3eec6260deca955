"""Entropy by band of the Choi-Williams time-frequency distribution."""

import math
from functools import cache

import numpy as np
from scipy.signal import hilbert

from engine.features.families.band_entropy import SEVEN_BANDS, coefficient_entropy
from engine.features.family import BRAIN, Epochs, Family, band_features, in_band
from engine.support.arrays import Array
from engine.support.compiled import kernel

SIGMA, LAGS, REACH, STEP = 1.0, 64, 32, 20
FREQUENCIES = np.arange(0.5, 35, 0.25)


@cache
def smoothing_weights() -> Array:
    """Choi and Williams's kernel, (LAGS, 2 × REACH + 1) by lag and time offset; each lag sums to one."""
    lag, offset = np.arange(LAGS)[:, None], np.arange(-REACH, REACH + 1)
    weights = np.exp(-SIGMA * offset**2 / np.maximum(4 * lag**2, 1e-9))
    return weights / weights.sum(axis=1, keepdims=True)


@kernel
def _smoothed_products(real: Array, imaginary: Array, weights: Array, out: Array) -> None:
    """The local autocorrelation at every STEP-th sample of a signal padded by LAGS + REACH.

    Fills `out`, (moments, 2 × LAGS), with the real parts and then the imaginary ones.
    """
    length = len(real) - 2 * LAGS
    product_real, product_imaginary = np.empty(length, np.float32), np.empty(length, np.float32)
    for lag in range(LAGS):
        a, b = real[LAGS + lag :], imaginary[LAGS + lag :]
        c, d = real[LAGS - lag :], imaginary[LAGS - lag :]
        for i in range(length):
            product_real[i] = a[i] * c[i] + b[i] * d[i]
            product_imaginary[i] = b[i] * c[i] - a[i] * d[i]
        for moment in range(len(out)):
            near_real, near_imaginary = product_real[moment * STEP :], product_imaginary[moment * STEP :]
            total_real = total_imaginary = np.float32(0)
            for i in range(2 * REACH + 1):
                total_real += weights[lag, i] * near_real[i]
                total_imaginary += weights[lag, i] * near_imaginary[i]
            out[moment, lag], out[moment, LAGS + lag] = total_real, total_imaginary


def distribution(data: Array, rate: float) -> Array:
    """(epochs, samples) in µV to (epochs, moments, FREQUENCIES) in µV², a moment every STEP samples.

    A steady sine peaks at its squared amplitude.
    """
    analytic = np.pad(hilbert(data), ((0, 0), (LAGS + REACH, LAGS + REACH)))
    moments = math.ceil(data.shape[1] / STEP)
    products = np.empty((len(data), moments, 2 * LAGS), np.float32)
    weights = smoothing_weights().astype(np.float32)
    for epoch, out in zip(analytic, products, strict=True):
        _smoothed_products(epoch.real.astype(np.float32), epoch.imag.astype(np.float32), weights, out)
    # Negative lags mirror positive ones, so every lag but zero counts twice.
    taper = np.hanning(2 * LAGS + 1)[LAGS:-1] * np.r_[1, np.full(LAGS - 1, 2)]
    phase = 4 * np.pi * np.outer(np.arange(LAGS), FREQUENCIES) / rate
    waves = np.r_[np.cos(phase), np.sin(phase)] * np.tile(taper / taper.sum(), 2)[:, None]
    return products @ waves.astype(np.float32)


def _compute(epochs: Epochs) -> Array:
    """(epochs, 7) in bits. The distribution can be negative, so its signed root stands for µV."""
    power = distribution(epochs.data, epochs.rate)
    amplitude = np.sign(power) * np.sqrt(np.abs(power))
    columns = []
    for _, low, high in SEVEN_BANDS.values():
        band = amplitude[:, :, in_band(FREQUENCIES, low, high)]
        columns.append(coefficient_entropy(band, renyi=True))
    return np.column_stack(columns)


FAMILY = Family(
    "choi_williams",
    1,
    "Choi-Williams Rényi entropy",
    "How varied the activity in seven bands is, in a sharp picture of power over time and frequency.",
    "Boostani 2016, after Fraiwan 2012",
    {"renyi": "Choi-Williams Rényi entropy"},
    lambda kind: band_features(SEVEN_BANDS, "renyi", "{} Rényi entropy, Choi-Williams", "bit"),
    _compute,
    kinds=BRAIN,
    cost=0.8,
)
