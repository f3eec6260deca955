"""Sample, approximate and multiscale entropy, with templates of two samples.

Templates are sorted by their first sample, so each is compared only with those within the tolerance.
"""

import numpy as np

from engine.features.family import BRAIN, Epochs, Family, Feature, one_type_each, windows
from engine.support.arrays import Array
from engine.support.compiled import kernel

_SCALES = 13


@kernel
def _match_totals(first: Array, second: Array, third: Array, tolerance: float) -> tuple[int, int]:
    """How many pairs of `_sorted_templates` match in their first two samples, and in all three."""
    short = long = stop = 0
    for i in range(len(first)):
        while stop < len(first) and first[stop] - first[i] < tolerance:
            stop += 1
        seconds, thirds, b, c = second[i + 1 : stop], third[i + 1 : stop], second[i], third[i]
        for j in range(len(seconds)):
            near = abs(seconds[j] - b) < tolerance
            short += near
            long += near & (abs(thirds[j] - c) < tolerance)
    return short, long


@kernel
def _match_counts(first: Array, second: Array, third: Array, tolerance: float) -> tuple[Array, Array]:
    """Matches of each of `_sorted_templates`, itself included: of two samples and of three, (templates,)."""
    short, long = np.zeros(len(first)), np.zeros(len(first))
    start = stop = 0
    for i in range(len(first)):
        while first[i] - first[start] > tolerance:
            start += 1
        while stop < len(first) and first[stop] - first[i] <= tolerance:
            stop += 1
        seconds, thirds, b, c = second[start:stop], third[start:stop], second[i], third[i]
        twos = threes = 0
        for j in range(len(seconds)):
            near = abs(seconds[j] - b) <= tolerance
            twos += near
            threes += near & (abs(thirds[j] - c) <= tolerance)
        short[i], long[i] = twos, threes
    return short, long


def _sorted_templates(x: Array) -> tuple[Array, Array, Array]:
    """(samples,) to the first, second and third samples of each template, (samples - 2,), by the first."""
    order = np.argsort(x[:-2])
    return x[order], x[order + 1], x[order + 2]


def sample_entropy(x: Array, tolerance: float) -> float:
    """Of (samples,), in nats: minus the log of the chance that a match of two samples extends to three.

    `tolerance` is in the unit of `x`. Where no three samples match, the result is the largest value
    that this many samples could show.
    """
    short, long = _match_totals(*_sorted_templates(x), tolerance)
    if not long:
        return float(np.log((len(x) - 2) * (len(x) - 3) / 2))
    return float(np.log(short / long))


def approximate_entropy(x: Array, tolerance: float) -> float:
    """Of (samples,), in nats: like sample entropy, but template by template and counting self-matches."""
    # The last template of two has no third sample; a missing one matches nothing.
    short, long = _match_counts(*_sorted_templates(np.r_[x, np.nan]), tolerance)
    return float(np.log(short / len(short)).mean() - np.log(long[long > 0] / (len(long) - 1)).mean())


def _single_scale(epochs: Epochs) -> Array:
    """(epochs, 2) in nats: sample and approximate entropy, with a tolerance of 0.2 SD."""
    rows = []
    for x in epochs.data:
        tolerance = 0.2 * x.std()
        rows.append([sample_entropy(x, tolerance), approximate_entropy(x, tolerance)])
    return np.array(rows)


def _multiscale(epochs: Epochs) -> Array:
    """(epochs, 13) in nats: sample entropy of means of 1 to 13 samples, within 0.15 of the epoch's SD."""
    tolerances = 0.15 * epochs.data.std(axis=1)
    columns = []
    for scale in range(1, _SCALES + 1):
        coarse = windows(epochs.data, scale, scale).mean(axis=2)
        columns.append(list(map(sample_entropy, coarse, tolerances)))
    return np.column_stack(columns)


FAMILY = Family(
    "regularity",
    1,
    "Regularity",
    "How often short patterns in the signal repeat; deep sleep is the most regular.",
    "Gharbali",
    compute=_single_scale,
    cost=1.0,
    **one_type_each(("sample", "Sample entropy", "nat"), ("approximate", "Approximate entropy", "nat")),
)
MULTISCALE = Family(
    "multiscale_entropy",
    1,
    "Multiscale entropy",
    "How unpredictable the signal remains when it is averaged over longer and longer steps.",
    "Boostani 2016, after Liang 2012",
    {"entropy": "Multiscale entropy"},
    lambda kind: [
        Feature(f"scale{k}", f"Sample entropy at scale {k}", "nat", "entropy") for k in range(1, _SCALES + 1)
    ],
    _multiscale,
    kinds=BRAIN,
    cost=1.0,
)
