"""Find the headings, rows and further columns of a subject table, before its cells are read as values."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from pathlib import Path

from engine.domain.attributes import STANDARD_ATTRIBUTES
from engine.domain.notices import Code, Notice
from engine.recordings.attributes import is_free_text, matching_name, may_identify
from engine.recordings.clock import parse_clock, parse_number
from engine.recordings.excel_errors import restore_errors
from engine.recordings.grouped_digits import decimal_mark_of
from engine.recordings.hypnograms.table.headings import role_of
from engine.recordings.hypnograms.vocabulary import is_sleep_or_wake
from engine.recordings.subject_columns import SUMMARY, find_header, says_person, to_long_format
from engine.recordings.tables import (
    SPREADSHEET_ERROR,
    Rows,
    cell,
    is_comment,
    normalize_text,
    read_named_sheets,
)
from engine.support.errors import InputError

_BIDS_TABLE = re.compile(r"participants\.tsv|(sub-[A-Za-z0-9]+)_sessions\.tsv")
_NAMING_ROLES = ("person", "recording", "night")
_MAX_STAGE_CODES = 10


@dataclass
class SubjectSheet:
    """Hold a subject table's cells as text."""

    path: Path
    headings: list[str]
    columns: dict[str, int]
    """It holds the column of each role that the table has."""
    is_bids: bool = False
    was_wide: bool = False
    """This says whether the table had a group of columns for each night."""
    rows: dict[int, list[str]] = field(default_factory=dict)
    """These are the rows that name a subject, by line number."""
    kept_columns: dict[str, int] = field(default_factory=dict)
    """It holds the further columns that are kept, by the name of their attribute."""
    warnings: list[Notice] = field(default_factory=list)

    def cells(self, column: int | None) -> list[str]:
        return [cell(row, column) for row in self.rows.values()]

    @cached_property
    def decimal_mark(self) -> str | None:
        return decimal_mark_of(chain.from_iterable(self.rows.values()))

    @property
    def further_columns(self) -> list[int]:
        """Return the columns that are read only on request."""
        # A column headed "group" is read as the diagnosis, and may be wanted under its own name too.
        taken = [column for role, column in self.columns.items() if role not in ("diagnosis", "cohort")]
        further = []
        for column, heading in enumerate(self.headings):
            if heading and column not in taken and normalize_text(heading) not in STANDARD_ATTRIBUTES:
                further.append(column)
        return further

    @property
    def skipped_headings(self) -> list[str]:
        kept = self.kept_columns.values()
        return [self.headings[column] for column in self.further_columns if column not in kept]

    @property
    def attribute_columns(self) -> dict[str, int]:
        """Return the column of each attribute that is read, standard or further."""
        standard = {name: self.columns[name] for name in STANDARD_ATTRIBUTES if name in self.columns}
        return standard | self.kept_columns

    @property
    def has_only_further_columns(self) -> bool:
        """Return whether the table would say nothing if its further columns were left out."""
        says_whose_night = "person" in self.columns and "recording" in self.columns
        return self.columns.keys() <= set(_NAMING_ROLES) and not says_whose_night

    def harmless_headings(self) -> list[str]:
        """Return the headings of the further columns that hold no names, dates or remarks."""
        headings = []
        for column in self.further_columns:
            heading = self.headings[column]
            if not (
                may_identify(heading, self.cells(column)) or says_person(heading) or is_free_text(heading)
            ):
                headings.append(heading)
        return headings

    def keep_columns(self, picked: Collection[str]) -> None:
        """Keep the further columns that were `picked`, and all of a BIDS table that identify nobody."""
        if self.was_wide:
            picked = [*picked, "treatment"]
        # A heading that is spelled as it was picked has the first claim to that name.
        for column in sorted(self.further_columns, key=lambda column: self.headings[column] not in picked):
            heading = self.headings[column]
            name = matching_name(heading, picked)
            if name is None and self.is_bids and not may_identify(heading, self.cells(column)):
                name = heading
            if name is not None:
                self.kept_columns.setdefault(name, column)


