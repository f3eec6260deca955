"""Choose the channel mapping and the unit for a file, from the best source that is known."""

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
    """Hold what each signal of a file is, and where that knowledge comes from."""

    assignments: list[Assignment]
    source: Source
    """A mapping that was saved for the file's montage ranks as a table."""
    unit: str | None
    """This is a unit that the user gave for all signals."""

    @property
    def applied(self) -> list[Assignment]:
        """Return the assignments with `unit` applied to them."""
        return with_unit(self.assignments, self.unit)


def choose_mapping(
    workspace: Workspace,
    file: SignalFile,
    stored: Recording | None = None,
    unit: str | None = None,
    channels: str | None = None,
) -> ChannelMapping:
    """Return the night's typed mapping, else the one saved for its montage, else a guess.

    `unit` and `channels` are the values of the flags with those names, and override it.
    """
    montage = montage_key(file)
    remembered = workspace.store.cohort.mapping(montage)
    source: Source
    if stored and stored.montage == montage and stored.mapping_source == "typed":
        assignments = list(stored.mapping)
        source = "typed"
    elif remembered:
        assignments = remembered
        source = "table"
    else:
        assignments = guess_mapping(file)
        source = "guessed"
    if channels and len(unmatched_labels(file, channels)) < len(parse_channel_map(channels)):
        assignments = with_channel_map(file, assignments, channels)
        source = "typed"
    if unit is not None:
        return ChannelMapping(assignments, source, parse_unit(unit))
    if stored and stored.has_signals and stored.montage is None:
        return ChannelMapping(assignments, source, _recovered_unit(file, assignments, stored))
    return ChannelMapping(assignments, source, stored.unit if stored else None)


def _recovered_unit(file: SignalFile, assignments: list[Assignment], stored: Recording) -> str | None:
    """Infer the unit that a user gave from the channels' scales, which is all that store format 1 kept."""
    if any(assignment.unit != AS_IN_FILE for assignment in assignments):
        return None
    scales = {channel.index: channel.scale for channel in stored.channels}
    for unit in (None, *MICROVOLTS, UNCALIBRATED):
        channels = resolve_channels(file, with_unit(assignments, unit))[0]
        if all(scales.get(channel.index, channel.scale) == channel.scale for channel in channels):
            return unit
    return None
