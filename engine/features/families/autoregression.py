"""Coefficients of an autoregressive model of each epoch, and of its delta band alone."""

import numpy as np
from scipy.signal import butter, sosfiltfilt

from engine.features.family import Epochs, Family, Feature
from engine.support.arrays import Array

ORDER = 8
_DELTA_RATE_HZ = 10


def yule_walker(data: Array, order: int = ORDER) -> tuple[Array, Array]:
    """Fits x[t] ≈ Σ a[k] x[t-1-k] to each row of (epochs, samples), by Levinson-Durbin recursion.

    Returns a, (epochs, order), and the variance left unexplained, (epochs,) in µV².
    """
    data = data - data.mean(axis=1, keepdims=True)
    samples = data.shape[1]
    products = [np.vecdot(data[:, lag:], data[:, : samples - lag]) for lag in range(order + 1)]
    lagged = np.column_stack(products) / samples
    coefficients = np.empty((len(data), 0))
    error = lagged[:, 0]
    for k in range(1, order + 1):
        reflection = (lagged[:, k] - np.vecdot(coefficients, lagged[:, k - 1 : 0 : -1])) / error
        coefficients = np.c_[coefficients - reflection[:, None] * coefficients[:, ::-1], reflection]
        error = error * (1 - reflection**2)
    return coefficients, error


def _of_delta_band(epochs: Epochs) -> Array:
    """(epochs, ORDER): coefficients of the 0.5-4 Hz band, thinned to 10 samples a second."""
    delta = butter(4, (0.5, 4), "bandpass", fs=epochs.rate, output="sos")
    filtered = sosfiltfilt(delta, epochs.data)
    # At the full rate so narrow a band makes the equations nearly singular, and rounding decides the answer.
    step = round(epochs.rate / _DELTA_RATE_HZ)
    coefficients, _ = yule_walker(filtered[:, ::step])
    return coefficients


def _features(label: str) -> list[Feature]:
    return [Feature(f"a{k}", f"{label} {k}", "", "coefficients") for k in range(1, ORDER + 1)]


FAMILY = Family(
    "autoregression",
    1,
    "Autoregressive model",
    "How each sample follows from the eight before it: a compact outline of the spectrum.",
    "Khalighi 2013",
    {"coefficients": "AR coefficients"},
    lambda kind: _features("AR coefficient"),
    lambda epochs: yule_walker(epochs.data)[0],
    cost=0.02,
)
DELTA = Family(
    "delta_autoregression",
    1,
    "Autoregressive model of delta",
    "The same outline for the delta band alone, which tells how slow the slow waves are.",
    "Boostani 2016, after Liang 2012",
    {"coefficients": "Delta AR coefficients"},
    lambda kind: _features("Delta AR coefficient"),
    _of_delta_band,
    kinds=("EEG", "EOG"),
)
