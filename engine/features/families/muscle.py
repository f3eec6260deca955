"""The EMG's spectrum and energy, and its energy against that of the neighbouring epochs."""

import numpy as np
from scipy.signal import periodogram

from engine.features.family import Epochs, Family, one_type_each
from engine.support.arrays import Array


def _compute(epochs: Epochs) -> Array:
    """(epochs, 7), in the units listed below. A ratio is missing where its neighbour is absent."""
    frequencies, density = periodogram(epochs.data, epochs.rate)
    energy = np.vecdot(epochs.data, epochs.data)
    by_number = np.full(epochs.positions[-1] + 3, np.nan)
    by_number[epochs.positions + 1] = energy
    return np.c_[
        density.sum(axis=1) * frequencies[1],
        density.max(axis=1),
        density.mean(axis=1),
        density.std(axis=1),
        energy,
        energy / by_number[epochs.positions],
        energy / by_number[epochs.positions + 2],
    ]


FAMILY = Family(
    "muscle",
    1,
    "Muscle tone",
    "The chin's activity and how it compares with the epochs either side; lowest in REM.",
    "Gharbali",
    compute=_compute,
    kinds=("EMG",),
    whole_night=True,
    **one_type_each(
        ("power", "EMG spectral power", "µV²"),
        ("maximum", "EMG spectral maximum", "µV²/Hz"),
        ("mean", "EMG spectral mean", "µV²/Hz"),
        ("sd", "EMG spectral SD", "µV²/Hz"),
        ("energy", "EMG energy", "µV²"),
        ("to_previous", "EMG energy over the previous epoch's", "ratio"),
        ("to_next", "EMG energy over the next epoch's", "ratio"),
    ),
)
