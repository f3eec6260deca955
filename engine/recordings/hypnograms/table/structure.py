"""Separate a table's title, headings and comments from its rows."""

import hashlib
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Self

from engine.domain.notices import Code, Notice
from engine.recordings.clock import parse_number
from engine.recordings.errors import ColumnsError
from engine.recordings.hypnograms.table.clock_times import is_clock
from engine.recordings.hypnograms.table.headings import role_of
from engine.recordings.hypnograms.table.options import ColumnOptions
from engine.recordings.hypnograms.vocabulary import is_sleep_or_wake, parse_stage_word
from engine.recordings.tables import Rows, cell, is_comment, normalize_text, usual_width
from engine.support.errors import InputError
from engine.support.words import counted

_MAX_COLUMNS = 200
_MAX_TITLE_ROWS = 300
_SAMPLE_ROWS = 3000
_MAX_TRANSPOSED_LINES = 5
_POSSIBLE_INITIALS = {"AS", "MT", "SP", "QS", "IS", "NA", "NR", "WK", "A", "L", "M", "T", "U"}
"""These are stage words that could also be a scorer's initials."""


@dataclass
class StageTable:
    """Hold a table's rows of data. Columns are indexed from 0, and lines are numbered from 1."""

    path: Path
    headings: list[str]
    header_line: int
    """This is the line of the headings, or 0 if there are none."""
    rows: Rows
    lines: list[int]
    """It holds the line of each row in the file."""
    preamble: str
    """It holds the title, the headings and any comments."""
    warnings: list[Notice] = field(default_factory=list)

    @cached_property
    def width(self) -> int:
        return min(max(usual_width(self.rows[:_SAMPLE_ROWS]), len(self.headings)), _MAX_COLUMNS)

    def column(self, index: int) -> list[str]:
        return [row[index] if index < len(row) else "" for row in self.rows]

    def sample(self, index: int) -> list[str]:
        """Return a column's cells, evenly thinned if it is very long."""
        return [cell(row, index) for row in self.rows[:: 1 + len(self.rows) // _SAMPLE_ROWS]]

    def heading(self, index: int) -> str:
        return cell(self.headings, index)

    def describe(self, index: int) -> str:
        """Return a column's name for a message."""
        if heading := self.heading(index):
            return f"column {index + 1} ({heading[:30]!r})"
        return f"column {index + 1}"

    def index_of(self, column: str) -> int:
        """Return the index of the column that a user gave by its number or its heading."""
        widest = max(self.width, *map(len, self.rows[:_SAMPLE_ROWS]), 0)
        if column.isdecimal():
            if 1 <= int(column) <= widest:
                return int(column) - 1
        else:
            for index, heading in enumerate(self.headings):
                if normalize_text(heading) == normalize_text(column):
                    return index
        raise ColumnsError(
            self.path, f"it has no column {column!r}", f"Give a number from 1 to {widest}, or a heading."
        )

    def with_rows(self, indices: list[int]) -> Self:
        return replace(
            self, rows=[self.rows[row] for row in indices], lines=[self.lines[row] for row in indices]
        )

    @property
    def layout(self) -> str:
        """Return a hash of the headings, or without any, of the type of value in each column.

        Stores hold it.
        """
        description = [normalize_text(heading) for heading in self.headings]
        if not any(description):
            description = [self._usual_cell_type(index) for index in range(self.width)]
        return hashlib.sha256(repr((self.path.suffix.lower(), description)).encode()).hexdigest()[:16]

    def _usual_cell_type(self, index: int) -> str:
        return Counter(map(_cell_type, self.sample(index))).most_common(1)[0][0]


def _cell_type(text: str) -> str:
    if parse_number(text) is not None:
        return "number"
    if is_clock(text):
        return "clock"
    return "word" if text else "empty"


def _is_numeric(text: str) -> bool:
    return _cell_type(text) in ("number", "clock")


def _is_content(row: list[str]) -> bool:
    return bool(row) and not is_comment(row)


def _without_comment_sign(row: list[str]) -> list[str]:
    if not row:
        return []
    return [row[0].lstrip("#% "), *row[1:]]


def _looks_like_data(cells: list[str], n_headings: int) -> bool:
    """Return whether the values in a row outweigh the `n_headings` known headings in it."""
    types = Counter(map(_cell_type, cells))
    if types["clock"]:
        return True
    if types["number"]:
        return n_headings <= types["number"]
    has_stage = any(is_sleep_or_wake(text) and text not in _POSSIBLE_INITIALS for text in cells)
    return has_stage and not n_headings


def _row_of_known_headings(rows: Rows, width: int) -> int | None:
    """Return the index of the row above the data that has the most known headings."""
    best = None
    best_count = 0
    for index, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        if len(row) < min(width, 2):
            continue
        cells = [row[0].lstrip("#% "), *row[1:]]
        n_headings = sum(role_of(text) not in (None, "other") for text in cells)
        if _looks_like_data(cells, n_headings):
            if best is not None and len(row) >= width:
                break
        elif n_headings > best_count and (len(row) == width or not is_comment(row)):
            best = index
            best_count = n_headings
    return best


def _first_data_row(rows: Rows, width: int) -> int:
    """Return the index of the first full row that is neither a comment nor a title."""
    for index, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        if not _is_content(row) or row[0].endswith(":"):
            continue
        if len(row) < width:
            if len(row) == usual_width(rows[index : index + 3]) and any(map(is_sleep_or_wake, row)):
                return index  # Its last columns are empty.
            continue
        if len(row) == 1:
            is_known_label = parse_stage_word(row[0]) is not None
            if is_known_label or row in rows[index + 1 : index + _SAMPLE_ROWS]:
                return index
        if any(_is_numeric(text) or is_sleep_or_wake(text) for text in row):
            return index
    for index, row in enumerate(rows):
        if _is_content(row):
            return index
    return len(rows)


def _is_pandas_header(row: list[str], below: Rows) -> bool:
    """Return whether the row is pandas' heading of unnamed columns: 0, 1, 2, and nothing for the index."""
    has_index = row[0] == ""
    numbered = row[1:] if has_index else row
    if not below or numbered != list(map(str, range(len(numbered)))):
        return False
    top = below[:20]
    has_decimals = all("." in cell(other, len(row) - 1) for other in top)
    starts_again = len(row) > 1 and parse_number(below[0][0]) == 0 and parse_number(below[-1][0]) != 0
    counts_rows = starts_again and len({other[0] for other in top}) == len(top)
    return has_index or has_decimals or counts_rows


def _is_header_by_content(path: Path, rows: Rows, index: int) -> bool:
    """Return whether the first row of data is unlike the others, as a row of scorers' initials is."""
    row = rows[index]
    below = list(filter(_is_content, rows[index + 1 : index + _SAMPLE_ROWS]))
    if _is_pandas_header(row, below):
        return True
    if len(below) < 2 or any(map(_is_numeric, row)):
        return False
    for column, text in enumerate(row):
        if not text:
            continue
        is_stage = text not in _POSSIBLE_INITIALS and parse_stage_word(text) is not None
        if is_stage or any(cell(other, column) == text for other in below):
            return False
    if len(set(row)) > 1 or row[0] not in _POSSIBLE_INITIALS:
        return True
    if len(row) > 1 or len(row[0]) == 1 or len(below) < 10:
        return False
    cause = f"its first line, {row[0]!r}, could be a stage or a scorer's initials"
    raise ColumnsError.between(path, cause, f"header={index + 1}", "header=0")


def _transpose_if_horizontal(rows: Rows) -> Rows:
    """Transpose a night that runs across the sheet, on one line or on a line for each column."""
    if len(rows) > _MAX_TITLE_ROWS:
        return rows
    lines = list(filter(_is_content, rows))
    if not 1 <= len(lines) <= _MAX_TRANSPOSED_LINES:
        return rows
    min_epochs = 4 if len(lines) == 1 else 20
    if min(map(len, lines)) < min_epochs:
        return rows
    transposed = [row for row in rows if row and is_comment(row)]
    for index in range(max(map(len, lines))):
        transposed.append([cell(line, index) for line in lines])
    return transposed


def _find_header(path: Path, rows: Rows, width: int, warnings: list[Notice]) -> tuple[int | None, int]:
    """Return the indices of the row of headings, if there is one, and of the first row of data."""
    header = _row_of_known_headings(rows, width)
    if header is not None:
        return header, header + 1
    first = _first_data_row(rows, width)
    if first < len(rows) and _is_header_by_content(path, rows, first):
        return first, first + 1
    above = rows[first - 1] if first else []
    if len(above) >= width and not is_comment(above) and not above[0].endswith(":"):
        if width == 1:
            warnings.append(
                Notice(Code.ASSUMED_READING, f"Line {first} was read as a heading, not as an epoch.")
            )
        return first - 1, first
    return None, first


def _end_of_data(rows: Rows) -> int:
    """Return the index after the last row that is not blank."""
    for stop in range(len(rows), max(len(rows) - _SAMPLE_ROWS, 0), -1):
        if rows[stop - 1]:
            return stop
    return len(rows)


def find_table(path: Path, rows: Rows, options: ColumnOptions, *, is_sheet: bool = False) -> StageTable:
    """Split a file's rows into preamble, headings and data.

    In a spreadsheet with one column, a blank row is an empty cell, and so stays as an unscored epoch.
    """
    rows = _transpose_if_horizontal(rows)
    width = usual_width(rows[:_SAMPLE_ROWS])
    warnings: list[Notice] = []
    if options.header is None:
        header, first = _find_header(path, rows, width, warnings)
    elif options.header > len(rows):
        raise ColumnsError(path, f"it has no line {options.header}", "Give the line of its headings, or 0.")
    elif options.header:
        header = options.header - 1
        first = options.header
    else:
        header = None
        first = _first_data_row(rows, width)
    headings: list[str] = []
    header_line = 0
    if header is not None:
        headings = _without_comment_sign(rows[header])
        header_line = header + 1

    preamble_rows = rows[:first]
    data: Rows = []
    lines = []
    n_empty = 0
    for line, row in enumerate(rows[first : _end_of_data(rows)], first + 1):
        if row and is_comment(row):
            preamble_rows.append(row)
        elif not row and is_sheet and width == 1 and data:
            n_empty += 1
            data.append([""])
            lines.append(line)
        elif row and row != headings:
            data.append(row)
            lines.append(line)
    if not data:
        raise InputError(path, "it holds no rows of stages", "Export the sleep staging again.")
    if n_empty:
        text = f"The column has {counted(n_empty, 'empty cell')}, kept in place as unscored."
        warnings.append(Notice(Code.EPOCHS_UNSCORED, text))
    preamble = "\n".join(", ".join(row) for row in preamble_rows[:_MAX_TITLE_ROWS])
    return StageTable(path, headings, header_line, data, lines, preamble, warnings)
