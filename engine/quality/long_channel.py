"""A channel that is too long to hold at its own rate, read and judged a piece at a time."""

from collections.abc import Iterator

import numpy as np

from engine.quality.flags import flag_epochs
from engine.recordings.alignment import EpochGrid
from engine.recordings.montage import Channel
from engine.recordings.signals.signal_file import SignalFile
from engine.support.arrays import Array

LONG_SAMPLES = 45_000_000  # just over 12 h at 1024 Hz, or a day at 512 Hz
PIECE_SAMPLES = 2_000_000


def is_long(rate: float, seconds: float) -> bool:
    return rate * seconds > LONG_SAMPLES


class LongChannel:
    """The samples from a grid's first epoch to `stop` seconds, numbered from 0."""

    def __init__(self, file: SignalFile, channel: Channel, grid: EpochGrid, stop: float) -> None:
        self.file, self.channel, self.grid = file, channel, grid
        self._first, last = file.sample_range(channel.index, grid.offset, stop)
        self.count = last - self._first

    def read(self, first: int, last: int) -> Array:
        """(last - first,) in µV."""
        rate = self.channel.rate
        return self.channel.read(self.file, (self._first + first) / rate, (self._first + last) / rate)

    def spans(self, multiple: int = 1) -> Iterator[tuple[int, int]]:
        """Each piece's first sample, which is a multiple of `multiple`, and the one after its last."""
        step = max(1, PIECE_SAMPLES // multiple) * multiple
        for first in range(0, self.count, step):
            yield first, min(first + step, self.count)

    def _epochs(self) -> Iterator[Array]:
        """The rows that `cut_epochs` gives, (some epochs, samples) at a time."""
        rate, grid = self.channel.rate, self.grid
        width = max(1, int(rate * grid.seconds + 1e-6))
        starts = np.round(np.arange(grid.count) * grid.seconds * rate).astype(int)
        step = max(1, PIECE_SAMPLES // width)
        for at in range(0, grid.count, step):
            own = starts[at : at + step]
            first, last = int(own[0]), int(own[-1]) + width
            values = self.read(first, min(last, self.count))
            if last > self.count:
                values = np.pad(values, (0, last - self.count), "edge")
            yield np.lib.stride_tricks.sliding_window_view(values, width)[own - first]

    def flags(self) -> Array:
        """(epochs,) quality bits. Clipping is judged by the whole night's extremes, so it reads twice."""
        floor, ceiling = np.inf, -np.inf
        for epochs in self._epochs():
            low, high = epochs.min(axis=1), epochs.max(axis=1)
            usable = low < high
            floor, ceiling = low[usable].min(initial=floor), high[usable].max(initial=ceiling)
        rate, kind = self.channel.rate, self.channel.kind
        return np.concatenate([flag_epochs(rows, rate, kind, (floor, ceiling)) for rows in self._epochs()])

    def spread(self) -> float | None:
        """The SD in µV of what was recorded; None if nothing was."""
        moments = []
        for span in self.spans():
            values = self.read(*span)
            values = values[~np.isnan(values)]
            if len(values):
                moments.append((len(values), values.mean(), values.var()))
        if not moments:
            return None
        counts, means, variances = np.array(moments).T
        between = (means - np.average(means, weights=counts)) ** 2
        return float(np.sqrt(np.average(variances + between, weights=counts)))
