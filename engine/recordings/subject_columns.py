"""Recognise the role of each column of a subject table, and the codes and units in its heading."""

import re
from functools import lru_cache

import numpy as np

from engine.recordings.clock import parse_number
from engine.recordings.tables import Rows, cell, normalize_text

_PERSON_WORDS = "subject|subj|participant|person|patient|proband|sujet|sujeto|soggetto|paciente"
ROLES = {
    "person": rf"({_PERSON_WORDS}) ?(id|no|nr|number|code)?|id|code|nr|no",
    "recording": r"(recording|record|file|psg|edf) ?(id|name)?",
    "night": r"(night|session)( nr| no| id)?|nacht|nuit|noche|notte",
    "age": r"(age|alter|edad|eta|idade|leeftijd)( .*)?",
    "sex": r"(sex|gender|geschlecht|sexe|sexo|sesso|geslacht)( .*)?|[mf] ?\d [mf] ?\d|\d ?[mf] \d ?[mf]",
    "diagnosis": r"diagnos\w*|group|gruppe|groupe|grupo|condition|pathology",
    "cohort": r"cohort|kohorte|cohorte|site|centre|center|dataset",
    "lights_off": r"lights? ?(off|out)( time)?",
    "lights_on": r"lights? ?on( time)?",
}
"""These are the headings that may give a column each role, after folding."""
_ROWS_SEARCHED_FOR_HEADER = 50
MAX_AGE_YEARS = 125
_SEXES = {
    "F": "f female w woman weiblich femme feminin mujer femenino femmina v vrouw",
    "M": "m male man mannlich homme h masculin hombre masculino maschio",
}
_USUAL_HEADINGS = {
    "person": rf"({_PERSON_WORDS}) ?(id|no|nr|number|code)?",
    "age": r"(age|alter|edad|eta|idade|leeftijd)( (in|at (psg|study|recording)))?( \w+)?",
    "sex": r"(sex|gender|geschlecht|sexe|sexo|sesso|geslacht)( [\w ]{1,3}| .*\d.*)?",
    "diagnosis": r"diagnos\w*",
    "cohort": r"cohort|kohorte|cohorte",
}
_ANOTHER_AGE = re.compile(
    r"\b(onset|diagnos\w*|group|band|range|category|gestation\w*|mother|father|first|beginn)\b"
)
_YEARS_PER_UNIT = {
    r"y|yrs?|years?|jahre?n?|ans?|anos|anni|jaar": 1.0,
    r"m|mo|mos|mths?|months?|monate?n?|mois|meses|mesi|maanden": 1 / 12,
    r"w|wks?|weeks?|wochen?|semaines?|semanas|settimane|weken": 7 / 365.25,
    r"d|days?|tage?n?|jours?|dias|giorni|dagen": 1 / 365.25,
}
SUMMARY = re.compile(
    r"(grand )?totals?|totale|sum|summe|gesamt"
    r"|mean|average|avg|median|mittel(wert)?|moyenne|media|sd|std|stdev"
    r"|min|max|range|count|n|n \d+|mean sd|all"
)


def parse_sex(word: str) -> str | None:
    """Return "F" or "M" for a word in any of several languages, or None if it is unknown."""
    for sex, words in _SEXES.items():
        if normalize_text(word) in words.split():
            return sex
    return None


def sex_codes_in(heading: str, values: set[str]) -> dict[str, str]:
    """Return the codes that a heading such as "sex (F=1)" explains. A single other code is the other sex."""
    codes = {}
    pairs = re.findall(r"(\w+)\s*[=:]\s*(\w+)", heading)
    pairs += re.findall(r"\b([MFmf])(\d)\b", heading) + re.findall(r"\b(\d)([MFmf])\b", heading)
    for code, word in pairs:
        if not code.isdigit():
            code, word = word, code
        if sex := parse_sex(word):
            codes[code] = sex
    others = {value for value in values if value.isdigit()} - set(codes)
    if len(codes) == 1 and len(others) == 1:
        codes[others.pop()] = "M" if "F" in codes.values() else "F"
    return codes


@lru_cache(maxsize=4096)
def _roles_of(heading: str) -> list[tuple[str, int]]:
    """Return each role that a heading could have, and how exactly it names that role, from 0 to 2."""
    words = normalize_text(heading)
    roles = []
    for role, pattern in ROLES.items():
        if re.fullmatch(pattern, words) and not (role == "age" and _ANOTHER_AGE.search(words)):
            is_usual_heading = bool(re.fullmatch(_USUAL_HEADINGS.get(role, pattern), words))
            roles.append((role, is_usual_heading + (words == role)))
    return roles


def says_person(heading: str) -> bool:
    """Return whether a heading has a word such as "subject", which "ID" and "No" have not."""
    return bool(re.fullmatch(_USUAL_HEADINGS["person"], normalize_text(heading)))


def find_header(rows: Rows) -> tuple[int, dict[str, int]] | None:
    """Return the number of the row that names the most roles, and each role's column.

    The most exact heading wins a role. Return None if no row names a person or a recording.
    """
    headers = []
    for number, row in enumerate(rows[:_ROWS_SEARCHED_FOR_HEADER]):
        candidates = []
        for column, heading in enumerate(row):
            for role, exactness in _roles_of(heading):
                candidates.append((-exactness, column, role))
        columns: dict[str, int] = {}
        for _, column, role in sorted(candidates):
            columns.setdefault(role, column)
        if "person" in columns or "recording" in columns:
            headers.append((number, columns))
    return max(headers, key=lambda header: len(header[1]), default=None)


def to_long_format(rows: Rows, header_row: int) -> tuple[Rows, bool]:
    """Return the table with a row for each night, and whether it had a group of columns for each instead.

    Sleep-EDF's telemetry study has such groups. The text above one, such as "Placebo night", becomes the
    night's treatment.
    """
    headings = rows[header_row]
    group_starts = [column for column, text in enumerate(headings) if dict(_roles_of(text)).get("night")]
    if len(group_starts) < 2 or len(set(np.diff(group_starts))) > 1:
        return rows, False
    shared_width = group_starts[0]
    group_width = group_starts[1] - group_starts[0]
    row_above = rows[header_row - 1] if header_row else []
    long_rows = [[*headings[: shared_width + group_width], "treatment"]]
    for row in rows[header_row + 1 :]:
        for start in group_starts:
            columns = [*range(shared_width), *range(start, start + group_width)]
            treatment = re.sub(r"\s*night\s*", "", cell(row_above, start).casefold())
            long_rows.append([cell(row, column) for column in columns] + [treatment])
    return long_rows, True


def _years_per_unit(words: str) -> float | None:
    for word in words.split():
        for pattern, years in _YEARS_PER_UNIT.items():
            if re.fullmatch(pattern, word):
                return years
    return None


def age_in_years(text: str, heading: str) -> float | None:
    """Parse an age by the unit in its cell or else in its heading. Return None if it is impossible."""
    unit_word = ""
    if number_and_unit := re.fullmatch(r"([\d.,]+)\s*([^\W\d]*)\.?", text):
        text, unit_word = number_and_unit.groups()
    number = parse_number(text)
    unit: float | None = _years_per_unit(normalize_text(heading)) or 1.0
    if unit_word:
        unit = _years_per_unit(normalize_text(unit_word))
    if number is None or unit is None or not 0 <= number * unit <= MAX_AGE_YEARS:
        return None
    return round(number * unit, 4)
