"""Find the columns that hold the stages, from their headings, their values and how sleep-like they are."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from engine.domain.notices import Code, Notice
from engine.domain.stages import ORIGIN_NAMES
from engine.recordings.clock import parse_number
from engine.recordings.errors import ColumnsError, NoStagesError
from engine.recordings.hypnograms.codes import Codes
from engine.recordings.hypnograms.label_meanings import meanings_of
from engine.recordings.hypnograms.table.clock_times import is_clock
from engine.recordings.hypnograms.table.headings import TIME_HEADING_ROLES, names_a_model, role_of
from engine.recordings.hypnograms.table.structure import StageTable
from engine.recordings.hypnograms.vocabulary import is_event_word, lights_event, stage_name_of
from engine.recordings.tables import normalize_text
from engine.support.words import listed

_BODY_POSITION = re.compile("[rlspubaf]?|up|right|left|supine|prone|upright|back|front|sitting|unknown")
_MAX_CODES = 16
_MAX_UNNAMED_SCORERS = 5
_MAX_READINGS = 6
_MAX_ROW_GROUPS = 50
_MIN_PERSISTENCE = 0.6
"""In any real night, more than this share of epochs have the same stage as the one before."""
_MIN_SCORER_AGREEMENT = 0.5


@dataclass
class _Candidate:
    """A candidate is a column that might hold stages, as words such as "N2" or as bare codes such as 2."""

    index: int
    role: str | None
    is_by_model: bool
    cells: list[str]
    known_codes: Codes

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(filter(None, self.cells))

    @cached_property
    def meanings(self) -> Codes:
        """Return the stage of each of its labels.

        Numbers are given one only in a column that also has words.
        """
        words = {text for text in self.counts if parse_number(text) is None}
        if set(meanings_of(words, self.known_codes, {}).values()) <= {"?"}:
            return {}
        return meanings_of(set(self.counts), self.known_codes, {})

    @property
    def stages(self) -> set[str]:
        return set(self.meanings.values()) - {"?"}

    @cached_property
    def known_share(self) -> float:
        return sum(self.counts[text] for text in self.meanings) / max(self.counts.total(), 1)

    @property
    def n_known(self) -> float:
        return self.known_share * self.counts.total()

    @property
    def has_words(self) -> bool:
        return bool(self.stages) and (self.known_share >= 0.5 or len(self.stages) > 1)

    @property
    def is_body_position(self) -> bool:
        return all(_BODY_POSITION.fullmatch(normalize_text(text)) for text in self.counts)

    @cached_property
    def could_be_codes(self) -> bool:
        if not 0 < len(self.counts) <= _MAX_CODES or any(map(is_clock, self.counts)):
            return False
        numbers = [number for number in map(parse_number, self.counts) if number is not None]
        is_counter = len(numbers) == len(self.counts) == self.counts.total() > 5
        return not is_counter and all(number % 1 == 0 and abs(number) < 1000 for number in numbers)

    @property
    def could_be_times(self) -> bool:
        """Return whether it looks like a rising count, or like the durations of bouts."""
        values = [number for number in map(parse_number, self.cells) if number is not None]
        if len(values) < len(self.cells):
            return False
        is_rising = len(values) > 2 and all(value < following for value, following in pairwise(values))
        if is_rising and values[-1] - values[0] > 9:
            return True
        return max(values) >= 20 and not any(value % 10 for value in values)

    @property
    def persistence(self) -> float:
        n_repeats = sum(text == following for text, following in pairwise(self.cells))
        return n_repeats / max(len(self.cells) - 1, 1)

    def agreement(self, other: "_Candidate") -> float:
        """Return the share of the rows scored in both columns on which they agree."""
        n_scored = 0
        n_agreeing = 0
        for text, other_text in zip(self.cells, other.cells, strict=True):
            stage = self.meanings.get(text, text)
            other_stage = other.meanings.get(other_text, other_text)
            if stage not in ("", "?") and other_stage not in ("", "?"):
                n_scored += 1
                n_agreeing += stage == other_stage
        return n_agreeing / max(n_scored, 1)

    def encodes(self, other: "_Candidate") -> bool:
        """Return whether this column only gives numbers to the other's words."""
        if self.has_words or not other.has_words:
            return False
        pairs = set(zip(self.cells, other.cells, strict=True))
        return len(pairs) == len(set(self.cells)) > 1


