"""From a channel's samples to filtered epochs at the analysis rate."""

import zlib
from collections.abc import Iterable

import numpy as np
from scipy.signal import butter, iirnotch, tf2sos

from engine.domain.feature_settings import Preprocessing
from engine.features.family import ANALYSIS_RATE, Epochs
from engine.features.filtering import filter_zero_phase
from engine.features.resampling import resample, resample_in_pieces
from engine.quality.flags import Flag, cut_epochs, flag_epochs
from engine.quality.long_channel import LongChannel, is_long
from engine.recordings.alignment import EpochGrid
from engine.recordings.montage import SLOW_RATE_HZ, Channel
from engine.recordings.signals.signal_file import SignalFile
from engine.support.arrays import Array

VERSION = 2
"""Version 1 lost the notches that only the native rate can hold."""
_NOTCH_QUALITY = 30
_PADDING_SECONDS = 3


class FirstVersion(Preprocessing):
    """The same settings as version 1 applied them, for the models that learned from it."""


def notch_sections(hz: float, rate: float) -> Array:
    """(1, 6) second-order sections."""
    return tf2sos(*iirnotch(hz, _NOTCH_QUALITY, fs=rate))


def native_notches(rate: float, kind: str, settings: Preprocessing) -> list[float]:
    """The mains frequencies that must go before resampling, which would fold a part of them back."""
    if isinstance(settings, FirstVersion):
        return []
    return [hz for hz in settings.mains_hz if ANALYSIS_RATE[kind] / 2 <= hz < rate / 2]


def version_for(channels: Iterable[Channel], settings: Preprocessing) -> int:
    """The earliest that gives these channels the same values, so that its cached ones still serve."""
    return VERSION if any(native_notches(c.rate, c.kind, settings) for c in channels) else 1


def _without_hum(values: Array, rate: float, kind: str, settings: Preprocessing) -> Array:
    if not (frequencies := native_notches(rate, kind, settings)):
        return values
    sections = np.vstack([notch_sections(hz, rate) for hz in frequencies])
    return filter_zero_phase(sections, values, int(_PADDING_SECONDS * rate))


def read_epochs(
    file: SignalFile, channel: Channel, grid: EpochGrid, settings: Preprocessing
) -> tuple[Epochs, Array]:
    """A channel's prepared epochs, and the quality flags of all of them, (epochs,)."""
    rate, kind = channel.rate, channel.kind
    # Added noise is seeded by the whole channel, and an envelope is not resampled.
    needs_whole = settings.noise_snr_db is not None or rate < SLOW_RATE_HZ
    if needs_whole or not is_long(rate, grid.stop):
        values = channel.read(file, grid.offset, grid.stop)
        flags = flag_epochs(cut_epochs(values, rate, grid), rate, kind)
        return prepare_epochs(values, rate, kind, grid, flags, settings), flags
    samples, target = LongChannel(file, channel, grid, grid.stop), ANALYSIS_RATE[kind]
    flags = samples.flags()
    values = resample_in_pieces(samples, target, lambda piece: _without_hum(piece, rate, kind, settings))
    values = filtered(values, target, kind, settings, rate)
    return _usable_epochs(values, target, kind, grid, flags, settings), flags


def prepare_epochs(
    values: Array, rate: float, kind: str, grid: EpochGrid, flags: Array, settings: Preprocessing
) -> Epochs:
    """`values` begin at the grid's first epoch. Flat and unrecorded epochs are left out."""
    if rate >= SLOW_RATE_HZ:
        values = bridge_gaps(values)
        if settings.noise_snr_db is not None:
            values = _with_noise(values, rate, grid, settings.noise_snr_db)
        values = resample(_without_hum(values, rate, kind, settings), rate, ANALYSIS_RATE[kind])
        values = filtered(values, ANALYSIS_RATE[kind], kind, settings, rate)
        rate = ANALYSIS_RATE[kind]
    return _usable_epochs(values, rate, kind, grid, flags, settings)


def _usable_epochs(
    values: Array, rate: float, kind: str, grid: EpochGrid, flags: Array, settings: Preprocessing
) -> Epochs:
    # A slow channel is an envelope, for which a constant epoch is an ordinary value.
    unusable = Flag.GAP | Flag.FLAT if rate >= SLOW_RATE_HZ else Flag.GAP
    usable = flags & unusable.value == 0
    epochs = Epochs(cut_epochs(values, rate, grid), rate, kind, settings, clean=flags == 0)
    return epochs if usable.all() else epochs.rows(usable)


def bridge_gaps(values: Array) -> Array:
    """Straight lines across what was not recorded, so that filters meet no step."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    if missing.all():
        return np.zeros_like(values)
    bridged = values.copy()
    bridged[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), values[~missing])
    return bridged


def _with_noise(values: Array, rate: float, grid: EpochGrid, snr_db: float) -> Array:
    spread = cut_epochs(values, rate, grid).std(axis=1) * 10 ** (-snr_db / 20)
    epoch_of = np.minimum((np.arange(len(values)) / (rate * grid.seconds)).astype(int), grid.count - 1)
    random = np.random.default_rng(zlib.crc32(values[:: max(1, len(values) // 1000)].tobytes()))
    return values + random.standard_normal(len(values)) * spread[epoch_of]


def filtered(values: Array, rate: float, kind: str, settings: Preprocessing, native_rate: float) -> Array:
    nyquist = min(rate, native_rate) / 2
    sections = [notch_sections(hz, rate) for hz in settings.mains_hz if hz < nyquist]
    if band := settings.emg_band_hz if kind == "EMG" else settings.band_hz:
        edges, shape = (band, "bandpass") if band[1] < rate / 2 else (band[0], "highpass")
        sections.append(butter(settings.order, edges, shape, fs=rate, output="sos"))
    if not sections:
        return values
    return filter_zero_phase(np.vstack(sections), values, int(_PADDING_SECONDS * rate))
