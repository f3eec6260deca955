"""Turn a channel's samples into filtered epochs at its kind's analysis rate."""

import zlib
from collections.abc import Iterable

import numpy as np
from scipy.signal import butter, iirnotch, tf2sos

from engine.domain.channel_kinds import CHANNEL_KINDS
from engine.domain.feature_settings import Preprocessing
from engine.domain.provenance import NOTCH_FILTERS
from engine.features.family import Epochs
from engine.features.filtering import filter_zero_phase
from engine.features.resampling import resample, resample_by_holding, resample_in_pieces
from engine.quality.flags import Flag, flag_epochs
from engine.quality.long_channel import LongChannel, is_long
from engine.recordings.epoch_grid import EpochGrid, cut_epochs
from engine.recordings.montage import Channel
from engine.recordings.signals.signal_file import SignalFile
from engine.support.arrays import Array

VERSION = 2
"""Version 1 lost the notches that only the native rate can hold."""
_NOTCH_QUALITY = 30
_PADDING_SECONDS = 3
_SAMPLES_IN_NOISE_SEED = 1000


class FirstVersion(Preprocessing):
    """These are the same settings as version 1 applied them, for the models that learned from it."""


def notch_sections(hz: float, rate: float) -> Array:
    """Return a notch filter as second-order sections, (1, 6)."""
    return tf2sos(*iirnotch(hz, _NOTCH_QUALITY, fs=rate))


def passband_of(kind: str, settings: Preprocessing) -> tuple[float, float] | None:
    """Return the edges in Hz of a kind's band-pass filter under these settings, if it has one."""
    passband = CHANNEL_KINDS[kind].passband
    if isinstance(passband, str):
        return getattr(settings, passband)
    return passband


def _native_notches(rate: float, kind: str, settings: Preprocessing) -> list[float]:
    """Return the mains frequencies to remove before resampling, which would alias a part of them."""
    if isinstance(settings, FirstVersion):
        return []
    analysis_rate = CHANNEL_KINDS[kind].analysis_rate
    return [hz for hz in settings.mains_hz if analysis_rate / 2 <= hz < rate / 2]


def version_for(channels: Iterable[Channel], settings: Preprocessing) -> int:
    """Return the earliest version that gives these channels the same features, so that its cache serves."""
    if isinstance(settings, FirstVersion):
        return 1
    if VERSION > NOTCH_FILTERS:  # only that version is known to leave some channels as they were
        return VERSION
    for channel in channels:
        if channel.is_for_staging and _native_notches(channel.rate, channel.kind, settings):
            return VERSION
    return 1


def _notch_at_native_rate(values: Array, rate: float, kind: str, settings: Preprocessing) -> Array:
    frequencies = _native_notches(rate, kind, settings)
    if not frequencies:
        return values
    sections = np.vstack([notch_sections(hz, rate) for hz in frequencies])
    return filter_zero_phase(sections, values, int(_PADDING_SECONDS * rate))


def read_epochs(
    file: SignalFile, channel: Channel, grid: EpochGrid, settings: Preprocessing
) -> tuple[Epochs, Array]:
    """Return a channel's usable epochs after preprocessing, and the flags of all its epochs, (epochs,)."""
    rate = channel.rate
    kind = channel.kind
    # Added noise is seeded by the whole channel, and only waveforms are resampled in pieces.
    needs_whole = settings.noise_snr_db is not None or not channel.is_waveform
    if needs_whole or not is_long(rate, grid.stop):
        values = channel.read(file, grid.offset, grid.stop)
        flags = flag_epochs(cut_epochs(values, rate, grid), rate, kind)
        return prepare_epochs(values, rate, kind, grid, flags, settings), flags
    samples = LongChannel(file, channel, grid, grid.stop)
    analysis_rate = CHANNEL_KINDS[kind].analysis_rate
    flags = samples.flags()
    values = resample_in_pieces(
        samples, analysis_rate, lambda piece: _notch_at_native_rate(piece, rate, kind, settings)
    )
    values = _filter_at_analysis_rate(values, kind, settings, rate)
    return _usable_epochs(values, analysis_rate, kind, grid, flags, settings), flags


def prepare_epochs(
    values: Array, rate: float, kind: str, grid: EpochGrid, flags: Array, settings: Preprocessing
) -> Epochs:
    """Resample, filter and cut (samples,) that begin at the grid's first epoch.

    Unrecorded epochs are left out, and so are the flat ones of a waveform. A level is only resampled, and
    an envelope is only cut.
    """
    channel_kind = CHANNEL_KINDS[kind]
    if channel_kind.is_level:
        values = resample_by_holding(values, rate, channel_kind.analysis_rate)
        rate = channel_kind.analysis_rate
    elif channel_kind.is_waveform(rate):
        values = bridge_gaps(values)
        if settings.noise_snr_db is not None:
            values = _add_noise(values, rate, grid, settings.noise_snr_db)
        values = resample(
            _notch_at_native_rate(values, rate, kind, settings), rate, channel_kind.analysis_rate
        )
        values = _filter_at_analysis_rate(values, kind, settings, rate)
        rate = channel_kind.analysis_rate
    return _usable_epochs(values, rate, kind, grid, flags, settings)


def _usable_epochs(
    values: Array, rate: float, kind: str, grid: EpochGrid, flags: Array, settings: Preprocessing
) -> Epochs:
    unusable = Flag.GAP
    if CHANNEL_KINDS[kind].is_waveform(rate):  # A constant epoch is an ordinary value of any other signal.
        unusable |= Flag.FLAT
    usable = flags & unusable.value == 0
    epochs = Epochs(cut_epochs(values, rate, grid), rate, kind, settings, clean=flags == 0)
    return epochs if usable.all() else epochs.select(usable)


def bridge_gaps(values: Array) -> Array:
    """Return (samples,) with straight lines across what was not recorded, so that filters meet no step."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    if missing.all():
        return np.zeros_like(values)
    bridged = values.copy()
    bridged[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), values[~missing])
    return bridged


def _add_noise(values: Array, rate: float, grid: EpochGrid, snr_db: float) -> Array:
    """Add white noise at this signal-to-noise ratio in every epoch. The signal itself seeds the noise."""
    noise_sd = cut_epochs(values, rate, grid).std(axis=1) * 10 ** (-snr_db / 20)
    epoch_of_sample = np.minimum((np.arange(len(values)) / (rate * grid.seconds)).astype(int), grid.count - 1)
    seed = zlib.crc32(values[:: max(1, len(values) // _SAMPLES_IN_NOISE_SEED)].tobytes())
    return values + np.random.default_rng(seed).standard_normal(len(values)) * noise_sd[epoch_of_sample]


def _filter_at_analysis_rate(values: Array, kind: str, settings: Preprocessing, native_rate: float) -> Array:
    """Apply the mains notches that both rates hold, and the kind's Butterworth filter, with zero phase."""
    rate = CHANNEL_KINDS[kind].analysis_rate
    nyquist = min(rate, native_rate) / 2
    sections = [notch_sections(hz, rate) for hz in settings.mains_hz if hz < nyquist]
    band = passband_of(kind, settings)
    if band and band[1] < rate / 2:
        sections.append(butter(settings.order, band, "bandpass", fs=rate, output="sos"))
    elif band:
        sections.append(butter(settings.order, band[0], "highpass", fs=rate, output="sos"))
    if not sections:
        return values
    return filter_zero_phase(np.vstack(sections), values, int(_PADDING_SECONDS * rate))
