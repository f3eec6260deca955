"""Which columns hold the stages: weighing headings, values and sleep-like order."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from engine.domain.notices import Code, Notice
from engine.domain.stages import ORIGIN_NAMES
from engine.recordings.clock import parse_number
from engine.recordings.errors import ColumnsError, NoStagesError
from engine.recordings.hypnograms.codes import Codes
from engine.recordings.hypnograms.label_meanings import meanings_of
from engine.recordings.hypnograms.table.clock_times import is_clock
from engine.recordings.hypnograms.table.headings import is_a_machines, role_of
from engine.recordings.hypnograms.table.structure import Table
from engine.recordings.hypnograms.vocabulary import is_event_word, lights_event, name_of_word
from engine.recordings.tables import fold
from engine.support.words import listed

_POSITIONS = re.compile("[rlspubaf]?|up|right|left|supine|prone|upright|back|front|sitting|unknown")
_MOST_CODES, _MOST_SCORERS = 16, 5
_LASTING = 0.6
"""The share of epochs that have the stage of the one before is above this in any real night."""
_SCORERS_AGREE = 0.5
_TIME_ROLES = ("onset", "time", "end", "duration", "epoch", "date")


@dataclass
class _Column:
    at: int
    role: str | None
    is_a_machines: bool
    cells: list[str]
    answers: Codes

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(filter(None, self.cells))

    @cached_property
    def names(self) -> Codes:
        """The meaning of its words. Numbers have one here only among words."""
        words = {text for text in self.counts if parse_number(text) is None}
        names = meanings_of(words, self.answers, {})
        return meanings_of(set(self.counts), self.answers, {}) if set(names.values()) - {"?"} else {}

    @property
    def stages(self) -> set[str]:
        return set(self.names.values()) - {"?"}

    @cached_property
    def known_share(self) -> float:
        return sum(self.counts[text] for text in self.names) / max(self.counts.total(), 1)

    @property
    def has_words(self) -> bool:
        return bool(self.stages) and (self.known_share >= 0.5 or len(self.stages) > 1)

    @property
    def is_position(self) -> bool:
        return all(_POSITIONS.fullmatch(fold(text)) for text in self.counts)

    @cached_property
    def could_be_codes(self) -> bool:
        numbers = [number for text in self.counts if (number := parse_number(text)) is not None]
        if not 0 < len(self.counts) <= _MOST_CODES or any(map(is_clock, self.counts)):
            return False
        if len(numbers) == len(self.counts) > 5 and self.counts.total() == len(numbers):
            return False  # a counter
        return all(number % 1 == 0 and abs(number) < 1000 for number in numbers)

    @property
    def lasting(self) -> float:
        return sum(a == b for a, b in pairwise(self.cells)) / max(len(self.cells) - 1, 1)

    def agreement(self, other: "_Column") -> float:
        pairs = [
            (self.names.get(a, a), other.names.get(b, b))
            for a, b in zip(self.cells, other.cells, strict=True)
        ]
        both = [pair for pair in pairs if all(pair) and "?" not in pair]
        return sum(a == b for a, b in both) / max(len(both), 1)

    def repeats(self, other: "_Column") -> bool:
        """Whether it only numbers the other's words."""
        pairs = set(zip(self.cells, other.cells, strict=True))
        return not self.has_words and other.has_words and len(pairs) == len(set(self.cells)) > 1


@dataclass(frozen=True)
class StageColumns:
    places: list[int]
    """People's first."""
    has_events: bool = False
    warning: Notice | None = None


def _doubt(table: Table, columns: list[_Column]) -> ColumnsError:
    names = listed([table.name_of(column.at) for column in columns])
    error = ColumnsError(table.path, f"the stages could be in any of {names}", "")
    error.readings = tuple(f"stage={column.at + 1}" for column in columns[:6])
    return error


def _ordered(columns: list[_Column]) -> list[int]:
    kept = [column for column in columns if not any(column.repeats(other) for other in columns)]
    return [column.at for column in sorted(kept, key=lambda column: (column.is_a_machines, column.at))]


def _by_words(table: Table, worded: list[_Column], coded: list[_Column]) -> StageColumns:
    """The column with the most stages. Others that agree with it are further scorers."""
    best = max(worded, key=lambda column: (len(column.stages), column.known_share, not column.is_a_machines))
    if len(best.stages) == 1:
        rivals = [column for column in (*worded, *coded) if column is not best and len(column.counts) > 1]
        rivals += [column for column in worded if column.stages != best.stages and column not in rivals]
        if rivals:
            raise _doubt(table, sorted([best, *rivals], key=lambda column: column.at))
    scorers = []
    for column in worded:
        if column is best or (column.known_share > 0.9 and column.agreement(best) >= _SCORERS_AGREE):
            scorers.append(column)
        elif len(column.stages) > 2 or len(column.stages) == len(best.stages):
            raise _doubt(table, sorted([best, column], key=lambda column: column.at))
    if len(scorers) > _MOST_SCORERS and not table.headings:
        raise ColumnsError(
            table.path,
            f"it has {len(scorers)} columns of stages and no headings, which may be scorers or epochs",
            "Head each scorer's column, or save it with one epoch per line.",
        )
    return StageColumns(_ordered(scorers))


