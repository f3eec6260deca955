"""Compute coefficients of an autoregressive model of each epoch, and of its delta band alone."""

import numpy as np
from scipy.signal import butter, sosfiltfilt

from engine.features.family import EEG_AND_EOG, Epochs, Family, Feature
from engine.support.arrays import Array

ORDER = 8
_DELTA_BAND_HZ = (0.5, 4)
_DELTA_RATE_HZ = 10


def yule_walker(data: Array, order: int = ORDER) -> tuple[Array, Array]:
    """Fit x[t] ≈ Σ a[k] x[t-1-k] to each row of (epochs, samples), by Levinson-Durbin recursion.

    Return a, (epochs, order), and the variance left unexplained, (epochs,) in µV².
    """
    data = data - data.mean(axis=1, keepdims=True)
    samples = data.shape[1]
    products = [np.vecdot(data[:, lag:], data[:, : samples - lag]) for lag in range(order + 1)]
    autocovariance = np.column_stack(products) / samples
    coefficients = np.empty((len(data), 0))
    error = autocovariance[:, 0]
    for k in range(1, order + 1):
        reflection = (
            autocovariance[:, k] - np.vecdot(coefficients, autocovariance[:, k - 1 : 0 : -1])
        ) / error
        coefficients = np.c_[coefficients - reflection[:, None] * coefficients[:, ::-1], reflection]
        error = error * (1 - reflection**2)
    return coefficients, error


def _delta_coefficients(epochs: Epochs) -> Array:
    """Return the coefficients of the delta band after decimation to 10 Hz, (epochs, ORDER)."""
    sections = butter(4, _DELTA_BAND_HZ, "bandpass", fs=epochs.rate, output="sos")
    delta = sosfiltfilt(sections, epochs.data)
    # At the full rate so narrow a band makes the equations nearly singular, and rounding decides the answer.
    step = round(epochs.rate / _DELTA_RATE_HZ)
    coefficients, _ = yule_walker(delta[:, ::step])
    return coefficients


def _features(label: str, predicted: str) -> list[Feature]:
    features = []
    for lag in range(1, ORDER + 1):
        meaning = f"The weight of the sample {lag} back in predicting {predicted}."
        features.append(Feature(f"a{lag}", f"{label} {lag}", "", meaning, type="coefficients"))
    return features


FAMILY = Family(
    name="autoregression",
    version=1,
    label="Autoregressive model",
    meaning="How each sample follows from the eight before it: a compact outline of the spectrum.",
    source="Khalighi 2013",
    types={"coefficients": "AR coefficients"},
    features=lambda kind: _features("AR coefficient", "the next one"),
    compute=lambda epochs: yule_walker(epochs.data)[0],
    cost=0.02,
)
DELTA = Family(
    name="delta_autoregression",
    version=1,
    label="Autoregressive model of delta",
    meaning="An autoregressive outline of the delta band alone, which shows how slow the slow waves are.",
    source="Boostani 2016, after Liang 2012",
    types={"coefficients": "Delta AR coefficients"},
    features=lambda kind: _features("Delta AR coefficient", "the delta waves"),
    compute=_delta_coefficients,
    kinds=EEG_AND_EOG,
)
