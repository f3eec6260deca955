"""Compute sample, approximate and multiscale entropy, with templates of two samples.

Templates are sorted by their first sample, so each is compared only with those within the tolerance.
"""

import numpy as np

from engine.features.family import EEG_AND_EOG, Epochs, Family, Feature
from engine.features.spectra import windows
from engine.support.arrays import Array
from engine.support.compiled import kernel

_SCALES = 13
_TOLERANCE_SDS = 0.2
_MULTISCALE_TOLERANCE_SDS = 0.15
_FEATURES = [
    Feature(
        "sample",
        "Sample entropy",
        "nat",
        "How seldom two stretches that began alike go on alike; lowest in deep sleep.",
        value_range="positive",
    ),
    Feature(
        "approximate",
        "Approximate entropy",
        "nat",
        "How seldom stretches that began alike go on alike, counting each as its own match.",
    ),
]


@kernel
def _count_matching_pairs(first: Array, second: Array, third: Array, tolerance: float) -> tuple[int, int]:
    """Count the pairs of `_sorted_templates` that match in their first two samples, and in all three."""
    in_two = in_three = stop = 0
    for i in range(len(first)):
        while stop < len(first) and first[stop] - first[i] < tolerance:
            stop += 1
        other_seconds = second[i + 1 : stop]
        other_thirds = third[i + 1 : stop]
        this_second = second[i]
        this_third = third[i]
        for j in range(len(other_seconds)):
            near = abs(other_seconds[j] - this_second) < tolerance
            in_two += near
            in_three += near & (abs(other_thirds[j] - this_third) < tolerance)
    return in_two, in_three


@kernel
def _count_matches(first: Array, second: Array, third: Array, tolerance: float) -> tuple[Array, Array]:
    """Count each of `_sorted_templates`' matches in two samples and in three, itself included."""
    counts_in_two = np.zeros(len(first))
    counts_in_three = np.zeros(len(first))
    start = stop = 0
    for i in range(len(first)):
        while first[i] - first[start] > tolerance:
            start += 1
        while stop < len(first) and first[stop] - first[i] <= tolerance:
            stop += 1
        other_seconds = second[start:stop]
        other_thirds = third[start:stop]
        this_second = second[i]
        this_third = third[i]
        in_two = in_three = 0
        for j in range(len(other_seconds)):
            near = abs(other_seconds[j] - this_second) <= tolerance
            in_two += near
            in_three += near & (abs(other_thirds[j] - this_third) <= tolerance)
        counts_in_two[i] = in_two
        counts_in_three[i] = in_three
    return counts_in_two, counts_in_three


def _sorted_templates(x: Array) -> tuple[Array, Array, Array]:
    """Return the first, second and third sample of each template, (samples - 2,), sorted by the first."""
    order = np.argsort(x[:-2])
    return x[order], x[order + 1], x[order + 2]


def sample_entropy(x: Array, tolerance: float) -> float:
    """Return minus the log of the probability that a match of two samples extends to three, in nats.

    `x` is (samples,), and `tolerance` is in its unit. Where no three samples match, the result is the
    largest value that this many samples could show.
    """
    in_two, in_three = _count_matching_pairs(*_sorted_templates(x), tolerance)
    if not in_three:
        return float(np.log((len(x) - 2) * (len(x) - 3) / 2))
    return float(np.log(in_two / in_three))


def approximate_entropy(x: Array, tolerance: float) -> float:
    """Return a measure like sample entropy, but taken template by template and counting self-matches."""
    # The last template of two has no third sample, and a missing one matches nothing.
    in_two, in_three = _count_matches(*_sorted_templates(np.r_[x, np.nan]), tolerance)
    phi_two = np.log(in_two / len(in_two)).mean()
    phi_three = np.log(in_three[in_three > 0] / (len(in_three) - 1)).mean()
    return float(phi_two - phi_three)


def _compute_single_scale(epochs: Epochs) -> Array:
    """Return the sample entropy and the approximate entropy, (epochs, 2) in nats."""
    rows = []
    for x in epochs.data:
        tolerance = _TOLERANCE_SDS * x.std()
        rows.append([sample_entropy(x, tolerance), approximate_entropy(x, tolerance)])
    return np.array(rows)


def _compute_multiscale(epochs: Epochs) -> Array:
    """Return the sample entropy of the means of 1 to 13 samples, (epochs, 13) in nats."""
    tolerances = _MULTISCALE_TOLERANCE_SDS * epochs.data.std(axis=1)
    columns = []
    for scale in range(1, _SCALES + 1):
        coarse_grained = windows(epochs.data, scale, scale).mean(axis=2)
        columns.append(list(map(sample_entropy, coarse_grained, tolerances)))
    return np.column_stack(columns)


def _multiscale_features(kind: str) -> list[Feature]:
    features = []
    for scale in range(1, _SCALES + 1):
        label = f"Sample entropy at scale {scale}"
        meaning = f"How unpredictable the signal is once averaged in runs of {scale}."
        features.append(
            Feature(f"scale{scale}", label, "nat", meaning, type="entropy", value_range="positive")
        )
    return features


FAMILY = Family(
    name="regularity",
    version=1,
    label="Regularity",
    meaning="How often short patterns in the signal repeat; deep sleep is the most regular.",
    source="Gharbali",
    features=lambda kind: _FEATURES,
    compute=_compute_single_scale,
    cost=1.0,
)
MULTISCALE = Family(
    name="multiscale_entropy",
    version=1,
    label="Multiscale entropy",
    meaning="How unpredictable the signal remains when it is averaged over longer and longer steps.",
    source="Boostani 2016, after Liang 2012",
    types={"entropy": "Multiscale entropy"},
    features=_multiscale_features,
    compute=_compute_multiscale,
    kinds=EEG_AND_EOG,
    cost=1.0,
)