def _by_order(table: Table, coded: list[_Column]) -> StageColumns:
    """Among columns of bare codes, the one that lasts like sleep, if the rest are flags or noise."""
    if len(coded) == 1:
        return StageColumns([coded[0].at])
    varying = [column for column in coded if len(column.counts) > 1] or coded
    sleep_like = [column for column in varying if len(column.counts) > 2 and column.lasting >= _LASTING]
    is_clear = len(sleep_like) == 1 and len(sleep_like[0].counts) > 3 and len(table.rows) >= 20
    if not is_clear and not (len(varying) == 1 and len(varying[0].counts) > 2):
        raise _doubt(table, coded)
    chosen = (sleep_like or varying)[0].at
    warning = Notice(
        Code.ASSUMED_READING,
        f"The stages were taken from {table.name_of(chosen)}, the only one that is like sleep.",
    )
    return StageColumns([chosen], warning=warning)


def _is_time_like(column: _Column) -> bool:
    """Lengths of bouts, or a rising count."""
    numbers = [parse_number(text) for text in column.cells]
    if None in numbers:
        return False
    values = [number or 0 for number in numbers]
    is_rising = len(values) > 2 and all(a < b for a, b in pairwise(values))
    return (is_rising and values[-1] - values[0] > 9) or (
        max(values) >= 20 and not any(v % 10 for v in values)
    )


def find_stage_columns(table: Table, answers: Codes, taken: Collection[int] = ()) -> StageColumns:
    """`taken` are columns that the user has given another role."""
    columns = [
        _Column(at, role_of(table.heading(at)), is_a_machines(table.heading(at)), table.sample(at), answers)
        for at in range(table.width)
        if at not in taken
    ]
    has_times = any(column.role in _TIME_ROLES for column in columns)
    free = [column for column in columns if column.counts and column.role != "other"]
    free = [column for column in free if column.role not in _TIME_ROLES or column.has_words]
    worded = [column for column in free if column.has_words]
    coded = [column for column in free if not column.has_words and column.could_be_codes]
    named = [column for column in (*worded, *coded) if column.role == "stage"]

    # RemLogic repeats the current stage beside every event; only its event column lists the epochs.
    most = max((column.known_share * column.counts.total() for column in worded), default=0)
    events = [c for c in worded if c.role == "event" and c.known_share * c.counts.total() * 20 > most]
    if (
        events
        and not events[0].is_position
        and (not named or (has_times and events[0].agreement(named[0]) > 0.2))
    ):
        return StageColumns([events[0].at], has_events=True)
    if len(worded) + len(coded) > 1:
        worded = [column for column in worded if column.role == "stage" or not column.is_position] or (
            [] if coded else worded
        )
    if named:
        others = [column for column in worded if column not in named and column.role != "event"]
        alike = [c for c in others if named[0].repeats(c) or c.agreement(named[0]) >= _SCORERS_AGREE]
        has_events = any(column.role == "event" for column in columns) and has_times
        return StageColumns(
            _ordered(named + [c for c in alike if len(c.stages) > 1]), has_events and len(named) == 1
        )
    if worded:
        return _by_words(table, worded, [column for column in coded if not _is_time_like(column)])
    if table.width > 1:
        coded = [column for column in coded if not _is_time_like(column)]
    weakly_named = [column for column in coded if column.role == "weak stage"]
    coded = [column for column in weakly_named or coded if not all(map(is_event_word, column.counts))]
    if coded:
        chosen = _by_order(table, coded)
        is_events = role_of(table.heading(chosen.places[0])) == "event"
        return StageColumns(chosen.places, is_events, chosen.warning)
    # A list of other events, in which only the lights may be of use.
    texts = [
        column
        for column in columns
        if any(name_of_word(text) is None and text[:1].isalpha() for text in column.counts)
    ]
    if not texts:
        raise NoStagesError(table.path, "no column holds sleep stages", "Check that this is the file.")
    return StageColumns(
        [max(texts, key=lambda column: (column.role == "event", len(column.counts))).at], True
    )


def stage_rows(table: Table, stage_places: list[int]) -> Table:
    """Just the rows that a column such as "group" marks as stages, where there is one, and the lights."""
    for at in range(table.width):
        groups = set(table.sample(at))
        if at in stage_places or not 1 < len(groups) <= 50:
            continue
        if set(map(fold, groups)) <= {"", *ORIGIN_NAMES}:
            continue  # every row is a stage, whoever gave it
        marking = {text for text in groups if role_of(text.partition("|")[0]) == "stage"}
        if marking:
            cells = table.column(at)
            return table.keeping(
                [row for row, text in enumerate(cells) if text in marking or _has_lights(table, row)]
            )
    return table


def _has_lights(table: Table, row: int) -> bool:
    return any(map(lights_event, table.rows[row]))
