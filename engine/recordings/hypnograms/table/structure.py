"""Telling a table's title, headings and comments from its rows."""

import hashlib
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from engine.domain.notices import Code, Notice
from engine.recordings.clock import parse_number
from engine.recordings.errors import ColumnsError
from engine.recordings.hypnograms.table.clock_times import is_clock
from engine.recordings.hypnograms.table.headings import role_of
from engine.recordings.hypnograms.table.options import Columns
from engine.recordings.hypnograms.vocabulary import stage_of_word
from engine.recordings.tables import Rows, cell, fold, is_comment, usual_width
from engine.support.errors import InputError
from engine.support.words import counted

_MOST_COLUMNS, _MOST_TITLE_ROWS, _SAMPLE_ROWS = 200, 300, 3000
_INITIALS_TOO = {"AS", "MT", "SP", "QS", "IS", "NA", "NR", "WK", "A", "L", "M", "T", "U"}
"""Stage words that may as well be a scorer's initials."""


@dataclass
class Table:
    path: Path
    headings: list[str]
    header_line: int
    """From 1, like `lines`; 0 without headings."""
    rows: Rows
    lines: list[int]
    preamble: str
    warnings: list[Notice] = field(default_factory=list)

    @cached_property
    def width(self) -> int:
        return min(max(usual_width(self.rows[:_SAMPLE_ROWS]), len(self.headings)), _MOST_COLUMNS)

    def column(self, at: int) -> list[str]:
        return [row[at] if at < len(row) else "" for row in self.rows]

    def sample(self, at: int) -> list[str]:
        """Enough of a column to judge it by: whole, or evenly thinned if it is very long."""
        return [cell(row, at) for row in self.rows[:: 1 + len(self.rows) // _SAMPLE_ROWS]]

    def heading(self, at: int) -> str:
        return cell(self.headings, at)

    def name_of(self, at: int) -> str:
        """For a message."""
        return f"column {at + 1} ({self.heading(at)[:30]!r})" if self.heading(at) else f"column {at + 1}"

    def place_of(self, column: str) -> int:
        """From a user's number or heading."""
        widest = max(self.width, *map(len, self.rows[:_SAMPLE_ROWS]), 0)
        if column.isdecimal() and 1 <= int(column) <= widest:
            return int(column) - 1
        for at, heading in enumerate(self.headings):
            if fold(heading) == fold(column) and not column.isdecimal():
                return at
        raise ColumnsError(
            self.path, f"it has no column {column!r}", f"Give a number from 1 to {widest}, or a heading."
        )

    def keeping(self, places: list[int]) -> "Table":
        rows, lines = [self.rows[at] for at in places], [self.lines[at] for at in places]
        return Table(self.path, self.headings, self.header_line, rows, lines, self.preamble, self.warnings)

    @property
    def layout(self) -> str:
        """The same for files with the same headings, or without any, with the same kinds of columns."""
        described = [fold(heading) for heading in self.headings]
        if not any(described):
            described = [
                Counter(map(_kind, self.sample(at))).most_common(1)[0][0] for at in range(self.width)
            ]
        return hashlib.sha256(repr((self.path.suffix.lower(), described)).encode()).hexdigest()[:16]


def _kind(text: str) -> str:
    if parse_number(text) is not None:
        return "number"
    if is_clock(text):
        return "clock"
    return "word" if text else "empty"


def _is_stage_word(text: str) -> bool:
    stage = stage_of_word(text)
    return stage is not None and stage >= 0


def _is_value(text: str) -> bool:
    return _kind(text) in ("number", "clock") or _is_stage_word(text)


def _known_header(rows: Rows, width: int) -> int | None:
    """The fullest row of known headings above the data."""
    best, most = None, 0
    for at, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        if len(row) < min(width, 2):
            continue
        cells = [row[0].lstrip("#% "), *row[1:]]
        known = sum(role_of(text) not in (None, "other") for text in cells)
        kinds = Counter(map(_kind, cells))
        has_values = kinds["number"] or any(
            _is_stage_word(text) and text not in _INITIALS_TOO for text in cells
        )
        if kinds["clock"] or (
            has_values and known <= max(kinds["number"], 1) - (not kinds["number"] and known)
        ):
            if best is not None and len(row) >= width:
                break
        elif known > most and not (is_comment(row) and len(row) != width):
            best, most = at, known
    return best


def _first_data_row(rows: Rows, width: int) -> int:
    """Without headings, data begins at the first full row that is not a comment or a title."""
    for at, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        if not row or is_comment(row) or row[0].endswith(":"):
            continue
        if len(row) < width:
            if len(row) == usual_width(rows[at : at + 3]) and any(map(_is_stage_word, row)):
                return at  # its last columns are empty
            continue
        is_label = len(row) == 1 and (
            stage_of_word(row[0]) is not None or row in rows[at + 1 : at + _SAMPLE_ROWS]
        )
        if is_label or any(map(_is_value, row)):
            return at
    return next((at for at, row in enumerate(rows) if row and not is_comment(row)), len(rows))


def _is_pandas_heading(row: list[str], below: Rows) -> bool:
    """pandas heads unnamed columns 0, 1, 2, and its index with nothing."""
    numbered = row[1:] if row[0] == "" else row
    if not below or numbered != [str(at) for at in range(len(numbered))]:
        return False
    has_decimals = all("." in cell(other, len(row) - 1) for other in below[:20])
    starts_again = len(row) > 1 and parse_number(below[0][0]) == 0 and parse_number(below[-1][0]) != 0
    return (
        row[0] == ""
        or has_decimals
        or (starts_again and len({other[0] for other in below[:20]}) == len(below[:20]))
    )


def _is_heading_by_content(path: Path, rows: Rows, at: int) -> bool:
    """Whether the row that data would begin with is unlike the rest, as scorers' initials are."""
    row, below = (
        rows[at],
        [other for other in rows[at + 1 : at + _SAMPLE_ROWS] if other and not is_comment(other)],
    )
    if _is_pandas_heading(row, below):
        return True
    if len(below) < 2 or any(_kind(text) in ("number", "clock") for text in row):
        return False
    if any(text in {cell(other, column) for other in below} for column, text in enumerate(row) if text):
        return False
    if not all(text in _INITIALS_TOO or stage_of_word(text) is None for text in row if text):
        return False
    if len(set(row)) > 1 or row[0] not in _INITIALS_TOO:
        return True
    if len(row) > 1 or len(row[0]) == 1 or len(below) < 10:
        return False
    error = ColumnsError(path, f"its first line, {row[0]!r}, could be a stage or a scorer's initials", "")
    error.readings = (f"header={at + 1}", "header=0")
    raise error


def _upright(rows: Rows) -> Rows:
    """A night that runs across the sheet, on one line or on a line for each column."""
    lines = [row for row in rows[:_MOST_TITLE_ROWS] if row and not is_comment(row)]
    if not 1 <= len(lines) <= 5 or len(rows) > _MOST_TITLE_ROWS:
        return rows
    if min(map(len, lines)) < (4 if len(lines) == 1 else 20):
        return rows
    comments = [row for row in rows if row and is_comment(row)]
    return comments + [[cell(line, at) for line in lines] for at in range(max(map(len, lines)))]


def _find_header(path: Path, rows: Rows, width: int, warnings: list[Notice]) -> tuple[int | None, int]:
    """The places of the headings, if there are any, and of the first row of data."""
    header = _known_header(rows, width)
    if header is not None:
        return header, header + 1
    first = _first_data_row(rows, width)
    if first < len(rows) and _is_heading_by_content(path, rows, first):
        return first, first + 1
    above = rows[first - 1] if first else []
    if len(above) >= width and not is_comment(above) and not above[0].endswith(":"):
        if width == 1:
            warnings.append(
                Notice(Code.ASSUMED_READING, f"Line {first} was taken for a heading, and not for an epoch.")
            )
        return first - 1, first
    return None, first


def find_table(path: Path, rows: Rows, columns: Columns, *, is_sheet: bool = False) -> Table:
    """In a sheet of one column an empty row is an empty cell, and so keeps its place."""
    rows, warnings = _upright(rows), list[Notice]()
    width = usual_width(rows[:_SAMPLE_ROWS])
    if columns.header is None:
        header, first = _find_header(path, rows, width, warnings)
    elif columns.header > len(rows):
        raise ColumnsError(path, f"it has no line {columns.header}", "Give the line of its headings, or 0.")
    else:
        header = columns.header - 1 if columns.header else None
        first = columns.header or _first_data_row(rows, width)
    headings = (
        [] if header is None else [rows[header][0].lstrip("#% "), *rows[header][1:]][: len(rows[header])]
    )
    last = max(
        (at for at in range(max(len(rows) - _SAMPLE_ROWS, 0), len(rows)) if rows[at]), default=len(rows)
    )
    body: Rows = []
    notes, lines, blanks = list(rows[:first]), [], 0
    for line, row in enumerate(rows[first : last + 1], first + 1):
        if row and is_comment(row):
            notes.append(row)
        elif not row and is_sheet and width == 1 and body:
            blanks += 1
            body.append([""])
            lines.append(line)
        elif row and row != headings:
            body.append(row)
            lines.append(line)
    if not body:
        raise InputError(path, "it holds no rows of stages", "Export the sleep staging again.")
    if blanks:
        warnings.append(
            Notice(
                Code.EPOCHS_UNSCORED, f"Kept in place as unscored for being empty: {counted(blanks, 'cell')}."
            )
        )
    preamble = "\n".join(", ".join(row) for row in notes[:_MOST_TITLE_ROWS])
    return Table(path, headings, 0 if header is None else header + 1, body, lines, preamble, warnings)