@dataclass(frozen=True)
class StageColumns:
    indices: list[int]
    """People's scorings come before models'."""
    has_events: bool = False
    warning: Notice | None = None


def _question(table: StageTable, columns: list[_Candidate]) -> ColumnsError:
    indices = sorted(column.index for column in columns)
    cause = f"the stages could be in any of {listed(list(map(table.describe, indices)))}"
    return ColumnsError.between(
        table.path, cause, *(f"stage={index + 1}" for index in indices[:_MAX_READINGS])
    )


def _scoring_indices(columns: list[_Candidate]) -> list[int]:
    """Return the columns' indices, people's first, without any column that only encodes another."""
    distinct = [column for column in columns if not any(map(column.encodes, columns))]
    distinct.sort(key=lambda column: (column.is_by_model, column.index))
    return [column.index for column in distinct]


def _choose_by_words(table: StageTable, worded: list[_Candidate], coded: list[_Candidate]) -> StageColumns:
    """Choose the column with the most stages. Others that agree with it are further scorers."""
    best = max(worded, key=lambda column: (len(column.stages), column.known_share, not column.is_by_model))
    if len(best.stages) == 1:
        rivals = [column for column in (*worded, *coded) if column is not best and len(column.counts) > 1]
        rivals += [column for column in worded if column.stages != best.stages and column not in rivals]
        if rivals:
            raise _question(table, [best, *rivals])
    scorers = []
    for column in worded:
        if column is best or (column.known_share > 0.9 and column.agreement(best) >= _MIN_SCORER_AGREEMENT):
            scorers.append(column)
        elif len(column.stages) > 2 or len(column.stages) == len(best.stages):
            raise _question(table, [best, column])
    if len(scorers) > _MAX_UNNAMED_SCORERS and not table.headings:
        raise ColumnsError(
            table.path,
            f"it has {len(scorers)} columns of stages and no headings, which may be scorers or epochs",
            "Give each scorer's column a heading, or save the file with one epoch per line.",
        )
    return StageColumns(_scoring_indices(scorers))


def _choose_by_persistence(table: StageTable, coded: list[_Candidate]) -> StageColumns:
    """Choose the column of bare codes that persists as sleep stages do, if the others are flags or noise."""
    if len(coded) == 1:
        return StageColumns([coded[0].index])
    varying = [column for column in coded if len(column.counts) > 1] or coded
    sleep_like = [
        column for column in varying if len(column.counts) > 2 and column.persistence >= _MIN_PERSISTENCE
    ]
    only_one_is_sleep_like = len(sleep_like) == 1 and len(sleep_like[0].counts) > 3 and len(table.rows) >= 20
    only_one_varies = len(varying) == 1 and len(varying[0].counts) > 2
    if not only_one_is_sleep_like and not only_one_varies:
        raise _question(table, coded)
    chosen = (sleep_like or varying)[0].index
    text = f"The stages were read from {table.describe(chosen)}, the only one that is like sleep."
    return StageColumns([chosen], warning=Notice(Code.ASSUMED_READING, text))


def _event_column_with_stages(
    worded: list[_Candidate], named: list[_Candidate], has_times: bool
) -> _Candidate | None:
    """Return the column of events if that is where the stages are.

    RemLogic repeats the current stage beside every event, and lists the epochs only in its event column.
    """
    most_known = max((column.n_known for column in worded), default=0)
    events = [column for column in worded if column.role == "event" and column.n_known * 20 > most_known]
    if not events or events[0].is_body_position:
        return None
    if not named or (has_times and events[0].agreement(named[0]) > 0.2):
        return events[0]
    return None


