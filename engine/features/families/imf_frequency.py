"""Compute the frequency of each intrinsic mode, from its zero crossings and extrema."""

import numpy as np

from engine.features.families.emd import decompose
from engine.features.family import EEG_AND_EOG, Epochs, Family, Feature
from engine.support.arrays import Array
from engine.support.compiled import kernel

_MODES = 7
_MIN_RELATIVE_CHANGE = 0.01


def _features(kind: str) -> list[Feature]:
    medians = []
    changes = []
    for mode in range(1, _MODES + 1):
        oscillation = f"the signal's own oscillation number {mode}"
        medians.append(
            Feature(
                f"median{mode}",
                f"Median frequency of mode {mode}",
                "Hz",
                f"The usual speed of {oscillation}, counted from the fastest.",
                type="median",
                value_range="positive",
            )
        )
        changes.append(
            Feature(
                f"changes{mode}",
                f"Frequency changes of mode {mode}",
                "count",
                f"How often {oscillation} changes its speed.",
                type="changes",
                value_range="count",
            )
        )
    return medians + changes


@kernel
def zero_crossing_frequency(x: Array) -> tuple[Array, Array]:
    """Estimate the frequency of a mode, (samples,), between each two critical points, by Cic's equation 1.

    Return the cycles per sample and the samples for which each holds, both (intervals,).
    """
    points = np.empty(2 * len(x))
    count = 0
    for i in range(len(x) - 1):
        if i and (x[i] - x[i - 1]) * (x[i + 1] - x[i]) < 0:
            points[count] = i + 0.5 * (x[i - 1] - x[i + 1]) / (x[i - 1] - 2 * x[i] + x[i + 1])
            count += 1
        if (x[i] < 0) != (x[i + 1] < 0):
            points[count] = i + x[i] / (x[i] - x[i + 1])
            count += 1
    for i in range(1, count):
        points[i] = max(points[i], points[i - 1] + 1e-3)  # Interpolation must not reorder them.
    frequency = np.zeros(max(count - 1, 0))
    duration = np.zeros(max(count - 1, 0))
    for i in range(count - 1):
        estimates = 0
        for quarters in (1, 2, 4):
            for first in range(max(i + 1 - quarters, 0), min(i + 1, count - quarters)):
                frequency[i] += quarters / (4 * (points[first + quarters] - points[first]))
                estimates += 1
        frequency[i] /= estimates
        duration[i] = points[i + 1] - points[i]
    return frequency, duration


def _compute(epochs: Epochs) -> Array:
    """Return (epochs, 14): seven median frequencies in Hz, weighted by duration, and seven counts of changes.

    A mode that an epoch lacks does not oscillate, so it has 0 Hz and no changes.
    """
    medians = np.zeros((len(epochs), _MODES))
    changes = np.zeros((len(epochs), _MODES))
    for row, imfs in enumerate(decompose(epochs.data, _MODES, epochs.settings.emd_backend)):
        for mode, imf in enumerate(imfs):
            frequency, duration = zero_crossing_frequency(imf)
            if len(frequency):
                rising = np.argsort(frequency)
                elapsed = np.cumsum(duration[rising])
                middle = rising[np.searchsorted(elapsed, elapsed[-1] / 2)]
                medians[row, mode] = epochs.rate * frequency[middle]
                is_change = np.abs(np.diff(frequency)) > _MIN_RELATIVE_CHANGE * frequency[:-1]
                changes[row, mode] = np.count_nonzero(is_change)
    return np.hstack([medians, changes])


FAMILY = Family(
    name="imf_frequency",
    version=1,
    label="Intrinsic mode frequency (EMD)",
    meaning="How fast each of the signal's own oscillations runs, and how often its speed changes.",
    source="Cic 2019",
    types={"median": "Median mode frequency", "changes": "Mode frequency changes"},
    features=_features,
    compute=_compute,
    kinds=EEG_AND_EOG,
    cost=2.6,
    settings=("emd_backend",),
)
