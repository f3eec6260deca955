"""Read and flagging a channel a piece at a time, when it is too long to hold at its own rate."""

from collections.abc import Iterator

import numpy as np

from engine.quality.flags import flag_epochs
from engine.recordings.epoch_grid import EpochGrid, cut_epochs
from engine.recordings.montage import Channel
from engine.recordings.signals.signal_file import SignalFile
from engine.support.arrays import Array

LONG_SAMPLES = 45_000_000  # This is just over 12 h at 1024 Hz, or a day at 512 Hz.
PIECE_SAMPLES = 2_000_000


def is_long(rate: float, seconds: float) -> bool:
    return rate * seconds > LONG_SAMPLES


def flag_channel(file: SignalFile, channel: Channel, grid: EpochGrid) -> Array:
    """Return the quality flags of a channel of any length, (epochs,)."""
    if is_long(channel.rate, grid.stop):
        return LongChannel(file, channel, grid, grid.stop).flags()
    values = channel.read(file, grid.offset, grid.stop)
    return flag_epochs(cut_epochs(values, channel.rate, grid), channel.rate, channel.kind)


class LongChannel:
    """Read a channel's samples from a grid's first epoch to `stop` seconds, numbered from 0."""

    def __init__(self, file: SignalFile, channel: Channel, grid: EpochGrid, stop: float) -> None:
        self.file = file
        self.channel = channel
        self.grid = grid
        self._first, last = file.sample_range(channel.index, grid.offset, stop)
        self.count = last - self._first

    def read(self, first: int, last: int) -> Array:
        """Return the samples from number `first` to the one before `last`, in the channel's unit."""
        rate = self.channel.rate
        return self.channel.read(self.file, (self._first + first) / rate, (self._first + last) / rate)

    def spans(self, multiple: int = 1) -> Iterator[tuple[int, int]]:
        """Yield each piece's first sample, which is a multiple of `multiple`, and the one after its last."""
        step = max(1, PIECE_SAMPLES // multiple) * multiple
        for first in range(0, self.count, step):
            yield first, min(first + step, self.count)

    def _epoch_batches(self) -> Iterator[Array]:
        """Yield the rows that `cut_epochs` gives, (some epochs, samples) at a time."""
        width = self.grid.samples_per_epoch(self.channel.rate)
        all_starts = self.grid.first_samples(self.channel.rate)
        batch_size = max(1, PIECE_SAMPLES // width)
        for first_epoch in range(0, self.grid.count, batch_size):
            starts = all_starts[first_epoch : first_epoch + batch_size]
            first = int(starts[0])
            last = int(starts[-1]) + width
            values = self.read(first, min(last, self.count))
            if last > self.count:
                values = np.pad(values, (0, last - self.count), "edge")
            yield np.lib.stride_tricks.sliding_window_view(values, width)[starts - first]

    def flags(self) -> Array:
        """Return the quality flags, (epochs,). This reads twice, as clipping needs the night's extremes."""
        floor = np.inf
        ceiling = -np.inf
        for epochs in self._epoch_batches():
            low = epochs.min(axis=1)
            high = epochs.max(axis=1)
            usable = low < high
            floor = low[usable].min(initial=floor)
            ceiling = high[usable].max(initial=ceiling)
        flags = []
        for epochs in self._epoch_batches():
            flags.append(flag_epochs(epochs, self.channel.rate, self.channel.kind, (floor, ceiling)))
        return np.concatenate(flags)

    def standard_deviation(self) -> float | None:
        """Return the standard deviation of what was recorded, or None if nothing was."""
        moments = []
        for span in self.spans():
            values = self.read(*span)
            values = values[~np.isnan(values)]
            if len(values):
                moments.append((len(values), values.mean(), values.var()))
        if not moments:
            return None
        counts, means, variances = np.array(moments).T
        between_pieces = (means - np.average(means, weights=counts)) ** 2
        return float(np.sqrt(np.average(variances + between_pieces, weights=counts)))
