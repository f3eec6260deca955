"""Subject tables. Only known and picked columns are read, so names and birth dates are not kept."""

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
    a_row_a_night,
    age_in_years,
    find_header,
    parse_sex,
    sex_codes_in,
)
from engine.recordings.tables import Rows, cell, encoding_is_guessed, fold, read_sheets, read_tops
from engine.support.errors import InputError

_KEYS = ("person", "recording", "night")
_BIDS_TABLE = re.compile(r"participants\.tsv|(sub-[A-Za-z0-9]+)_sessions\.tsv")
_BLANKS = {"", "n a", "na", "nan", "null", "none", "unknown"}


@dataclass(frozen=True)
class SubjectRow:
    person: str = ""
    recording: str = ""
    night: str = ""
    age: float | None = None
    sex: str | None = None
    diagnosis: str | None = None
    cohort: str | None = None
    lights_off: float | None = None
    lights_on: float | None = None
    """Seconds after midnight, like `lights_off`."""
    attributes: Attributes = field(default_factory=dict)
    """Further columns that describe the person."""
    night_attributes: Attributes = field(default_factory=dict)

    @property
    def of_person(self) -> Attributes:
        """All that it says of the person. Of what differs between their nights, only an age stays."""
        standard = {name: getattr(self, name) for name in STANDARD_ATTRIBUTES}
        return {
            name: value
            for name, value in standard.items()
            if value is not None and (name == "age" or name not in self.night_attributes)
        } | self.attributes

    def with_session(self, session: "SubjectRow") -> "SubjectRow":
        """With a row of a BIDS sessions table, all of which is the night's."""
        standard = {
            name: value for name in STANDARD_ATTRIBUTES if (value := getattr(session, name)) is not None
        }
        return replace(
            self,
            lights_off=self.lights_off if session.lights_off is None else session.lights_off,
            lights_on=self.lights_on if session.lights_on is None else session.lights_on,
            night_attributes=self.night_attributes | standard | session.attributes | session.night_attributes,
        )


@dataclass
class SubjectTable:
    rows: list[SubjectRow] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)
    """The further columns that were read."""
    passed_over: list[str] = field(default_factory=list)
    study: str | None = None
    """SC or ST for a table of Sleep-EDF, whose two studies number their people apart."""

    def find(self, recording: str, person: str) -> SubjectRow | None:
        """The row that describes a recording. What is a night's is kept only from that very night's row."""
        for row in self.rows:
            if row.recording and _recording_key(row.recording) == recording.casefold():
                return row
        rows = [row for row in self.rows if _person_key(row.person) == _person_key(person)]
        if not rows and SLEEP_EDF.match(recording) and self.study in (None, recording[:2].upper()):
            rows = [row for row in self.rows if _person_key(row.person) == str(int(recording[3:5]))]
        if not rows:
            return None
        sessions = [_session_key(session_of(recording))]
        if not SLEEP_EDF.match(recording):
            sessions.append("")
        for session in sessions:
            for row in rows:
                if _session_key(row.night) == session and not row.recording:
                    return row
        varying = dict.fromkeys(set(rows[0].night_attributes) & set(STANDARD_ATTRIBUTES) - {"age"})
        general = replace(
            rows[0], recording="", night="", lights_off=None, lights_on=None, night_attributes={}
        )
        return replace(general, **varying)  # type: ignore[arg-type]


def _session_key(text: str) -> str:
    """One key for 2, 02, night2 and ses-night2."""
    key = re.sub(r"^(ses-)?((night|visit|n)[-_ ]?(?=\d))?", "", text.casefold())
    return str(int(key)) if key.isdecimal() else key


def _person_key(text: str) -> str:
    key = text.casefold().removeprefix("sub-")
    return str(int(key)) if key.isdecimal() else key


def _recording_key(text: str) -> str:
    return re.sub(r"(-psg)?(\.(edf|bdf|rec|vhdr|fif|set))?$", "", text.casefold())