def _further_scorers(worded: list[_Candidate], named: list[_Candidate]) -> list[_Candidate]:
    """Return the columns that are not headed as stages, but match the first one that is."""
    scorers = []
    for column in worded:
        if column in named or column.role == "event" or len(column.stages) < 2:
            continue
        if named[0].encodes(column) or column.agreement(named[0]) >= _MIN_SCORER_AGREEMENT:
            scorers.append(column)
    return scorers


def _choose_event_list(table: StageTable, columns: list[_Candidate]) -> StageColumns:
    """Choose the labels of a table without known stages, in which the lights may still be of use."""

    def has_unknown_words(column: _Candidate) -> bool:
        return any(stage_name_of(text) is None and text[:1].isalpha() for text in column.counts)

    textual = list(filter(has_unknown_words, columns))
    if not textual:
        raise NoStagesError(table.path, "no column holds sleep stages", "Check that this is the right file.")
    best = max(textual, key=lambda column: (column.role == "event", len(column.counts)))
    return StageColumns([best.index], has_events=True)


def find_stage_columns(table: StageTable, known_codes: Codes, excluded: Collection[int] = ()) -> StageColumns:
    """Find the columns of stages. `excluded` are the columns that the user has given another role."""
    columns = []
    for index in range(table.width):
        if index not in excluded:
            heading = table.heading(index)
            columns.append(
                _Candidate(index, role_of(heading), names_a_model(heading), table.sample(index), known_codes)
            )
    has_times = any(column.role in TIME_HEADING_ROLES for column in columns)
    worded = []
    coded = []
    for column in columns:
        if not column.counts or column.role == "other":
            continue
        if column.has_words:
            worded.append(column)
        elif column.role not in TIME_HEADING_ROLES and column.could_be_codes:
            coded.append(column)
    named = [column for column in (*worded, *coded) if column.role == "stage"]

    if events := _event_column_with_stages(worded, named, has_times):
        return StageColumns([events.index], has_events=True)
    if len(worded) + len(coded) > 1:
        # The positions R and L are stage words too, so such a column is the last resort.
        not_positions = [column for column in worded if column.role == "stage" or not column.is_body_position]
        if not_positions or coded:
            worded = not_positions
    if named:
        has_events = has_times and len(named) == 1 and any(column.role == "event" for column in columns)
        return StageColumns(_scoring_indices(named + _further_scorers(worded, named)), has_events)
    if worded or table.width > 1:
        coded = [column for column in coded if not column.could_be_times]
    if worded:
        return _choose_by_words(table, worded, coded)
    weakly_named = [column for column in coded if column.role == "weak stage"]
    coded = [column for column in weakly_named or coded if not all(map(is_event_word, column.counts))]
    if coded:
        chosen = _choose_by_persistence(table, coded)
        return replace(chosen, has_events=role_of(table.heading(chosen.indices[0])) == "event")
    return _choose_event_list(table, columns)


def keep_stage_rows(table: StageTable, stage_indices: list[int]) -> StageTable:
    """Keep only the stages and the lights, if a column such as "group" says which rows are stages."""
    for index in range(table.width):
        groups = set(table.sample(index))
        if index in stage_indices or not 1 < len(groups) <= _MAX_ROW_GROUPS:
            continue
        if set(map(normalize_text, groups)) <= {"", *ORIGIN_NAMES}:
            continue  # Every row is a stage, whoever gave it.
        stage_groups = {text for text in groups if role_of(text.partition("|")[0]) == "stage"}
        if not stage_groups:
            continue
        rows = []
        for row, group in enumerate(table.column(index)):
            if group in stage_groups or any(map(lights_event, table.rows[row])):
                rows.append(row)
        return table.with_rows(rows)
    return table
