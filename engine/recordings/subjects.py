"""Read subject tables. Only known and picked columns are read, so names and birth dates are not kept."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

from engine.domain.attributes import STANDARD_ATTRIBUTES, Attributes
from engine.domain.notices import Code, Notice
from engine.recordings.attributes import column_values, matching_name, may_identify
from engine.recordings.clock import parse_clock
from engine.recordings.naming import SLEEP_EDF, session_of
from engine.recordings.subject_columns import (
    ROLES,
    SUMMARY,
    age_in_years,
    find_header,
    parse_sex,
    sex_codes_in,
    to_long_format,
)
from engine.recordings.tables import (
    Rows,
    cell,
    encoding_is_guessed,
    normalize_text,
    read_first_rows,
    read_sheets,
)
from engine.support.errors import InputError

_BIDS_TABLE = re.compile(r"participants\.tsv|(sub-[A-Za-z0-9]+)_sessions\.tsv")
_BLANKS = {"", "n a", "na", "nan", "null", "none", "unknown"}
_LAST_TELEMETRY_SUBJECT = 24  # Sleep-EDF's telemetry study numbers its people from 1 to this.


@dataclass(frozen=True)
class SubjectRow:
    """Hold what one row of a subject table says. `person`, `recording` and `night` say whom it is about."""

    person: str = ""
    recording: str = ""
    night: str = ""
    age: float | None = None
    sex: str | None = None
    diagnosis: str | None = None
    cohort: str | None = None
    lights_off: float | None = None
    """This is in seconds after midnight, as is `lights_on`."""
    lights_on: float | None = None
    attributes: Attributes = field(default_factory=dict)
    """These are the further columns that describe the person."""
    night_attributes: Attributes = field(default_factory=dict)
    """These are the columns, standard or further, that describe only this night."""

    @property
    def standard_attributes(self) -> Attributes:
        return {name: getattr(self, name) for name in STANDARD_ATTRIBUTES if getattr(self, name) is not None}

    @property
    def person_attributes(self) -> Attributes:
        """Return all that the row says about the person.

        Of what differs between their nights, only an age stays.
        """
        standard = self.standard_attributes
        for name in self.night_attributes:
            if name != "age":
                standard.pop(name, None)
        return standard | self.attributes

    def with_session(self, session: "SubjectRow") -> "SubjectRow":
        """Add a row of a BIDS sessions table, all of which describes the night."""
        of_session = session.standard_attributes | session.attributes | session.night_attributes
        row = replace(self, night_attributes=self.night_attributes | of_session)
        if session.lights_off is not None:
            row = replace(row, lights_off=session.lights_off)
        if session.lights_on is not None:
            row = replace(row, lights_on=session.lights_on)
        return row


@dataclass
class SubjectTable:
    """Hold the rows of a subject table, and what became of its further columns."""

    rows: list[SubjectRow] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    kept_columns: list[str] = field(default_factory=list)
    skipped_columns: list[str] = field(default_factory=list)
    study: str | None = None
    """This is SC or ST for a table of Sleep-EDF, whose two studies number their people separately."""

    def find(self, recording_id: str, person: str) -> SubjectRow | None:
        """Return the row that describes a recording. A night's values come only from that night's own row."""
        for row in self.rows:
            if row.recording and _recording_key(row.recording) == recording_id.casefold():
                return row
        is_sleep_edf = bool(SLEEP_EDF.match(recording_id))
        rows = self._rows_of(person)
        if not rows and is_sleep_edf and self.study in (None, recording_id[:2].upper()):
            rows = self._rows_of(recording_id[3:5])
        if not rows:
            return None
        sessions = [_session_key(session_of(recording_id))]
        if not is_sleep_edf:
            sessions.append("")
        for session in sessions:
            for row in rows:
                if _session_key(row.night) == session and not row.recording:
                    return row
        varying = set(rows[0].night_attributes) & set(STANDARD_ATTRIBUTES) - {"age"}
        of_person = replace(
            rows[0], recording="", night="", lights_off=None, lights_on=None, night_attributes={}
        )
        return replace(of_person, **dict.fromkeys(varying))  # type: ignore[arg-type]

    def _rows_of(self, person: str) -> list[SubjectRow]:
        return [row for row in self.rows if _person_key(row.person) == _person_key(person)]


def _without_leading_zeros(text: str) -> str:
    return str(int(text)) if text.isdecimal() else text


def _session_key(text: str) -> str:
    """Return one key for 2, 02, night2 and ses-night2."""
    return _without_leading_zeros(re.sub(r"^(ses-)?((night|visit|n)[-_ ]?(?=\d))?", "", text.casefold()))


def _person_key(text: str) -> str:
    return _without_leading_zeros(text.casefold().removeprefix("sub-"))


def _recording_key(text: str) -> str:
    return re.sub(r"(-psg)?(\.(edf|bdf|rec|vhdr|fif|set))?$", "", text.casefold())


def is_subject_table(path: Path) -> bool:
    """Return whether a file names people, and says more about them than a hypnogram's subject column."""
    try:
        headers = [find_header(rows) for rows in read_first_rows(path)]
    except InputError:
        return False
    return any(columns.keys() & {*STANDARD_ATTRIBUTES, "lights_off"} for _, columns in filter(None, headers))


