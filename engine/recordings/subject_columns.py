"""Which column of a subject table is what, and the codes and units that its heading gives."""

import re
from functools import lru_cache

import numpy as np

from engine.recordings.clock import parse_number
from engine.recordings.tables import Rows, cell, fold

_WHO = "subject|subj|participant|person|patient|proband|sujet|sujeto|soggetto|paciente"
ROLES = {
    "person": rf"({_WHO}) ?(id|no|nr|number|code)?|id|code|nr|no",
    "recording": r"(recording|record|file|psg|edf) ?(id|name)?",
    "night": r"(night|session)( nr| no| id)?|nacht|nuit|noche|notte",
    "age": r"(age|alter|edad|eta|idade|leeftijd)( .*)?",
    "sex": r"(sex|gender|geschlecht|sexe|sexo|sesso|geslacht)( .*)?|[mf] ?\d [mf] ?\d|\d ?[mf] \d ?[mf]",
    "diagnosis": r"diagnos\w*|group|gruppe|groupe|grupo|condition|pathology",
    "cohort": r"cohort|kohorte|cohorte|site|centre|center|dataset",
    "lights_off": r"lights? ?(off|out)( time)?",
    "lights_on": r"lights? ?on( time)?",
}
_SEXES = {
    "F": "f female w woman weiblich femme feminin mujer femenino femmina v vrouw",
    "M": "m male man mannlich homme h masculin hombre masculino maschio",
}
_EXACT = {
    "person": rf"({_WHO}) ?(id|no|nr|number|code)?",
    "age": r"(age|alter|edad|eta|idade|leeftijd)( (in|at (psg|study|recording)))?( \w+)?",
    "sex": r"(sex|gender|geschlecht|sexe|sexo|sesso|geslacht)( [\w ]{1,3}| .*\d.*)?",
    "diagnosis": r"diagnos\w*",
    "cohort": r"cohort|kohorte|cohorte",
}
_ANOTHER_AGE = re.compile(
    r"\b(onset|diagnos\w*|group|band|range|category|gestation\w*|mother|father|first|beginn)\b"
)
_YEARS_IN = {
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
    """F or M, from a word in any of several languages."""
    return next((sex for sex, words in _SEXES.items() if fold(word) in words.split()), None)


def sex_codes_in(heading: str, values: set[str]) -> dict[str, str]:
    """Codes explained in the heading, as in "sex (F=1)"; the one other code is the other sex."""
    codes = {}
    pairs = re.findall(r"(\w+)\s*[=:]\s*(\w+)", heading)
    pairs += re.findall(r"\b([MFmf])(\d)\b", heading) + re.findall(r"\b(\d)([MFmf])\b", heading)
    for left, right in pairs:
        code, word = (left, right) if left.isdigit() else (right, left)
        if sex := parse_sex(word):
            codes[code] = sex
    others = {value for value in values if value.isdigit()} - set(codes)
    if len(codes) == 1 and len(others) == 1:
        codes[others.pop()] = "M" if "F" in codes.values() else "F"
    return codes


@lru_cache(maxsize=4096)
def _roles_of(heading: str) -> list[tuple[str, int]]:
    """Each role that a heading could have, and how exactly it says so."""
    words = fold(heading)
    roles = []
    for role, pattern in ROLES.items():
        if re.fullmatch(pattern, words) and not (role == "age" and _ANOTHER_AGE.search(words)):
            roles.append((role, (words == role) + bool(re.fullmatch(_EXACT.get(role, pattern), words))))
    return roles


def find_header(rows: Rows) -> tuple[int, dict[str, int]] | None:
    """The row that names the most columns, and each role's place. The most exact heading wins a role."""
    found = []
    for at, row in enumerate(rows[:50]):
        offers = [
            (-exactness, column, role)
            for column, text in enumerate(row)
            for role, exactness in _roles_of(text)
        ]
        columns: dict[str, int] = {}
        for _, column, role in sorted(offers):
            columns.setdefault(role, column)
        if "person" in columns or "recording" in columns:
            found.append((at, columns))
    return max(found, key=lambda header: len(header[1]), default=None)


def a_row_a_night(rows: Rows, header_at: int) -> tuple[Rows, bool]:
    """A table with a group of columns for each night, as Sleep-EDF's telemetry study has, and whether it was.

    What stands above a group, such as "Placebo night", becomes the night's treatment.
    """
    headings = rows[header_at]
    firsts = [at for at, text in enumerate(headings) if dict(_roles_of(text)).get("night")]
    if len(firsts) < 2 or len(set(np.diff(firsts))) > 1:
        return rows, False
    size, above = firsts[1] - firsts[0], rows[header_at - 1] if header_at else []
    long = [[*headings[: firsts[0] + size], "treatment"]]
    for row in rows[header_at + 1 :]:
        for first in firsts:
            treatment = re.sub(r"\s*night\s*", "", cell(above, first).casefold())
            long.append(
                [*(cell(row, at) for at in (*range(firsts[0]), *range(first, first + size))), treatment]
            )
    return long, True


def _years_in(words: str) -> float | None:
    for word in words.split():
        for pattern, years in _YEARS_IN.items():
            if re.fullmatch(pattern, word):
                return years
    return None


def age_in_years(text: str, heading: str) -> float | None:
    """In years, by the unit in the cell or else in the heading."""
    found = re.fullmatch(r"([\d.,]+)\s*([^\W\d]*)\.?", text)
    number = parse_number(found[1] if found else text)
    unit = _years_in(fold(found[2])) if found and found[2] else _years_in(fold(heading)) or 1.0
    if number is None or unit is None or not 0 <= number * unit <= 125:
        return None
    return round(number * unit, 4)
