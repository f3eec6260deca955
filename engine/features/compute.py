"""Running families over a night's epochs."""

from collections.abc import Sequence

import numpy as np

from engine.features.family import Epochs, Family
from engine.support.arrays import Array
from engine.support.parallel import map_threads

_SAMPLES_A_PIECE = 400_000  # small enough to stay in the processor's cache
_MOST_SAMPLES_AT_ONCE = 18_000_000  # 25 h at 200 Hz
_EPOCHS_EITHER_SIDE = {"muscle": 1}
"""Whole-night families that look no further than this, and whose spectra of days would not fit in memory."""


def _computed(family: Family, epochs: Epochs) -> Array:
    """(epochs, features); of a very long night in overlapping pieces, if the family allows."""
    reach = _EPOCHS_EITHER_SIDE.get(family.name)
    if reach is None or epochs.data.size <= _MOST_SAMPLES_AT_ONCE:
        return family.compute(epochs)
    step = max(1, _SAMPLES_A_PIECE // epochs.data.shape[1])
    parts = []
    for first in range(0, len(epochs), step):
        before = min(first, reach)
        values = family.compute(epochs.rows(slice(first - before, first + step + reach)))
        parts.append(values[before : before + step])
    return np.vstack(parts)


def compute_families(
    epochs: Epochs, families: Sequence[Family], count: int, native_rate: float
) -> list[Array]:
    """For each family, one row for each of the night's `count` epochs; finite or missing, never infinite."""
    kind = epochs.kind if epochs.partner is None else f"{epochs.kind}+{epochs.partner.kind}"
    described = [family.features(kind) for family in families]
    results = [np.full((count, len(features)), np.nan, np.float32) for features in described]

    def fill(piece: Epochs, *, whole_night: bool) -> None:
        with np.errstate(all="ignore"):
            for family, values in zip(families, results, strict=True):
                if family.whole_night == whole_night:
                    values[piece.positions] = _computed(family, piece)

    if len(epochs):
        step = max(1, _SAMPLES_A_PIECE // epochs.data.shape[1])
        pieces = [slice(first, first + step) for first in range(0, len(epochs), step)]
        list(map_threads(lambda rows: fill(epochs.rows(rows), whole_night=False), pieces))
        fill(epochs, whole_night=True)
    for values, features in zip(results, described, strict=True):
        values[np.isinf(values)] = np.nan
        values[:, [feature.top_hz > native_rate / 2 for feature in features]] = np.nan
    return results
