"""What a reader finds in a file, and the hypnogram that it becomes."""

from dataclasses import dataclass, field

from engine.domain.notices import Notice
from engine.recordings.clock import Clock
from engine.recordings.hypnograms.codes import Codes
from engine.recordings.signals.signal_file import Mark
from engine.support.arrays import Array


@dataclass
class RawScoring:
    """Before labels have a meaning and times a grid. A stage without a duration lasts until the next."""

    marks: list[Mark]
    in_epochs: bool = False
    """Onsets, durations and `end` count epochs from 0, not seconds. A mark without one lasts an epoch."""
    has_events: bool = False
    """The format lets arousals and the like stand among the stages."""
    ignores_unknown: bool = False
    """The user said that whatever is no known stage is another event."""
    epoch_seconds: float | None = None
    """As the file states it. Values for each second are gathered into epochs."""
    usual_epoch_seconds: float | None = None
    """Of a format that states none, if it is not 30 s."""
    end: float | None = None
    """Where the last stage ends, if it has no duration."""
    legend: Codes = field(default_factory=dict)
    start: Clock | None = None
    by_clock: bool = False
    """The file's zero is `start`, which need not be the recording's."""
    is_utc: bool = False
    scorer: str = ""
    columns: str | None = None
    """How a table was read, as --columns would say it."""
    warnings: list[Notice] = field(default_factory=list)


@dataclass
class Hypnogram:
    """Times are seconds from the file's zero; the first epoch begins at `offset`."""

    stages: Array
    """(epochs,) stage codes"""
    epoch_seconds: float
    offset: float = 0.0
    start: Clock | None = None
    by_clock: bool = False
    is_utc: bool = False
    timed: bool = True
    """False for a bare list, whose epoch length is only assumed."""
    lights_off: float | None = None
    lights_on: float | None = None
    scorer: str = ""
    task: str = "five-stage"
    """The finest task that its labels can serve."""
    origins: Array | None = None
    """(epochs,) who gave each label; None if the file does not say, and then all are a scorer's."""
    codes: Codes = field(default_factory=dict)
    columns: str | None = None
    warnings: list[Notice] = field(default_factory=list)
