"""Define the channel that a signal of a file is assigned to, and the numbering of repeated names."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from engine.domain.channel_kinds import OTHER, is_slow
from engine.recordings.signals.signal_file import Signal

AS_IN_FILE = "as in file"


@dataclass(frozen=True)
class Assignment:
    """An assignment names the channel that one signal becomes.

    A channel mapping is a list with one for each signal.
    """

    name: str
    kind: str
    reference: int | None = None
    """This is the index of the signal that is subtracted from this one."""
    unit: str = AS_IN_FILE


def with_unique_names(
    mapping: Sequence[Assignment], signals: Sequence[Signal], ranks: Sequence[tuple[bool, ...]]
) -> list[Assignment]:
    """Return the mapping with repeated names numbered, as in "Chin EMG (2)".

    The name without a number goes to the lowest rank, then to a waveform, and then to the first signal.
    """

    def priority(index: int) -> tuple[bool, tuple[bool, ...], bool]:
        return mapping[index].kind == OTHER, ranks[index], is_slow(signals[index].rate)

    requested = {assignment.name for assignment in mapping}
    taken: set[str] = set()
    unique = list(mapping)
    for index in sorted(range(len(mapping)), key=priority):
        name = mapping[index].name
        number = 1
        while name in taken or (number > 1 and name in requested):
            number += 1
            name = f"{mapping[index].name} ({number})"
        taken.add(name)
        unique[index] = replace(mapping[index], name=name)
    return unique