def read_subjects(path: Path, picked: Collection[str] = ()) -> SubjectTable:
    """Read the first sheet that names people, with the further columns that were `picked`.

    A BIDS table gives all its further columns, apart from those that may identify a patient.
    """
    bids = _BIDS_TABLE.fullmatch(path.name)
    for rows in read_sheets(path):
        if bids and bids[1] and rows:  # A sessions table names its person only in its file name.
            rows = [["participant", *rows[0]], *([bids[1], *row] for row in rows[1:] if row)]
        header = find_header(rows)
        if not header:
            continue
        rows, was_wide = to_long_format(rows, header[0])
        if was_wide:
            header = find_header(rows) or header
            picked = [*picked, "treatment"]
        table = _read_rows(path, rows, *header, picked, is_bids=bool(bids))
        table.study = _sleep_edf_study(path, table, was_wide)
        return table
    raise InputError(
        path,
        "no column is headed subject, participant, ID or recording",
        "Add a header row such as subject,age,sex.",
    )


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


def _read_further_columns(
    headings: list[str],
    body: Rows,
    columns: dict[str, int],
    picked: Collection[str],
    table: SubjectTable,
    *,
    is_bids: bool,
) -> list[Attributes]:
    """Return each row's values in the further columns that are kept, and list those columns in `table`."""
    attributes_by_row: list[Attributes] = [{} for _ in body]
    role_of_column = {column: role for role, column in columns.items()}
    for column, heading in enumerate(headings):
        if not heading or normalize_text(heading) in STANDARD_ATTRIBUTES:
            continue
        # A column headed "group" is read as the diagnosis, and may be wanted under its own name too.
        if role_of_column.get(column) not in (None, "diagnosis", "cohort"):
            continue
        cells = [cell(row, column) for row in body]
        name = matching_name(heading, picked)
        if name is None and is_bids and not may_identify(heading, cells):
            name = heading
        if name is None or name in table.kept_columns:
            table.skipped_columns.append(heading)
            continue
        table.kept_columns.append(name)
        for attributes, value in zip(attributes_by_row, column_values(cells), strict=True):
            if value is not None:
                attributes[name] = value
    return attributes_by_row


