"""Define the quality flags, which mark the epochs whose signal cannot be trusted."""

from enum import IntFlag

import numpy as np

from engine.domain.channel_kinds import CHANNEL_KINDS, LevelRange
from engine.domain.notices import Code, Notice
from engine.support.arrays import Array, ratio


class Flag(IntFlag):
    """A flag says what is wrong with one epoch of one channel.

    These bits are stored, so they never change.
    """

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

_CLIPPED_SHARE_OF_SAMPLES = 0.02
_MAINS_SHARE_OF_VARIANCE = 0.5
_WARNING_SHARE_OF_EPOCHS = 0.2
_MAINS_HZ = (50, 60)
# A single epoch may be this many times quieter or louder than a plausible channel.
_QUIET_MARGIN = 2
_LOUD_MARGIN = 3


def flag_epochs(epochs: Array, rate: float, kind: str, extremes: tuple[float, float] | None = None) -> Array:
    """Return the flags of (epochs, samples) in the kind's unit, (epochs,) uint8.

    If the epochs are only a part of a night, `extremes` are the whole night's lowest and highest values.
    """
    channel_kind = CHANNEL_KINDS[kind]
    plausible = channel_kind.plausible
    low = epochs.min(axis=1)
    high = epochs.max(axis=1)
    is_gap = np.isnan(low)
    flags = is_gap * Flag.GAP.value
    if isinstance(plausible, LevelRange):
        flags[(low < plausible.lowest) | (high > plausible.highest)] |= Flag.IMPLAUSIBLE.value
        return flags.astype(np.uint8)

    flags[low == high] |= Flag.FLAT.value
    usable = flags == 0
    if not channel_kind.is_waveform(rate) or not usable.any():
        return flags.astype(np.uint8)

    # An amplifier saturates at the extremes of the whole night, and not at those of one quiet epoch.
    floor, ceiling = extremes or (low[usable].min(), high[usable].max())
    touching = np.flatnonzero(usable & ((low == floor) | (high == ceiling)))
    clipped_share = ((epochs[touching] == floor) | (epochs[touching] == ceiling)).mean(axis=1)
    flags[touching[clipped_share > _CLIPPED_SHARE_OF_SAMPLES]] |= Flag.CLIPPED.value

    # np.var would copy the night.
    variance = np.vecdot(epochs, epochs) / epochs.shape[1] - epochs.mean(axis=1) ** 2
    too_quiet = variance < (plausible.lowest / _QUIET_MARGIN) ** 2
    too_loud = variance > (plausible.highest * _LOUD_MARGIN) ** 2
    flags[usable & (too_quiet | too_loud)] |= Flag.IMPLAUSIBLE.value
    flags[usable & (_mains_share(epochs, rate, variance) > _MAINS_SHARE_OF_VARIANCE)] |= Flag.MAINS.value
    return flags.astype(np.uint8)


def _mains_share(epochs: Array, rate: float, variance: Array) -> Array:
    """Return each epoch's share of variance at 50 or 60 Hz, (epochs,).

    It is measured second by second, so that a drifting frequency still counts.
    """
    share = np.zeros(len(epochs))
    per_second = int(rate)
    for hz in _MAINS_HZ:
        if hz < rate / 2:
            whole_seconds = epochs[:, : epochs.shape[1] // per_second * per_second]
            seconds = whole_seconds.reshape(len(epochs), -1, per_second)
            phase = 2 * np.pi * hz * np.arange(per_second) / rate
            waves = np.c_[np.cos(phase), np.sin(phase)]
            power = 2 * ((seconds @ (waves - waves.mean(axis=0)) / per_second) ** 2).sum(axis=2).mean(axis=1)
            share = np.fmax(share, ratio(power, variance))
    return share


def flag_labels(flags: int) -> list[str]:
    """Return the label of each flag that is set."""
    return [label for flag, label in FLAG_LABELS.items() if flags & flag]


def channel_warnings(name: str, flags: Array) -> list[Notice]:
    """Return a warning for each flag that a large share of a channel's epochs have, apart from gaps."""
    warnings = []
    for flag, label in FLAG_LABELS.items():
        share = np.mean(flags & flag.value > 0)
        if flag != Flag.GAP and share >= _WARNING_SHARE_OF_EPOCHS:
            warnings.append(Notice(Code.SIGNAL_QUALITY, f"{name}: {label} in {share:.0%} of epochs."))
    return warnings
