"""Subject tables. Only the columns named here are read, so names and birth dates are never kept."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from engine.errors import InputError
from engine.recordings.clock import parse_clock, parse_number
from engine.recordings.tables import Rows, cell, encoding_is_guessed, fold, read_sheets

_WHO = "subject|subj|participant|person|patient|proband|sujet|sujeto|soggetto|paciente"
_COLUMNS = {
    "person": rf"({_WHO}) ?(id|no|nr|number|code)?|id|code",
    "recording": r"(recording|record|file|psg|edf) ?(id|name)?",
    "night": r"night( nr| no)?|nacht|nuit|noche|notte",
    "age": r"(age|alter|edad|eta|idade|leeftijd)( .*)?",
    "sex": r"(sex|gender|geschlecht|sexe|sexo|sesso|geslacht)( .*)?",
    "diagnosis": r"diagnos\w*|group|gruppe|groupe|grupo|condition|pathology",
    "cohort": r"cohort|kohorte|cohorte|site|centre|center|dataset",
    "lights_off": r"lights? ?(off|out)( time)?",
    "lights_on": r"lights? ?on( time)?",
}
_SEXES = {
    "F": {
        "f",
        "female",
        "w",
        "woman",
        "weiblich",
        "femme",
        "feminin",
        "mujer",
        "femenino",
        "femmina",
        "v",
        "vrouw",
    },
    "M": {"m", "male", "man", "mannlich", "homme", "h", "masculin", "hombre", "masculino", "maschio"},
}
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


@dataclass
class SubjectTable:
    rows: list[SubjectRow] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def find(self, recording: str, person: str) -> SubjectRow | None:
        """The row that describes a recording. Lights are kept only if the row is that very night's."""
        for row in self.rows:
            if row.recording and _recording_key(row.recording) == recording.casefold():
                return row
        rows = [row for row in self.rows if _person_key(row.person) == _person_key(person)]
        night = ""
        if sleep_edf := re.match(r"S[CT][47](\d\d)(\d)", recording):
            night = sleep_edf[2]
            rows = rows or [row for row in self.rows if _person_key(row.person) == str(int(sleep_edf[1]))]
        if not rows:
            return None
        exact = next((row for row in rows if row.night == night and not row.recording), None)
        return exact or SubjectRow(
            rows[0].person, "", "", rows[0].age, rows[0].sex, rows[0].diagnosis, rows[0].cohort
        )


def _person_key(text: str) -> str:
    key = text.casefold().removeprefix("sub-")
    return str(int(key)) if key.isdecimal() else key


def _recording_key(text: str) -> str:
    return re.sub(r"(-psg)?(\.(edf|bdf|rec|vhdr|fif|set))?$", "", text.casefold())


def _sex(word: str) -> str | None:
    return next((sex for sex, words in _SEXES.items() if fold(word) in words), None)


def _sex_codes(heading: str, values: set[str]) -> dict[str, str]:
    """Codes explained in the heading, as in "sex (F=1)"; the one other code is the other sex."""
    codes = {}
    for left, right in re.findall(r"(\w+)\s*[=:]\s*(\w+)", heading):
        code, word = (left, right) if left.isdigit() else (right, left)
        if sex := _sex(word):
            codes[code] = sex
    others = {value for value in values if value.isdigit()} - set(codes)
    if len(codes) == 1 and len(others) == 1:
        codes[others.pop()] = "M" if "F" in codes.values() else "F"
    return codes


def _find_header(rows: Rows) -> tuple[int, dict[str, int]] | None:
    found = []
    for at, row in enumerate(rows[:50]):
        columns: dict[str, int] = {}
        for column, heading in enumerate(row):
            for role, pattern in _COLUMNS.items():
                if re.fullmatch(pattern, fold(heading)):
                    columns.setdefault(role, column)
        if "person" in columns or "recording" in columns:
            found.append((at, columns))
    return max(found, key=lambda header: len(header[1]), default=None)


def is_subject_table(path: Path) -> bool:
    """It names people, and says more of them than a hypnogram with a subject column would."""
    try:
        headers = [header[1] for rows in read_sheets(path) if (header := _find_header(rows))]
    except InputError:
        return False
    return any(columns.keys() & {"age", "sex", "diagnosis", "cohort", "lights_off"} for columns in headers)


def read_subjects(path: Path) -> SubjectTable:
    for rows in read_sheets(path):
        if header := _find_header(rows):
            return _read_rows(path, rows, *header)
    raise InputError(
        path,
        "no column is headed subject, participant, ID or recording",
        "Add a header row such as subject,age,sex.",
    )


def _read_rows(path: Path, rows: Rows, header_at: int, columns: dict[str, int]) -> SubjectTable:
    table = SubjectTable()
    body = rows[header_at + 1 :]
    sex_codes = _sex_codes(
        cell(rows[header_at], columns.get("sex")), {cell(row, columns.get("sex")) for row in body}
    )
    seen: dict[tuple[str, str, str], SubjectRow] = {}
    spellings: dict[str, str] = {}  # so that "Healthy" and "healthy" are one group
    for line, row in enumerate(body, header_at + 2):
        text = {role: cell(row, columns.get(role)) for role in _COLUMNS}
        if not (text["person"] or text["recording"]) or row == rows[header_at] or row[0].startswith("#"):
            continue
        given = {role: value for role, value in text.items() if fold(value) not in _BLANKS}
        age = parse_number(re.sub(r"\s*(y|yrs?|years?)$", "", text["age"]))
        lights = {role: parse_clock(text[role]) for role in ("lights_off", "lights_on")}
        read = {
            "age": age if age is not None and 0 <= age <= 125 else None,
            "sex": sex_codes.get(text["sex"]) or _sex(text["sex"]),
            **{role: clock and clock.seconds for role, clock in lights.items()},
        }
        for role, value in read.items():
            if value is None and role in given:
                hint = 'Write F or M, or head the column "sex (F=1)".' if role == "sex" else "Correct it."
                table.warnings.append(
                    f"{path.name}, line {line}: {role.replace('_', ' ')} {text[role]!r} was not understood "
                    f"and is left empty. {hint}"
                )
        key = (text["person"], text["recording"], text["night"])
        groups = {
            role: spellings.setdefault(role + given[role].casefold().rstrip("."), given[role])
            for role in given.keys() & {"diagnosis", "cohort"}
        }
        subject = SubjectRow(*key, diagnosis=groups.get("diagnosis"), cohort=groups.get("cohort"), **read)  # type: ignore[arg-type]
        if seen.setdefault(key, subject) != subject:
            raise InputError(
                path,
                f"line {line} contradicts an earlier row for {key[0] or key[1]!r}",
                "Keep one of the two.",
            )
    table.rows = list(seen.values())
    if not table.rows:
        raise InputError(path, "it has headings but no subject", "Fill in the subject column.")
    words = (text for row in table.rows for text in (row.person, row.recording, row.diagnosis, row.cohort))
    if (
        doubtful := next((text for text in words if text and not text.isascii()), None)
    ) and encoding_is_guessed(path):
        table.warnings.append(
            f"{path.name} does not say its encoding. If {doubtful!r} is misread, "
            "save it as Excel or as CSV UTF-8."
        )
    return table
