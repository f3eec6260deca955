"""Compute distances of each epoch's spectrum from a baseline early in the night.

The paper's baseline is a scored wake epoch. A new night has none, so it is the first clean minutes.
"""

import numpy as np

from engine.domain.channel_kinds import EMG
from engine.features.families.autoregression import yule_walker
from engine.features.family import ALL_STAGING_KINDS, Epochs, Family, Feature
from engine.features.spectra import in_band
from engine.support.arrays import Array

_BASELINE_SECONDS = 120
_EPOCHS_AT_ONCE = 128
_TOP_HZ = 35
_LABELS = {"itakura": "Itakura distance", "saito": "Itakura-Saito distance", "cosh": "COSH distance"}
_WHAT_COUNTS = {
    "itakura": "in shape alone",
    "saito": "in shape and in size, with a rise counting more than a fall",
    "cosh": "in shape and in size, with a rise and a fall counting alike",
}
_BETWEEN_CHANNELS = ["itakura", "saito"]  # The paper has no COSH distance between channels.
_SPECTRA = (("ar", "AR", "a smooth model of the spectrum"), ("welch", "Welch", "the measured spectrum"))


def distances(baseline: Array, spectra: Array) -> Array:
    """Return the Itakura, Itakura-Saito and COSH distances, (epochs, 3) without unit.

    `baseline` is (frequencies,) and `spectra` is (epochs, frequencies). Both are power densities.
    """
    ratio = baseline / spectra
    mean = ratio.mean(axis=1)
    mean_log = np.log(ratio).mean(axis=1)
    itakura = np.log(mean) - mean_log
    itakura_saito = mean - mean_log - 1
    cosh = (mean + (1 / ratio).mean(axis=1)) / 2 - 1
    return np.c_[itakura, itakura_saito, cosh]


def _spectra(epochs: Epochs, band: tuple[float, float]) -> tuple[Array, Array]:
    """Return the power density by the AR model and by Welch's method, each (epochs, frequencies) in µV²/Hz.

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
    """Return the first two clean minutes from the chosen start, or else flagged or earlier ones."""
    after_start = epochs.positions * epochs.seconds >= 60 * epochs.settings.baseline_minute
    clean = np.ones(len(epochs), bool) if epochs.clean is None else epochs.clean
    if (after_start & clean).any():
        rows = np.flatnonzero(after_start & clean)
    elif after_start.any():
        rows = np.flatnonzero(after_start)
    else:
        rows = np.arange(len(epochs))
    return epochs.select(rows[: round(_BASELINE_SECONDS / epochs.seconds)])


def _compute(epochs: Epochs) -> Array:
    """Return (epochs, 6), or (epochs, 4) between channels: the distances by the AR model, then by Welch's."""
    measured = epochs.partner or epochs
    lowest_hz = 10 if measured.kind == EMG.name else 0.5
    band = (lowest_hz, _TOP_HZ)
    baselines = [np.exp(np.log(spectra).mean(axis=0)) for spectra in _spectra(_baseline(epochs), band)]
    distance_count = len(_LABELS) if epochs.partner is None else len(_BETWEEN_CHANNELS)
    pieces = []
    for first in range(0, len(epochs), _EPOCHS_AT_ONCE):
        by_method = _spectra(measured.select(slice(first, first + _EPOCHS_AT_ONCE)), band)
        columns = []
        for baseline, spectra in zip(baselines, by_method, strict=True):
            columns.append(distances(baseline, spectra)[:, :distance_count])
        pieces.append(np.hstack(columns))
    return np.vstack(pieces)


def _features(types: list[str], baseline_label: str, whose: str) -> list[Feature]:
    features = []
    for method, method_label, spectrum in _SPECTRA:
        for key in types:
            features.append(
                Feature(
                    f"{key}_{method}",
                    f"{_LABELS[key]} from {baseline_label} ({method_label})",
                    "",
                    f"How far {spectrum} lies from {whose} in the first minutes, {_WHAT_COUNTS[key]}.",
                    type=key,
                    value_range="positive",
                    top_hz=_TOP_HZ,
                )
            )
    return features


FAMILY = Family(
    name="distance",
    version=1,
    label="Distance from baseline",
    meaning="How far the spectrum has moved from the first minutes of the recording, when the person "
    "was awake.",
    source="Gharbali",
    types=_LABELS,
    features=lambda kind: _features(list(_LABELS), "baseline", "its own"),
    compute=_compute,
    kinds=ALL_STAGING_KINDS,
    settings=("baseline_minute",),
    whole_night=True,
)
BETWEEN_CHANNELS = Family(
    name="cross_distance",
    version=1,
    label="Distance between channels",
    meaning="How far the EOG's or EMG's spectrum lies from the EEG of the first minutes.",
    source="Gharbali",
    types={key: f"{_LABELS[key]} between channels" for key in _BETWEEN_CHANNELS},
    features=lambda kind: _features(_BETWEEN_CHANNELS, "baseline EEG", "the EEG's"),
    compute=_compute,
    kinds=("EEG+EOG", "EEG+EMG"),
    settings=("baseline_minute",),
    whole_night=True,
)
