"""Read subject tables. Only known and picked columns are read, so names and birth dates are not kept."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from engine.domain.attributes import STANDARD_ATTRIBUTES, Attributes
from engine.domain.notices import Code, Notice
from engine.recordings.attribute_values import AttributeReader, KnownValues, is_placeholder, reader_for
from engine.recordings.clock import parse_clock
from engine.recordings.subject_columns import sex_codes_in
from engine.recordings.subject_rows import SubjectRow, SubjectTable
from engine.recordings.subject_sheets import SubjectSheet, describes_subjects, read_sheet
from engine.recordings.tables import cell, encoding_is_guessed, read_first_rows
from engine.support.errors import InputError
from engine.support.words import counted, listed, was_or_were

_LAST_TELEMETRY_SUBJECT = 24  # Sleep-EDF's telemetry study numbers its people from 1 to this.
_MAX_CELLS_NAMED = 20
_MAX_CELL_CHARACTERS = 30
_NO_VALUE = ("stands for no value", "")


def is_subject_table(path: Path) -> bool:
    """Return whether a file is a table about people or their nights, and not a hypnogram."""
    try:
        return any(describes_subjects(path, rows) for rows in read_first_rows(path))
    except InputError:
        return False


def read_subjects(path: Path, picked: Collection[str] = ()) -> SubjectTable:
    """Read the first sheet that names people, as an import into an empty workspace would."""
    sheet = read_sheet(path)
    if sheet.has_only_further_columns and not picked:
        picked = sheet.harmless_headings()
    sheet.keep_columns(picked)
    readers = {}
    for name, cells in cells_by_attribute([sheet]).items():
        readers[name] = reader_for(name, cells, KnownValues())
    return parse_sheet(sheet, readers)


def cells_by_attribute(sheets: Sequence[SubjectSheet]) -> dict[str, list[str]]:
    """Return each attribute's cells in all these sheets, which together decide its type."""
    cells: dict[str, list[str]] = defaultdict(list)
    for sheet in sheets:
        for name, column in sheet.attribute_columns.items():
            cells[name] += sheet.cells(column)
    return cells


def _unread_cells(
    sheet: SubjectSheet, column: int, lines: list[int], objection: Callable[[str], tuple[str, str]]
) -> list[Notice]:
    """Name the cells of a column that gave no value, with one notice for each cause."""
    places = defaultdict(list)
    for line in lines:
        row = sheet.rows[line]
        text = cell(row, column)
        if not text or (sheet.is_bids and text == "n/a"):  # BIDS writes an empty cell so.
            continue
        subject = cell(row, sheet.columns.get("recording")) or cell(row, sheet.columns.get("person"))
        reason = _NO_VALUE if is_placeholder(text) else objection(text)
        places[reason].append(f"{text[:_MAX_CELL_CHARACTERS]!r} in line {line} ({subject})")
    notices = []
    for (cause, remedy), cells in places.items():
        pronoun = "it" if len(cells) == 1 else "each"
        text = (
            f"{counted(len(cells), 'cell')} of {sheet.headings[column]} {was_or_were(len(cells))} left "
            f"empty, as {pronoun} {cause}: {listed(cells, _MAX_CELLS_NAMED)}. {remedy}"
        )
        notices.append(Notice(Code.CONTENT_SKIPPED, text.strip()).about(sheet.path.name))
    return notices


def _read_attribute(
    sheet: SubjectSheet, column: int, reader: AttributeReader, warnings: list[Notice]
) -> dict[int, float | str]:
    """Return a column's values by line, and add a warning about the cells that gave none."""
    heading = sheet.headings[column]
    cells = sheet.cells(column)
    if reader.name == "sex":
        codes = sex_codes_in(heading, set(cells))
        cells = [codes.get(text, text) for text in cells]
    values = {}
    for line, text in zip(sheet.rows, cells, strict=True):
        value = reader.read(text, heading, sheet.decimal_mark)
        if value is not None:
            values[line] = value

    def objection(text: str) -> tuple[str, str]:
        cause, remedy = reader.objection(text)
        if reader.name == "sex":
            remedy = 'Write F or M, or head the column "sex (F=1)".'
        if reader.is_stored:
            remedy += " Until then, a value that was stored earlier stays."
        return cause, remedy

    warnings += _unread_cells(sheet, column, [line for line in sheet.rows if line not in values], objection)
    return values


def _read_lights(sheet: SubjectSheet, column: int, warnings: list[Notice]) -> dict[int, float | str]:
    """Return a column's times by line, in seconds after midnight, and warn of the cells that gave none."""
    times: dict[int, float | str] = {}
    for line, row in sheet.rows.items():
        if clock := parse_clock(cell(row, column)):
            times[line] = clock.seconds
    unread = [line for line in sheet.rows if line not in times]
    warnings += _unread_cells(
        sheet, column, unread, lambda _: ("is not a time of day", "Write it like 22:45.")
    )
    return times


