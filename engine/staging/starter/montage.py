"""The channels that the starter uses, with YASA's features of each and the epochs in which it works."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.domain.channel_kinds import CHANNEL_KINDS
from engine.domain.notices import Code, Notice
from engine.features.preprocessing import bridge_gaps
from engine.features.resampling import resample
from engine.recordings.epoch_grid import cut_epochs
from engine.recordings.montage import Channel, ranked_for_staging
from engine.staging.stager import NightSignals
from engine.support.arrays import Array
from engine.support.compiled import import_with_cache
from engine.support.errors import UnsuitableSignalsError
from engine.support.parallel import map_threads
from engine.support.words import listed

_RATE_HZ, _SLOWEST_HZ = 100, 60  # YASA analyses at 100 Hz, up to 30 Hz
MAX_EEGS, _FEWEST_EPOCHS = 6, 10
_DEAD_SHARE = {"EEG": 0.05, "EOG": 0.02, "EMG": 0.0}
"""Of a channel's usual spread, below which an epoch holds only the amplifier's own noise."""


@dataclass(frozen=True)
class ChannelFeatures:
    channel: Channel
    features: pd.DataFrame
    """YASA's of each epoch by itself, missing where the channel does not work."""
    works: Array
    """(epochs,)"""
    warning: Notice | None


@dataclass(frozen=True)
class StarterMontage:
    eegs: list[ChannelFeatures]
    others: list[ChannelFeatures]
    """At most one EOG and one EMG."""
    warnings: list[Notice]

    @property
    def traces(self) -> list[ChannelFeatures]:
        return [*self.eegs, *self.others]

    @property
    def leads(self) -> list[ChannelFeatures]:
        """The EEG that works longest, and the others if they work nearly as long."""
        eeg = max(self.eegs, key=lambda trace: trace.works.sum())
        return [eeg, *(trace for trace in self.others if trace.works[eeg.works].mean() > 0.95)]

    @property
    def all_leads_work(self) -> Array:
        return np.all([trace.works for trace in self.leads], axis=0)


def _yasa_features(values: Array) -> pd.DataFrame:
    """Of (samples,) µV at 100 Hz. Those that it gives an EEG include all that it gives an EOG or an EMG."""
    import mne
    import yasa

    import_with_cache("antropy")  # YASA's features need it, and it takes seconds to compile
    raw = mne.io.RawArray(values[None] * 1e-6, mne.create_info(["own"], _RATE_HZ, "eeg"), verbose="error")
    with np.errstate(all="ignore"):
        table = yasa.SleepStaging(raw, "own").get_features()
    own = [name for name in table.columns if name.startswith("eeg_") and not name.endswith("_norm")]
    return table[own].rename(columns=lambda name: name.removeprefix("eeg_"))


def _read(night: NightSignals, channel: Channel) -> ChannelFeatures | None:
    """None if it hardly ever has a signal."""
    values, grid = night.samples(channel), night.recording.grid
    epochs = cut_epochs(values, channel.rate, grid)
    spreads = np.where(np.ptp(epochs, axis=1) > 0, epochs.std(axis=1), 0)
    if np.count_nonzero(spreads) < min(_FEWEST_EPOCHS, grid.count):
        return None
    works = spreads > _DEAD_SHARE[channel.kind] * np.quantile(spreads[spreads > 0], 0.75)
    spread, warning = float(np.median(spreads[works])), None
    lowest, usual, highest = CHANNEL_KINDS[channel.kind].amplitudes
    values = resample(bridge_gaps(values), channel.rate, _RATE_HZ)
    if not lowest <= spread <= highest:
        values = values * (usual / spread)
        warning = Notice(
            Code.AMPLITUDE_UNIT,
            f"{channel.name} has an implausible SD of {spread:.3g} µV, and was staged as if it had {usual}.",
        )
    length = round(grid.count * grid.seconds * _RATE_HZ)
    values = np.pad(values[:length], (0, max(0, length - len(values))), "edge")
    # A constant stretch has no entropy or fractal dimension, and its features are blanked anyway.
    rows = values.reshape(grid.count, -1)
    rows[~works] = rows[works.argmax()]
    features = _yasa_features(rows.ravel())
    features.loc[~works] = np.nan
    return ChannelFeatures(channel, features, works, warning)


def _first_working(night: NightSignals, channels: list[Channel]) -> ChannelFeatures | None:
    return next(filter(None, (_read(night, channel) for channel in channels)), None)


def read_montage(night: NightSignals) -> StarterMontage:
    recording = night.recording
    if recording.grid.count < _FEWEST_EPOCHS:
        raise UnsuitableSignalsError(
            recording.id, "it is shorter than the five minutes that the starter needs", "Give more."
        )
    usable = ranked_for_staging(
        c for c in recording.channels if recording.channel(c.name) and c.rate >= _SLOWEST_HZ
    )
    of_kind = {kind: [channel for channel in usable if channel.kind == kind] for kind in _DEAD_SHARE}
    suited = [channel for channel in of_kind["EEG"] if channel.name.startswith(("C", "F"))]
    wanted = [[channel] for channel in suited[:MAX_EEGS]] + [of_kind["EOG"], of_kind["EMG"]]
    *found, eog, emg = map_threads(lambda channels: _first_working(night, channels), wanted)
    eegs, warnings = list(filter(None, found)), []
    if not eegs and (
        other := _first_working(night, [c for c in of_kind["EEG"] if c not in suited[:MAX_EEGS]])
    ):
        eegs = [other]
        warnings.append(
            Notice(
                Code.CHANNELS_DIFFER,
                f"The starter learned from central EEG, and may not suit {other.channel.name!r} if that is "
                "not.",
            )
        )
    if not eegs:
        raise UnsuitableSignalsError(
            recording.id,
            f"the starter needs a working EEG of {_SLOWEST_HZ} Hz or more, and it has "
            f"{listed([channel.name for channel in recording.channels]) or 'no usable channel'}",
            "If one of its signals is an EEG, say so with --channels LABEL=EEG.",
            on_page="If one of its signals is an EEG, say so under Edit on the Cohort page.",
        )
    if flat := [channels[0].name for channels, trace in zip(wanted, found, strict=False) if trace is None]:
        warnings.append(Notice(Code.SIGNAL_QUALITY, f"Not used for being flat: {listed(flat)}."))
    others = list(filter(None, (eog, emg)))
    return StarterMontage(eegs, others, warnings + [t.warning for t in (*eegs, *others) if t.warning])
