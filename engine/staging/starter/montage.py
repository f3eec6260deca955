"""Choose the starter's channels, compute YASA's features of each, and find where each has a signal."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.cohort.channels import describe_channels
from engine.domain.channel_kinds import CHANNEL_KINDS
from engine.domain.notices import Code, Notice
from engine.features.preprocessing import bridge_gaps
from engine.features.resampling import resample
from engine.recordings.epoch_grid import cut_epochs
from engine.recordings.montage import Channel, ranked_for_staging
from engine.staging.stager import NightSignals
from engine.store.records import Recording
from engine.support.arrays import Array
from engine.support.compiled import import_with_cache
from engine.support.errors import UnsuitableSignalsError
from engine.support.parallel import map_threads
from engine.support.words import listed

MAX_EEGS = 6
_RATE_HZ = 100  # YASA analyses at this rate
_MIN_RATE_HZ = 60  # and up to 30 Hz
_MIN_EPOCHS = 10
_NOISE_FLOOR = {"EEG": 0.05, "EOG": 0.02, "EMG": 0.0}
"""Below this share of a channel's usual SD, an epoch holds only the amplifier's own noise."""
_MIN_OVERLAP_FOR_ADAPTATION = 0.95


@dataclass(frozen=True)
class ChannelFeatures:
    """Hold one channel as YASA sees it."""

    channel: Channel
    features: pd.DataFrame
    """These are YASA's features of each epoch without context, which are NaN where there is no signal."""
    has_signal: Array
    """This is an (epochs,) mask."""
    warning: Notice | None


@dataclass(frozen=True)
class StarterMontage:
    """Hold the channels of one night that the starter uses."""

    eegs: list[ChannelFeatures]
    others: list[ChannelFeatures]
    """It holds at most one EOG and one EMG."""
    warnings: list[Notice]

    @property
    def channels(self) -> list[ChannelFeatures]:
        return [*self.eegs, *self.others]

    @property
    def for_adaptation(self) -> list[ChannelFeatures]:
        """Return the EEG that has a signal longest, with the others that are usable beside it.

        The others are usable if they have a signal nearly whenever the EEG does.
        """
        eeg = max(self.eegs, key=lambda source: source.has_signal.sum())
        channels = [eeg]
        for other in self.others:
            if other.has_signal[eeg.has_signal].mean() > _MIN_OVERLAP_FOR_ADAPTATION:
                channels.append(other)
        return channels


def _yasa_features(values: Array) -> pd.DataFrame:
    """Return YASA's EEG features of (samples,) µV at 100 Hz, which include those of an EOG and an EMG."""
    import mne
    import yasa

    import_with_cache("antropy")  # YASA's features need it, and it takes seconds to compile
    raw = mne.io.RawArray(values[None] * 1e-6, mne.create_info(["signal"], _RATE_HZ, "eeg"), verbose="error")
    with np.errstate(all="ignore"):
        table = yasa.SleepStaging(raw, "signal").get_features()
    names = [name for name in table.columns if name.startswith("eeg_") and not name.endswith("_norm")]
    return table[names].rename(columns=lambda name: name.removeprefix("eeg_"))


def _read_channel(signals: NightSignals, channel: Channel) -> ChannelFeatures | None:
    """Return a channel's features, or None if it hardly ever has a signal."""
    grid = signals.recording.grid
    values = signals.samples(channel)
    epochs = cut_epochs(values, channel.rate, grid)
    sds = np.where(np.ptp(epochs, axis=1) > 0, epochs.std(axis=1), 0)
    if np.count_nonzero(sds) < min(_MIN_EPOCHS, grid.count):
        return None
    has_signal = sds > _NOISE_FLOOR[channel.kind] * np.quantile(sds[sds > 0], 0.75)
    sd = float(np.median(sds[has_signal]))
    values = resample(bridge_gaps(values), channel.rate, _RATE_HZ)

    warning = None
    lowest, usual, highest = CHANNEL_KINDS[channel.kind].amplitudes
    if not lowest <= sd <= highest:
        values = values * (usual / sd)
        text = f"{channel.name} has an implausible SD of {sd:.3g} µV, and was staged as if it had {usual} µV."
        warning = Notice(Code.AMPLITUDE_UNIT, text)

    length = round(grid.count * grid.seconds * _RATE_HZ)
    values = np.pad(values[:length], (0, max(0, length - len(values))), "edge")
    # A constant stretch has no entropy or fractal dimension, and its features are blanked anyway.
    rows = values.reshape(grid.count, -1)
    rows[~has_signal] = rows[has_signal.argmax()]
    features = _yasa_features(rows.ravel())
    features.loc[~has_signal] = np.nan
    return ChannelFeatures(channel, features, has_signal, warning)


def _first_with_signal(signals: NightSignals, channels: list[Channel]) -> ChannelFeatures | None:
    for channel in channels:
        if source := _read_channel(signals, channel):
            return source
    return None


def _candidates_by_kind(recording: Recording) -> dict[str, list[Channel]]:
    """Return the EEGs, EOGs and EMGs that are fast enough and not excluded, best first."""
    candidates: dict[str, list[Channel]] = {kind: [] for kind in _NOISE_FLOOR}
    for channel in ranked_for_staging(recording.channels):
        if channel.kind in candidates and recording.channel(channel.name) and channel.rate >= _MIN_RATE_HZ:
            candidates[channel.kind].append(channel)
    return candidates


def _no_eeg_error(recording: Recording) -> UnsuitableSignalsError:
    return UnsuitableSignalsError(
        recording.id,
        f"the starter needs a working EEG of {_MIN_RATE_HZ} Hz or more, "
        f"and it has {describe_channels(recording)}",
        "If one of its signals is an EEG, say so with --channels LABEL=EEG.",
        on_page="If one of its signals is an EEG, say so under Edit on the Cohort page.",
    )


def read_montage(signals: NightSignals) -> StarterMontage:
    """Read up to six frontal and central EEGs, or else any one EEG, with the first working EOG and EMG."""
    recording = signals.recording
    if recording.grid.count < _MIN_EPOCHS:
        cause = "it is shorter than the five minutes that the starter needs"
        raise UnsuitableSignalsError(recording.id, cause, "Use a longer recording.")
    candidates = _candidates_by_kind(recording)
    preferred = [channel for channel in candidates["EEG"] if channel.name.startswith(("C", "F"))][:MAX_EEGS]
    alternatives = [[channel] for channel in preferred] + [candidates["EOG"], candidates["EMG"]]
    *from_preferred, eog, emg = map_threads(lambda group: _first_with_signal(signals, group), alternatives)
    eegs = list(filter(None, from_preferred))
    others = list(filter(None, (eog, emg)))

    warnings = []
    if not eegs:
        remaining = [channel for channel in candidates["EEG"] if channel not in preferred]
        fallback = _first_with_signal(signals, remaining)
        if fallback is None:
            raise _no_eeg_error(recording)
        eegs = [fallback]
        text = (
            f"The starter was trained on central EEG. It may not suit {fallback.channel.name!r}, the channel "
            "that it used here, unless that is a central derivation such as C3-M2."
        )
        warnings.append(Notice(Code.CHANNELS_DIFFER, text))
    flat = [channel.name for channel, source in zip(preferred, from_preferred, strict=True) if source is None]
    if flat:
        text = f"The starter did not use {listed(flat)}, as the signal is flat."
        warnings.append(Notice(Code.SIGNAL_QUALITY, text))
    warnings += [source.warning for source in (*eegs, *others) if source.warning]
    return StarterMontage(eegs, others, warnings)
