"""Compute the EMG's spectrum and energy, and its energy against that of the neighbouring epochs."""

import numpy as np
from scipy.signal import periodogram

from engine.domain.channel_kinds import EMG
from engine.features.family import Epochs, Family, Feature
from engine.support.arrays import Array

_FEATURES = [
    Feature(
        "power",
        "EMG spectral power",
        "µV²",
        "The chin's power over its whole spectrum; lowest in REM.",
        value_range="positive",
    ),
    Feature(
        "maximum",
        "EMG spectral maximum",
        "µV²/Hz",
        "The level of the strongest frequency in the chin's spectrum.",
        value_range="positive",
    ),
    Feature(
        "mean",
        "EMG spectral mean",
        "µV²/Hz",
        "The average level of the chin's spectrum.",
        value_range="positive",
    ),
    Feature(
        "sd",
        "EMG spectral SD",
        "µV²/Hz",
        "How unequal the levels of the chin's spectrum are.",
        value_range="positive",
    ),
    Feature(
        "energy",
        "EMG energy",
        "µV²",
        "The chin's activity, from its squared values; lowest in REM.",
        value_range="positive",
    ),
    Feature(
        "to_previous",
        "EMG energy over the previous epoch's",
        "ratio",
        "The chin's activity against the epoch before; it jumps at an arousal.",
        value_range="positive",
    ),
    Feature(
        "to_next",
        "EMG energy over the next epoch's",
        "ratio",
        "The chin's activity against the epoch after; high just before the tone drops.",
        value_range="positive",
    ),
]


def _compute(epochs: Epochs) -> Array:
    """Return (epochs, 7) in the order of `_FEATURES`. A ratio is missing where its neighbour is absent."""
    frequencies, density = periodogram(epochs.data, epochs.rate)
    energy = np.vecdot(epochs.data, epochs.data)
    # This holds every epoch of the night, with a missing one before the first and after the last.
    padded_energy = np.full(epochs.positions[-1] + 3, np.nan)
    padded_energy[epochs.positions + 1] = energy
    return np.c_[
        density.sum(axis=1) * frequencies[1],
        density.max(axis=1),
        density.mean(axis=1),
        density.std(axis=1),
        energy,
        energy / padded_energy[epochs.positions],
        energy / padded_energy[epochs.positions + 2],
    ]


FAMILY = Family(
    name="muscle",
    version=1,
    label="Muscle tone",
    meaning="The chin's activity and how it compares with the epochs either side; lowest in REM.",
    source="Gharbali",
    features=lambda kind: _FEATURES,
    compute=_compute,
    kinds=(EMG.name,),
    whole_night=True,
    neighbours=1,
)