def _parse_row(
    text: dict[str, str], age_heading: str, sex_codes: dict[str, str], spellings: dict[str, str]
) -> tuple[SubjectRow, list[str]]:
    """Parse a row's cells, given by role. Return the row, and the roles whose cells were not understood."""

    def is_filled(role: str) -> bool:
        return normalize_text(text[role]) not in _BLANKS

    def group(role: str) -> str | None:
        if not is_filled(role):
            return None
        return spellings.setdefault(role + text[role].casefold().rstrip("."), text[role])

    def time_of_day(role: str) -> float | None:
        clock = parse_clock(text[role])
        return clock.seconds if clock else None

    row = SubjectRow(
        person=text["person"],
        recording=text["recording"],
        night=text["night"],
        age=age_in_years(text["age"], age_heading),
        sex=sex_codes.get(text["sex"]) or parse_sex(text["sex"]),
        diagnosis=group("diagnosis"),
        cohort=group("cohort"),
        lights_off=time_of_day("lights_off"),
        lights_on=time_of_day("lights_on"),
    )
    parsed_roles = ("age", "sex", "lights_off", "lights_on")
    return row, [role for role in parsed_roles if getattr(row, role) is None and is_filled(role)]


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


def _rows_by_line(
    path: Path, rows: Rows, header_row: int, columns: dict[str, int], warnings: list[Notice]
) -> dict[int, list[str]]:
    """Return the rows that name a subject, by line number, without comments, repeated headings or totals."""
    by_line = {}
    for line, row in enumerate(rows[header_row + 1 :], header_row + 2):
        names_subject = cell(row, columns.get("person")) or cell(row, columns.get("recording"))
        if not names_subject or row == rows[header_row] or row[0].startswith("#"):
            continue
        if SUMMARY.fullmatch(normalize_text(cell(row, columns.get("person", columns.get("recording"))))):
            text = f"{path.name}, line {line}: {row[0][:20]!r} was taken for a summary row, and was skipped."
            warnings.append(Notice(Code.CONTENT_SKIPPED, text))
        else:
            by_line[line] = row
    return by_line


def _read_rows(
    path: Path,
    rows: Rows,
    header_row: int,
    columns: dict[str, int],
    picked: Collection[str],
    *,
    is_bids: bool,
) -> SubjectTable:
    table = SubjectTable()
    headings = rows[header_row]
    by_line = _rows_by_line(path, rows, header_row, columns, table.warnings)
    body = list(by_line.values())
    sex_cells = {cell(row, columns.get("sex")) for row in body}
    sex_codes = sex_codes_in(cell(headings, columns.get("sex")), sex_cells)
    further = _read_further_columns(headings, body, columns, picked, table, is_bids=is_bids)
    subjects: dict[tuple[str, str, str], SubjectRow] = {}
    spellings: dict[str, str] = {}  # This makes one group of "Healthy" and "healthy".
    for (line, row), attributes in zip(by_line.items(), further, strict=True):
        text = {role: cell(row, columns.get(role)) for role in ROLES}
        subject, unparsed = _parse_row(text, cell(headings, columns.get("age")), sex_codes, spellings)
        subject = replace(subject, attributes=attributes)
        for role in unparsed:
            remedy = 'Write F or M, or head the column "sex (F=1)".' if role == "sex" else "Correct it."
            table.warnings.append(
                Notice(
                    Code.CONTENT_SKIPPED,
                    f"{path.name}, line {line}: {role.replace('_', ' ')} {text[role]!r} was not understood "
                    f"and is left empty. {remedy}",
                )
            )
        if subjects.setdefault((subject.person, subject.recording, subject.night), subject) != subject:
            raise InputError(
                path,
                f"line {line} contradicts an earlier row for {subject.person or subject.recording!r}",
                "Keep one of the two, or add a column headed night or recording.",
            )
    table.rows = _split_person_from_night(list(subjects.values()))
    if not table.rows:
        raise InputError(path, "it has headings but no subject", "Fill in the subject column.")
    doubtful = _first_non_ascii_text(table.rows)
    if doubtful and encoding_is_guessed(path):
        table.warnings.append(
            Notice(
                Code.ASSUMED_READING,
                f"{path.name} does not say its encoding. If {doubtful!r} is misread, "
                "save it as Excel or as CSV UTF-8.",
            )
        )
    return table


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
