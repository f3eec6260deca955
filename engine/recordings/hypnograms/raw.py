"""Define what a reader finds in a file, and the hypnogram that it becomes."""

from dataclasses import dataclass, field

from engine.domain.notices import Code, Notice
from engine.recordings.clock import Clock
from engine.recordings.hypnograms.codes import Codes
from engine.recordings.signals.signal_file import Mark
from engine.support.arrays import Array

OPEN_END_NOTE = Notice(
    Code.ASSUMED_READING,
    "The file lists stage changes and does not say when the last stage ends, so that stage got one epoch.",
)


def partial_epoch_note(seconds: float) -> Notice:
    return Notice(Code.ALIGNMENT, f"The first {seconds:g} s are not a whole epoch, and were left out.")


@dataclass
class RawScoring:
    """Hold one scorer's timed labels, as the file has them.

    A stage without a duration lasts until the next.
    """

    marks: list[Mark]
    in_epochs: bool = False
    """Onsets, durations and `end` count epochs from 0, not seconds. A mark without one lasts an epoch."""
    has_events: bool = False
    """The format may list other events, such as arousals, among the stages."""
    ignores_unknown: bool = False
    """The user said that any label that is not a known stage is another event."""
    epoch_seconds: float | None = None
    """This is the epoch length that the file states. Values for each second are later merged into epochs."""
    usual_epoch_seconds: float | None = None
    """This is the usual epoch length of a format that states none, if that is not 30 s."""
    end: float | None = None
    """The last stage ends here, if it has no duration."""
    legend: Codes = field(default_factory=dict)
    start: Clock | None = None
    by_clock: bool = False
    """The file's time zero is `start`, which need not be the start of the recording."""
    is_utc: bool = False
    scorer: str = ""
    columns: str | None = None
    """This says how a table was read, as --columns would say it."""
    warnings: list[Notice] = field(default_factory=list)


@dataclass
class Hypnogram:
    """Hold a stage for each epoch.

    Times are seconds from the file's zero, and the first epoch is at `offset`.
    """

    stages: Array
    """These are the (epochs,) stage codes."""
    epoch_seconds: float
    offset: float = 0.0
    start: Clock | None = None
    by_clock: bool = False
    is_utc: bool = False
    timed: bool = True
    """This is false for a bare list, whose epoch length is only assumed."""
    lights_off: float | None = None
    lights_on: float | None = None
    scorer: str = ""
    task: str = "five-stage"
    """This is the finest task that its labels can serve."""
    origins: Array | None = None
    """It says who gave each label, (epochs,).

    It is None if the file does not say; then all are a scorer's.
    """
    codes: Codes = field(default_factory=dict)
    columns: str | None = None
    warnings: list[Notice] = field(default_factory=list)
