"""Distances of each epoch's spectrum from a baseline early in the night.

The paper's baseline is a scored wake epoch. A new night has none, so it is the first clean minutes.
"""

import numpy as np

from engine.features.families.autoregression import yule_walker
from engine.features.family import EVERY_KIND, Epochs, Family, Feature, in_band
from engine.support.arrays import Array

_BASELINE_SECONDS = 120
_EPOCHS_AT_ONCE = 128
_TYPES = {"itakura": "Itakura distance", "saito": "Itakura-Saito distance", "cosh": "COSH distance"}


def distances(baseline: Array, spectra: Array) -> Array:
    """Itakura, Itakura-Saito and COSH distances, (epochs, 3) and without unit.

    `baseline` is (frequencies,) and `spectra` is (epochs, frequencies), both power densities.
    """
    r = baseline / spectra
    mean, mean_log = r.mean(axis=1), np.log(r).mean(axis=1)
    return np.c_[np.log(mean) - mean_log, mean - mean_log - 1, (mean + (1 / r).mean(axis=1)) / 2 - 1]


def _spectra(epochs: Epochs, band: tuple[float, float]) -> tuple[Array, Array]:
    """Power density from the AR model and by Welch's method, each (epochs, frequencies) in µV²/Hz.

    The frequencies are the same whatever the rate.
    """
    frequencies, density = epochs.welch(int(2 * epochs.rate))
    inside = in_band(frequencies, *band)
    coefficients, error = yule_walker(epochs.data)
    lags = np.arange(coefficients.shape[1]) + 1
    delays = np.exp(-2j * np.pi * np.outer(lags, frequencies[inside]) / epochs.rate)
    modelled = 2 * error[:, None] / epochs.rate / np.abs(1 - coefficients @ delays) ** 2
    return modelled, density[:, inside]


def _baseline(epochs: Epochs) -> Epochs:
    """The first two clean minutes from the chosen start; failing that, unclean ones, then earlier ones."""
    late = epochs.positions * epochs.seconds >= 60 * epochs.settings.baseline_minute
    clean = np.ones(len(epochs), bool) if epochs.clean is None else epochs.clean
    if (late & clean).any():
        rows = np.flatnonzero(late & clean)
    elif late.any():
        rows = np.flatnonzero(late)
    else:
        rows = np.arange(len(epochs))
    return epochs.rows(rows[: round(_BASELINE_SECONDS / epochs.seconds)])


def _compute(epochs: Epochs) -> Array:
    """(epochs, 6), or (epochs, 4) between channels: the distances by the AR model, then by Welch's."""
    measured = epochs.partner or epochs
    band = (10, 35) if measured.kind == "EMG" else (0.5, 35)
    baselines = [np.exp(np.log(spectra).mean(axis=0)) for spectra in _spectra(_baseline(epochs), band)]
    kept = 3 if epochs.partner is None else 2  # the paper has no COSH distance between channels
    pieces = []
    for at in range(0, len(epochs), _EPOCHS_AT_ONCE):
        by_method = _spectra(measured.rows(slice(at, at + _EPOCHS_AT_ONCE)), band)
        columns = [distances(*pair)[:, :kept] for pair in zip(baselines, by_method, strict=True)]
        pieces.append(np.hstack(columns))
    return np.vstack(pieces)


def _features(types: list[str], origin: str) -> list[Feature]:
    features = []
    for method, label in (("ar", "AR"), ("welch", "Welch")):
        for key in types:
            features.append(Feature(f"{key}_{method}", f"{_TYPES[key]} from {origin} ({label})", "", key, 35))
    return features


FAMILY = Family(
    "distance",
    1,
    "Distance from baseline",
    "How far the spectrum has moved from the first minutes of the recording, when the person was awake.",
    "Gharbali",
    _TYPES,
    lambda kind: _features(list(_TYPES), "baseline"),
    _compute,
    kinds=EVERY_KIND,
    settings=("baseline_minute",),
    whole_night=True,
)
BETWEEN_CHANNELS = Family(
    "cross_distance",
    1,
    "Distance between channels",
    "How far the EOG's or EMG's spectrum lies from the EEG of the first minutes.",
    "Gharbali",
    {key: f"{_TYPES[key]} between channels" for key in ("itakura", "saito")},
    lambda kind: _features(["itakura", "saito"], "baseline EEG"),
    _compute,
    kinds=("EEG+EOG", "EEG+EMG"),
    settings=("baseline_minute",),
    whole_night=True,
)
