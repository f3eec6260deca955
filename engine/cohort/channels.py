"""Find which of a cohort's channels a recipe's names and kinds stand for."""

from collections import Counter
from collections.abc import Sequence

from engine.domain.channel_kinds import CHANNEL_KINDS, EEG, OTHER, is_slow
from engine.domain.notices import Code, Notice
from engine.recordings.channel_names import parse_label
from engine.recordings.montage import Channel, ranked_for_staging
from engine.store.records import Recording
from engine.support.words import listed

EXCLUDED = "switched off under Exclude channels on the Cohort page"
"""This describes a channel that a night has, but that the user has excluded."""


def is_excluded(name: str, recordings: Sequence[Recording]) -> bool:
    """Return whether any of these nights has a channel of this name or kind that the user has excluded."""
    for recording in recordings:
        for channel in recording.channels:
            if name in (channel.name, channel.kind) and channel.name in recording.excluded_channels:
                return True
    return False


def describe_channels(recording: Recording) -> str:
    """List a night's channels for a message, and mark those that the user has excluded."""
    names = []
    for channel in recording.channels:
        mark = " (switched off)" if channel.name in recording.excluded_channels else ""
        names.append(channel.name + mark)
    return listed(names) or "no usable channel"


def available_channels(recordings: Sequence[Recording]) -> tuple[list[Channel], Counter[str]]:
    """Return each channel name once, best first and at its slowest rate, and how many nights have it.

    An envelope and a waveform of one name are not one channel. Only the commoner counts, and in a tie the
    waveform.
    """
    usable = []
    for recording in recordings:
        usable += [
            channel for channel in recording.channels if channel.name not in recording.excluded_channels
        ]
    votes = Counter((channel.name, is_slow(channel.rate)) for channel in usable)
    slowest: dict[str, Channel] = {}
    coverage: Counter[str] = Counter()
    for channel in sorted(usable, key=lambda channel: -channel.rate):
        is_mostly_slow = votes[channel.name, True] > votes[channel.name, False]
        if is_slow(channel.rate) == is_mostly_slow:
            slowest[channel.name] = channel
            coverage[channel.name] += 1
    return ranked_for_staging(slowest.values()), coverage


class _ChannelPicker:
    """Pick channels one at a time from those that a cohort has."""

    def __init__(self, recordings: Sequence[Recording]) -> None:
        self.available, self.coverage = available_channels(recordings)
        self.picked: list[Channel] = []
        self._n_nights = len(recordings)
        self._by_name = {channel.name: channel for channel in self.available}

    def common_names(self) -> list[str]:
        """Return the channels that at least half of the nights have."""
        return [
            channel.name for channel in self.available if 2 * self.coverage[channel.name] >= self._n_nights
        ]

    def pick(self, name: str) -> bool:
        """Pick the channel of this name, or the next best of this kind. Return whether the cohort has one."""
        channel = self._by_name.get(name)
        if channel is None and name not in CHANNEL_KINDS:
            channel = self._by_name.get(parse_label(name).name)
        if channel and channel not in self.picked:
            self.picked.append(channel)
            return True
        if name in CHANNEL_KINDS and self.pick_next(name):
            return True
        return channel is not None

    def pick_next(self, kind: str) -> bool:
        """Pick the commonest channel of a kind that is left, if enough nights have it.

        Among equally common EEGs, one from another region of the head comes first.
        """
        regions = {channel.name[0] for channel in self.picked if channel.kind == EEG.name}
        min_nights = self._min_nights(kind)
        candidates = []
        for channel in self.available:
            if (
                channel.kind == kind
                and channel not in self.picked
                and self.coverage[channel.name] >= min_nights
            ):
                candidates.append(channel)

        def rank(channel: Channel) -> tuple[int, bool]:
            return -self.coverage[channel.name], kind == EEG.name and channel.name[0] in regions

        if candidates:
            self.picked.append(min(candidates, key=rank))
        return bool(candidates)

    def _min_nights(self, kind: str) -> float:
        """Return how many nights must have a channel of this kind for it to be picked.

        A further channel drops the nights that lack it. So it must be common, and a further EEG must be as
        common as the first channel.
        """
        if not self.picked:
            return 1
        if kind == EEG.name:
            return self.coverage[self.picked[0].name]
        return self._n_nights / 2


def channels_for_recipe(
    names: Sequence[str], recordings: Sequence[Recording], notes: list[Notice]
) -> list[Channel]:
    """Return the cohort's channels for these names and kinds, or without any, all the common ones.

    Another channel of the same kind stands in for one that the cohort lacks, which is added to `notes`.
    """
    picker = _ChannelPicker(recordings)
    absent = []
    for name in names or picker.common_names():
        if not picker.pick(name):
            absent.append(name)
    for name in absent:
        kind = name if name in CHANNEL_KINDS else parse_label(name).kind
        if kind != OTHER and all(channel.kind != kind for channel in picker.picked):
            picker.pick_next(kind)
    picked = picker.picked
    if not picked and picker.available:
        picked = [max(picker.available, key=lambda channel: picker.coverage[channel.name])]

    kinds = {channel.kind for channel in picked}
    unavailable = [name for name in dict.fromkeys(absent) if name not in kinds]
    used = listed([channel.name for channel in picked])
    excluded = [name for name in unavailable if is_excluded(name, recordings)]
    for name in excluded:
        notes.append(Notice(Code.CHANNELS_DIFFER, f"{name} is {EXCLUDED}, so the analysis uses {used}."))
    if lacking := [name for name in unavailable if name not in excluded]:
        text = f"The cohort lacks {listed(lacking, 12)}, so the analysis uses {used}."
        notes.append(Notice(Code.CHANNELS_DIFFER, text))
    return ranked_for_staging(picked)
