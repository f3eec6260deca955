"""Flags for epochs whose signal cannot be trusted."""

from enum import IntFlag

import numpy as np

from engine.domain.notices import Code, Notice
from engine.recordings.alignment import EpochGrid
from engine.recordings.montage import AMPLITUDES, SLOW_RATE_HZ
from engine.support.arrays import Array, ratio


class Flag(IntFlag):
    """These bits are stored, so they never change."""

    FLAT = 1
    CLIPPED = 2
    MAINS = 4
    IMPLAUSIBLE = 8
    GAP = 16


FLAG_LABELS = {
    Flag.FLAT: "flat",
    Flag.CLIPPED: "clipped",
    Flag.MAINS: "mains hum",
    Flag.IMPLAUSIBLE: "implausible amplitude",
    Flag.GAP: "not recorded",
}

_CLIPPED_SHARE = 0.02
_MAINS_SHARE = 0.5
_WHOLE_CHANNEL_SHARE = 0.2


def cut_epochs(values: Array, rate: float, grid: EpochGrid) -> Array:
    """Samples that begin at the grid's first epoch, as (epochs, samples)."""
    width = max(1, int(rate * grid.seconds + 1e-6))
    if width == rate * grid.seconds and len(values) >= width * grid.count:
        return values[: width * grid.count].reshape(grid.count, width)
    starts = np.round(np.arange(grid.count) * grid.seconds * rate).astype(int)
    return values[np.minimum(starts[:, None] + np.arange(width), len(values) - 1)]


def flag_epochs(epochs: Array, rate: float, kind: str, rails: tuple[float, float] | None = None) -> Array:
    """(epochs, samples) in µV to (epochs,) bits. For a part of a night, `rails` are the night's extremes."""
    low, high = epochs.min(axis=1), epochs.max(axis=1)
    gap, flat = np.isnan(low), low == high
    flags = gap * Flag.GAP.value | flat * Flag.FLAT.value
    usable = ~gap & ~flat
    if rate < SLOW_RATE_HZ or not usable.any():
        return flags.astype(np.uint8)

    # An amplifier saturates at the extremes of the whole night, not of one quiet epoch.
    floor, ceiling = rails or (low[usable].min(), high[usable].max())
    at_rail = np.flatnonzero(usable & ((low == floor) | (high == ceiling)))
    railed = ((epochs[at_rail] == floor) | (epochs[at_rail] == ceiling)).mean(axis=1)
    flags[at_rail[railed > _CLIPPED_SHARE]] |= Flag.CLIPPED.value

    variance = (
        np.vecdot(epochs, epochs) / epochs.shape[1] - epochs.mean(axis=1) ** 2
    )  # np.var copies the night
    lowest, _, highest = AMPLITUDES[kind]
    flags[usable & ((variance < (lowest / 2) ** 2) | (variance > (highest * 3) ** 2))] |= (
        Flag.IMPLAUSIBLE.value
    )
    flags[usable & (_mains_share(epochs, rate, variance) > _MAINS_SHARE)] |= Flag.MAINS.value
    return flags.astype(np.uint8)


def _mains_share(epochs: Array, rate: float, variance: Array) -> Array:
    """The share of variance at 50 or 60 Hz, second by second so that a drifting frequency still counts."""
    second = int(rate)
    pieces = epochs[:, : epochs.shape[1] // second * second].reshape(len(epochs), -1, second)
    share = np.zeros(len(epochs))
    for mains in (50, 60):
        if mains < rate / 2:
            phase = 2 * np.pi * mains * np.arange(second) / rate
            waves = np.c_[np.cos(phase), np.sin(phase)]
            power = 2 * ((pieces @ (waves - waves.mean(axis=0)) / second) ** 2).sum(axis=2).mean(axis=1)
            share = np.fmax(share, ratio(power, variance))
    return share


def flag_labels(flags: int) -> list[str]:
    return [word for flag, word in FLAG_LABELS.items() if flags & flag]


def channel_warnings(name: str, flags: Array) -> list[Notice]:
    shares = {word: np.mean(flags & flag.value > 0) for flag, word in FLAG_LABELS.items() if flag != Flag.GAP}
    return [
        Notice(Code.SIGNAL_QUALITY, f"{name}: {word} in {share:.0%} of epochs.")
        for word, share in shares.items()
        if share >= _WHOLE_CHANNEL_SHARE
    ]
