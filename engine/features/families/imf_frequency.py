"""The frequency of each intrinsic mode, from its zero crossings and extrema."""

import numpy as np

from engine.features.families.emd import decompose
from engine.features.family import BRAIN, Epochs, Family, Feature
from engine.support.arrays import Array
from engine.support.compiled import kernel

_COUNT = 7
_CHANGE = 0.01
_MODES = range(1, _COUNT + 1)
_FEATURES = [
    *(Feature(f"median{k}", f"Median frequency of mode {k}", "Hz", "median") for k in _MODES),
    *(Feature(f"changes{k}", f"Frequency changes of mode {k}", "count", "changes") for k in _MODES),
]


@kernel
def zero_crossing_frequency(x: Array) -> tuple[Array, Array]:
    """Cic's eq. 1: the frequency of a mode, (samples,), between each two critical points.

    Returns cycles a sample and the samples for which each holds, both (intervals,).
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
        points[i] = max(points[i], points[i - 1] + 1e-3)  # interpolation must not reorder them
    frequency, duration = np.zeros(max(count - 1, 0)), np.zeros(max(count - 1, 0))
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
    """(epochs, 14): seven median frequencies in Hz, weighted by duration, then seven counts of changes.

    A mode that an epoch lacks does not oscillate: 0 Hz and no changes.
    """
    result = np.zeros((len(epochs), 2, _COUNT))
    modes = decompose(epochs.data, _COUNT, epochs.settings.emd_backend)
    for row, imfs in zip(result, modes, strict=True):
        for order, imf in enumerate(imfs):
            frequency, duration = zero_crossing_frequency(imf)
            if len(frequency):
                rising = np.argsort(frequency)
                elapsed = np.cumsum(duration[rising])
                median = rising[np.searchsorted(elapsed, elapsed[-1] / 2)]
                row[0, order] = epochs.rate * frequency[median]
                row[1, order] = np.count_nonzero(np.abs(np.diff(frequency)) > _CHANGE * frequency[:-1])
    return result.reshape(len(epochs), -1)


FAMILY = Family(
    "imf_frequency",
    1,
    "Intrinsic mode frequency (EMD)",
    "How fast each of the signal's own oscillations runs, and how often its speed changes.",
    "Cic 2019",
    {"median": "Median mode frequency", "changes": "Mode frequency changes"},
    lambda kind: _FEATURES,
    _compute,
    kinds=BRAIN,
    cost=2.6,
    settings=("emd_backend",),
)