def is_subject_table(path: Path) -> bool:
    """It names people, and says more of them than a hypnogram with a subject column would."""
    try:
        headers = [header[1] for rows in read_tops(path) if (header := find_header(rows))]
    except InputError:
        return False
    return any(columns.keys() & {*STANDARD_ATTRIBUTES, "lights_off"} for columns in headers)


def read_subjects(path: Path, picked: Collection[str] = ()) -> SubjectTable:
    """`picked` are further columns to keep. A BIDS table gives its own unasked, names and dates aside."""
    bids = _BIDS_TABLE.fullmatch(path.name)
    for rows in read_sheets(path):
        if bids and bids[1] and rows:  # a sessions table names its person only in its file name
            rows = [["participant", *rows[0]], *([bids[1], *row] for row in rows[1:] if row)]
        if header := find_header(rows):
            rows, was_wide = a_row_a_night(rows, header[0])
            if was_wide:
                header, picked = find_header(rows) or header, [*picked, "treatment"]
            table = _read_rows(path, rows, *header, picked, is_bids=bool(bids))
            named = re.match(r"(S[CT])[-_ ]", path.name, re.IGNORECASE)
            table.study = named[1].upper() if named else _sleep_edf_study(table, was_wide)
            return table
    raise InputError(
        path,
        "no column is headed subject, participant, ID or recording",
        "Add a header row such as subject,age,sex.",
    )


def _sleep_edf_study(table: SubjectTable, was_wide: bool) -> str | None:
    """For a renamed table: only the telemetry study has columns for each night, or so few people."""
    if was_wide:
        return "ST"
    numbers = [int(row.person) for row in table.rows if row.person.isdecimal()]
    return "SC" if numbers and (min(numbers) == 0 or max(numbers) > 24) else None


def _further_columns(
    headings: list[str],
    body: Rows,
    columns: dict[str, int],
    picked: Collection[str],
    table: SubjectTable,
    *,
    is_bids: bool,
) -> list[Attributes]:
    """Each row's values in the further columns that are kept."""
    values: list[Attributes] = [{} for _ in body]
    roles = {at: role for role, at in columns.items()}
    for at, heading in enumerate(headings):
        # A column headed "group" is read as the diagnosis, and may be wanted under its own name too.
        is_renamed = roles.get(at) in ("diagnosis", "cohort") and fold(heading) not in STANDARD_ATTRIBUTES
        if not heading or fold(heading) in STANDARD_ATTRIBUTES or (at in roles and not is_renamed):
            continue
        cells = [cell(row, at) for row in body]
        name = matching_name(heading, picked)
        if name is None and is_bids and not may_identify(heading, cells):
            name = heading
        if name is None or name in table.kept:
            table.passed_over.append(heading)
            continue
        table.kept.append(name)
        for own, value in zip(values, column_values(cells), strict=True):
            if value is not None:
                own[name] = value
    return values


def _read_row(
    text: dict[str, str], age_heading: str, sex_codes: dict[str, str], spellings: dict[str, str]
) -> tuple[SubjectRow, list[str]]:
    """The row, and the roles whose cells were not understood."""
    given = {role: value for role, value in text.items() if fold(value) not in _BLANKS}
    lights = {role: parse_clock(text[role]) for role in ("lights_off", "lights_on")}
    read = {
        "age": age_in_years(text["age"], age_heading),
        "sex": sex_codes.get(text["sex"]) or parse_sex(text["sex"]),
        **{role: clock and clock.seconds for role, clock in lights.items()},
    }
    groups = {
        role: spellings.setdefault(role + given[role].casefold().rstrip("."), given[role])
        for role in given.keys() & {"diagnosis", "cohort"}
    }
    row = SubjectRow(**{role: text[role] for role in _KEYS}, **groups, **read)  # type: ignore[arg-type]
    return row, [role for role, value in read.items() if value is None and role in given]