def _row_at(line: int, columns: Mapping[str, Mapping[int, float | str]]) -> dict[str, Any]:
    return {name: values[line] for name, values in columns.items() if line in values}


def parse_sheet(sheet: SubjectSheet, readers: Mapping[str, AttributeReader]) -> SubjectTable:
    """Read a sheet's cells as values, with a reader for each of its attributes."""
    table = SubjectTable(warnings=list(sheet.warnings))
    standard = {}
    for role, column in sheet.columns.items():
        if role in STANDARD_ATTRIBUTES:
            standard[role] = _read_attribute(sheet, column, readers[role], table.warnings)
        elif role in ("lights_off", "lights_on"):
            standard[role] = _read_lights(sheet, column, table.warnings)
    further = {}
    for name, column in sheet.kept_columns.items():
        further[name] = _read_attribute(sheet, column, readers[name], table.warnings)

    subjects: dict[tuple[str, str, str], SubjectRow] = {}
    for line, row in sheet.rows.items():
        subject = SubjectRow(
            person=cell(row, sheet.columns.get("person")),
            recording=cell(row, sheet.columns.get("recording")),
            night=cell(row, sheet.columns.get("night")),
            attributes=_row_at(line, further),
            **_row_at(line, standard),
        )
        if subjects.setdefault((subject.person, subject.recording, subject.night), subject) != subject:
            raise InputError(
                sheet.path,
                f"line {line} contradicts an earlier row for {subject.person or subject.recording!r}",
                "Keep one of the two, or add a column headed night or recording.",
            )
    table.rows = _split_person_from_night(list(subjects.values()))
    table.study = _sleep_edf_study(sheet.path, table, sheet.was_wide)
    doubtful = _first_non_ascii_text(table.rows)
    if doubtful and encoding_is_guessed(sheet.path):
        text = (
            f"{sheet.path.name} does not say its encoding. If {doubtful!r} is misread, "
            "save it as Excel or as CSV UTF-8."
        )
        table.warnings.append(Notice(Code.ASSUMED_READING, text))
    return table


def _sleep_edf_study(path: Path, table: SubjectTable, was_wide: bool) -> str | None:
    """Tell the study by the file's name, or else by the table's shape and the numbers of its people."""
    if named := re.match(r"(S[CT])[-_ ]", path.name, re.IGNORECASE):
        return named[1].upper()
    if was_wide:  # Only the telemetry study has columns for each night.
        return "ST"
    numbers = [int(row.person) for row in table.rows if row.person.isdecimal()]
    if numbers and (min(numbers) == 0 or max(numbers) > _LAST_TELEMETRY_SUBJECT):
        return "SC"
    return None


def _values_of(name: str, attributes_by_night: list[Attributes]) -> list[float | str]:
    return [attributes[name] for attributes in attributes_by_night if name in attributes]


def _split_person_from_night(rows: list[SubjectRow]) -> list[SubjectRow]:
    """Decide, in a table of nights, which columns describe the person.

    A standard column does unless it varies between that person's nights. A further column does only if
    someone has it for several nights, and it varies for nobody.
    """
    if not any(row.recording or row.night for row in rows):
        return rows
    by_person = defaultdict(list)
    further_names: set[str] = set()
    for row in rows:
        by_person[row.person or row.recording].append(row.standard_attributes | row.attributes)
        further_names.update(row.attributes)

    def describes_person(name: str) -> bool:
        values_by_person = [_values_of(name, nights) for nights in by_person.values()]
        repeated = [values for values in values_by_person if len(values) > 1]
        return bool(repeated) and all(len(set(values)) == 1 for values in repeated)

    person_names = set(filter(describes_person, further_names))
    split_rows = []
    for row in rows:
        of_person: Attributes = {}
        of_night: Attributes = {}
        for name, value in row.standard_attributes.items():
            if len(set(_values_of(name, by_person[row.person or row.recording]))) > 1:
                of_night[name] = value
        for name, value in row.attributes.items():
            if name in person_names:
                of_person[name] = value
            else:
                of_night[name] = value
        split_rows.append(replace(row, attributes=of_person, night_attributes=of_night))
    return split_rows


def _first_non_ascii_text(rows: list[SubjectRow]) -> str | None:
    for row in rows:
        for value in (
            row.person,
            row.recording,
            *row.person_attributes.values(),
            *row.night_attributes.values(),
        ):
            if isinstance(value, str) and not value.isascii():
                return value
    return None
