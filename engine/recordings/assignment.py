"""What one signal of a file is taken for, and how signals that claim one name share it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from engine.recordings.channel_names import OTHER
from engine.recordings.signals.signal_file import Signal

SLOW_RATE_HZ = 50
AS_IN_FILE = "as in file"


@dataclass(frozen=True)
class Assignment:
    """What one signal of a montage is. A list with one for each signal is the editable mapping."""

    name: str
    kind: str
    reference: int | None = None
    unit: str = AS_IN_FILE


def is_slow(rate: float) -> bool:
    """Whether a signal at this rate in Hz is an envelope, which never stands in for a waveform."""
    return rate < SLOW_RATE_HZ


def with_unique_names(
    mapping: Sequence[Assignment], signals: Sequence[Signal], ranks: Sequence[tuple[bool, ...]]
) -> list[Assignment]:
    """Numbers repeated names. The plain one goes to the lowest rank, then to a waveform, then the first."""
    order = sorted(
        range(len(mapping)), key=lambda at: (mapping[at].kind == OTHER, ranks[at], is_slow(signals[at].rate))
    )
    claimed = {assignment.name for assignment in mapping}
    given: set[str] = set()
    unique = list(mapping)
    for at in order:
        name, number = mapping[at].name, 1
        while name in given or (number > 1 and name in claimed):
            number += 1
            name = f"{mapping[at].name} ({number})"
        given.add(name)
        unique[at] = replace(mapping[at], name=name)
    return unique
