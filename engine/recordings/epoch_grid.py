"""Define where a recording's epochs lie in time, and how a signal is cut into them."""

from dataclasses import dataclass

import numpy as np

from engine.support.arrays import Array

_ROUNDING_MARGIN = 1e-6


@dataclass(frozen=True)
class EpochGrid:
    """Describe a recording's `count` epochs of `seconds` each.

    The first begins `offset` seconds into the signal.
    """

    offset: float
    seconds: float
    count: int

    @classmethod
    def covering(cls, signal_seconds: float, epoch_seconds: float, phase: float = 0.0) -> "EpochGrid":
        """Return all the whole epochs that fit in a signal, with a boundary at `phase` seconds."""
        offset = round(phase % epoch_seconds, 3) % epoch_seconds
        count = int((signal_seconds - offset + _ROUNDING_MARGIN) // epoch_seconds)
        return cls(offset, float(epoch_seconds), max(0, count))

    @property
    def stop(self) -> float:
        """Return the end of the last epoch, in seconds from the start of the signal."""
        return self.offset + self.count * self.seconds

    def onsets(self) -> Array:
        """Return each epoch's start in seconds from the start of the signal, (epochs,)."""
        return self.offset + np.arange(self.count) * self.seconds

    def samples_per_epoch(self, rate: float) -> int:
        return max(1, int(rate * self.seconds + _ROUNDING_MARGIN))

    def first_samples(self, rate: float) -> Array:
        """Return the number of each epoch's first sample, counted from the first epoch's, (epochs,)."""
        return np.round(np.arange(self.count) * self.seconds * rate).astype(int)


def cut_epochs(values: Array, rate: float, grid: EpochGrid) -> Array:
    """Cut (samples,) that begin at the grid's first epoch into (epochs, samples).

    If the signal ends too early, its last sample is repeated.
    """
    width = grid.samples_per_epoch(rate)
    if width == rate * grid.seconds and len(values) >= width * grid.count:
        return values[: width * grid.count].reshape(grid.count, width)
    return values[np.minimum(grid.first_samples(rate)[:, None] + np.arange(width), len(values) - 1)]
