"""Which channel mapping and unit apply to a file: the best-sourced that is known."""

from dataclasses import dataclass

from engine.recordings.channel_map import parse_channel_map, unmatched_labels, with_channel_map
from engine.recordings.montage import (
    AS_IN_FILE,
    MICROVOLTS,
    UNCALIBRATED,
    Assignment,
    guess_mapping,
    montage_key,
    parse_unit,
    resolve_channels,
    with_unit,
)
from engine.recordings.signals.signal_file import SignalFile
from engine.store.records import Recording, Source
from engine.store.workspace import Workspace


@dataclass(frozen=True)
class ChannelMapping:
    assignments: list[Assignment]
    source: Source
    """One that was remembered for the file's montage ranks as a table."""
    unit: str | None

    @property
    def applied(self) -> list[Assignment]:
        return with_unit(self.assignments, self.unit)


def choose_mapping(
    workspace: Workspace,
    file: SignalFile,
    stored: Recording | None = None,
    unit: str | None = None,
    channels: str | None = None,
) -> ChannelMapping:
    """`unit` and `channels` are what the user gives now, as the flags of those names."""
    montage = montage_key(file)
    remembered = workspace.store.cohort.mapping(montage)
    source: Source
    if stored and stored.montage == montage and stored.mapping_source == "typed":
        assignments, source = list(stored.mapping), "typed"
    elif remembered:
        assignments, source = remembered, "table"
    else:
        assignments, source = guess_mapping(file), "guessed"
    if channels and len(unmatched_labels(file, channels)) < len(parse_channel_map(channels)):
        assignments, source = with_channel_map(file, assignments, channels), "typed"
    if unit is not None:
        return ChannelMapping(assignments, source, parse_unit(unit))
    if stored and stored.has_signals and stored.montage is None:
        return ChannelMapping(assignments, source, _recovered_unit(file, assignments, stored))
    return ChannelMapping(assignments, source, stored.unit if stored else None)


def _recovered_unit(file: SignalFile, assignments: list[Assignment], stored: Recording) -> str | None:
    """Store format 1 kept only the scales that a given unit led to."""
    if any(assignment.unit != AS_IN_FILE for assignment in assignments):
        return None
    scales = {channel.index: channel.scale for channel in stored.channels}
    for unit in (None, *MICROVOLTS, UNCALIBRATED):
        channels = resolve_channels(file, with_unit(assignments, unit))[0]
        if all(scales.get(channel.index, channel.scale) == channel.scale for channel in channels):
            return unit
    return None