def _by_person_or_night(rows: list[SubjectRow]) -> list[SubjectRow]:
    """In a table of nights a column is the night's, unless people with several show it to be theirs."""
    if not any(row.recording or row.night for row in rows):
        return rows
    by_person = defaultdict(list)
    for row in rows:
        standard = {
            name: getattr(row, name) for name in STANDARD_ATTRIBUTES if getattr(row, name) is not None
        }
        by_person[row.person or row.recording].append(standard | row.attributes)
    several = [nights for nights in by_person.values() if len(nights) > 1]

    def varies(name: str, nights: list[Attributes]) -> bool:
        return len({night[name] for night in nights if name in night}) > 1

    def is_the_persons(name: str) -> bool:
        repeated = [nights for nights in several if sum(name in night for night in nights) > 1]
        return bool(repeated) and not any(varies(name, nights) for nights in repeated)

    persons = set(filter(is_the_persons, {name for row in rows for name in row.attributes}))
    sorted_rows = []
    for row in rows:
        nights = by_person[row.person or row.recording]
        own = {name: getattr(row, name) for name in STANDARD_ATTRIBUTES if varies(name, nights)}
        own |= {name: value for name, value in row.attributes.items() if name not in persons}
        row = replace(
            row,
            attributes={name: value for name, value in row.attributes.items() if name in persons},
            night_attributes={name: value for name, value in own.items() if value is not None},
        )
        sorted_rows.append(row)
    return sorted_rows


def _read_rows(
    path: Path, rows: Rows, header_at: int, columns: dict[str, int], picked: Collection[str], *, is_bids: bool
) -> SubjectTable:
    table, headings = SubjectTable(), rows[header_at]
    lines = {
        line: row
        for line, row in enumerate(rows[header_at + 1 :], header_at + 2)
        if (cell(row, columns.get("person")) or cell(row, columns.get("recording")))
        and row != headings
        and not row[0].startswith("#")
    }
    for line, row in list(lines.items()):
        if SUMMARY.fullmatch(fold(cell(row, columns.get("person", columns.get("recording"))))):
            del lines[line]
            table.warnings.append(
                Notice(
                    Code.CONTENT_SKIPPED,
                    f"{path.name}, line {line}: {row[0][:20]!r} was taken for a summary, and no subject.",
                )
            )
    body = list(lines.values())
    sex_codes = sex_codes_in(
        cell(headings, columns.get("sex")), {cell(row, columns.get("sex")) for row in body}
    )
    further = _further_columns(headings, body, columns, picked, table, is_bids=is_bids)
    seen: dict[tuple[str, str, str], SubjectRow] = {}
    spellings: dict[str, str] = {}  # so that "Healthy" and "healthy" are one group
    for (line, row), attributes in zip(lines.items(), further, strict=True):
        text = {role: cell(row, columns.get(role)) for role in ROLES}
        subject, unread = _read_row(text, cell(headings, columns.get("age")), sex_codes, spellings)
        subject = replace(subject, attributes=attributes)
        for role in unread:
            hint = 'Write F or M, or head the column "sex (F=1)".' if role == "sex" else "Correct it."
            table.warnings.append(
                Notice(
                    Code.CONTENT_SKIPPED,
                    f"{path.name}, line {line}: {role.replace('_', ' ')} {text[role]!r} was not understood "
                    f"and is left empty. {hint}",
                )
            )
        if seen.setdefault((subject.person, subject.recording, subject.night), subject) != subject:
            raise InputError(
                path,
                f"line {line} contradicts an earlier row for {subject.person or subject.recording!r}",
                "Keep one of the two, or add a column headed night or recording.",
            )
    table.rows = _by_person_or_night(list(seen.values()))
    if not table.rows:
        raise InputError(path, "it has headings but no subject", "Fill in the subject column.")
    _warn_of_encoding(path, table)
    return table


def _warn_of_encoding(path: Path, table: SubjectTable) -> None:
    for row in table.rows:
        texts = [row.person, row.recording, *row.of_person.values(), *row.night_attributes.values()]
        doubtful = [text for text in texts if isinstance(text, str) and not text.isascii()]
        if doubtful:
            if encoding_is_guessed(path):
                table.warnings.append(
                    Notice(
                        Code.ASSUMED_READING,
                        f"{path.name} does not say its encoding. If {doubtful[0]!r} is misread, "
                        "save it as Excel or as CSV UTF-8.",
                    )
                )
            return