def _sheet_of(path: Path, rows: Rows, header_row: int, columns: dict[str, int]) -> SubjectSheet:
    """Take the rows that name a subject, without comments, repeated headings or totals."""
    sheet = SubjectSheet(path, rows[header_row], columns)
    for line, row in enumerate(rows[header_row + 1 :], header_row + 2):
        names_subject = cell(row, columns.get("person")) or cell(row, columns.get("recording"))
        if not names_subject or row == sheet.headings or is_comment(row):
            continue
        name = cell(row, columns.get("person", columns.get("recording")))
        if SPREADSHEET_ERROR.fullmatch(name):
            text = f"{path.name}, line {line}: the row was skipped, as its subject is {name!r}."
            sheet.warnings.append(Notice(Code.CONTENT_SKIPPED, text))
        elif SUMMARY.fullmatch(normalize_text(name)):
            text = f"{path.name}, line {line}: {name[:20]!r} was taken for a summary row, and was skipped."
            sheet.warnings.append(Notice(Code.CONTENT_SKIPPED, text))
        else:
            sheet.rows[line] = row
    return sheet


def read_sheet(path: Path) -> SubjectSheet:
    """Return the first sheet of a file that names people. None of its further columns is kept yet."""
    bids = _BIDS_TABLE.fullmatch(path.name)
    sheets = read_named_sheets(path)
    restore_errors(path, sheets)
    for rows in sheets.values():
        if bids and bids[1] and rows:  # A sessions table names its person only in its file name.
            rows = [["participant", *rows[0]], *([bids[1], *row] for row in rows[1:] if row)]
        header = find_header(rows)
        if not header:
            continue
        rows, was_wide = to_long_format(rows, header[0])
        if was_wide:
            header = find_header(rows) or header
        sheet = _sheet_of(path, rows, *header)
        if not sheet.rows:
            raise InputError(path, "it has headings but no subject", "Fill in the subject column.")
        sheet.is_bids = bool(bids)
        sheet.was_wide = was_wide
        return sheet
    raise InputError(
        path,
        "no column is headed subject, participant, ID or recording",
        "Add a header row such as subject,age,sex.",
    )


def _are_most(flags: Iterable[bool]) -> bool:
    values = list(flags)
    return 2 * sum(values) > len(values)


def _is_number_or_time(text: str) -> bool:
    return parse_number(text) is not None or parse_clock(text) is not None


def _may_list_epochs(sheet: SubjectSheet) -> bool:
    """Return whether the rows may be epochs or events, which are also numbered under a heading like "ID"."""
    name_column = sheet.columns.get("person", sheet.columns.get("recording"))
    is_numbered = _are_most(map(_is_number_or_time, sheet.cells(name_column)))
    if says_person(cell(sheet.headings, name_column)) and not is_numbered:
        return False
    if _are_most(len(row) > len(sheet.headings) for row in sheet.rows.values()):
        return True  # The headings are a line such as "Patient,17" above another table.
    n_distinct = 0
    for column in sheet.further_columns:
        heading = sheet.headings[column]
        cells = sheet.cells(column)
        if role_of(heading) or _is_number_or_time(heading) or _are_most(map(is_sleep_or_wake, cells)):
            return True
        n_distinct = max(n_distinct, len(set(cells)))
    return is_numbered and n_distinct <= _MAX_STAGE_CODES < len(sheet.rows)


def describes_subjects(path: Path, rows: Rows) -> bool:
    """Return whether rows name people, and say more about them than a hypnogram's subject column."""
    header = find_header(rows)
    if not header:
        return False
    sheet = _sheet_of(path, rows, *header)
    if sheet.columns.keys() & {*STANDARD_ATTRIBUTES, "lights_off"}:
        return True
    names = [sheet.cells(sheet.columns.get(role)) for role in _NAMING_ROLES]
    has_row_for_each = 2 * len(set(zip(*names, strict=True))) > len(sheet.rows)
    return has_row_for_each and bool(sheet.further_columns) and not _may_list_epochs(sheet)
