"""Run feature families over a night's epochs."""

from collections.abc import Sequence

import numpy as np

from engine.features.family import Epochs, Family
from engine.support.arrays import Array
from engine.support.parallel import map_threads

_SAMPLES_PER_PIECE = 400_000  # This is small enough to stay in the processor's cache.
_MAX_SAMPLES_AT_ONCE = 18_000_000  # This is 25 h at 200 Hz.


def _epochs_per_piece(epochs: Epochs) -> int:
    return max(1, _SAMPLES_PER_PIECE // epochs.data.shape[1])


def _compute_family(family: Family, epochs: Epochs) -> Array:
    """Return (epochs, features). A very long night goes in overlapping pieces, if the family allows."""
    overlap = family.neighbours
    if overlap is None or epochs.data.size <= _MAX_SAMPLES_AT_ONCE:
        return family.compute(epochs)
    step = _epochs_per_piece(epochs)
    parts = []
    for first in range(0, len(epochs), step):
        before = min(first, overlap)
        values = family.compute(epochs.select(slice(first - before, first + step + overlap)))
        parts.append(values[before : before + step])
    return np.vstack(parts)


def compute_families(
    epochs: Epochs, families: Sequence[Family], count: int, native_rate: float
) -> list[Array]:
    """Return each family's values for all of a night's `count` epochs, (count, features) float32.

    A value is NaN if its epoch is absent, if it would be infinite, or if the channel's `native_rate` cannot
    hold its frequencies.
    """
    kind = epochs.kind
    if epochs.partner is not None:
        kind += f"+{epochs.partner.kind}"
    feature_lists = [family.features(kind) for family in families]
    results = [np.full((count, len(features)), np.nan, np.float32) for features in feature_lists]

    def fill(piece: Epochs, *, whole_night: bool) -> None:
        with np.errstate(all="ignore"):
            for family, values in zip(families, results, strict=True):
                if family.whole_night == whole_night:
                    values[piece.positions] = _compute_family(family, piece)

    if len(epochs):
        step = _epochs_per_piece(epochs)
        pieces = [slice(first, first + step) for first in range(0, len(epochs), step)]
        list(map_threads(lambda rows: fill(epochs.select(rows), whole_night=False), pieces))
        fill(epochs, whole_night=True)
    for values, features in zip(results, feature_lists, strict=True):
        values[np.isinf(values)] = np.nan
        values[:, [feature.top_hz > native_rate / 2 for feature in features]] = np.nan
    return results
