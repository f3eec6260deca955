"""Read the further columns of a subject table, and recognise those that may identify a patient."""

import re
from collections.abc import Collection, Sequence

from engine.domain.attributes import AttributeValue
from engine.recordings.clock import parse_dates, parse_number
from engine.recordings.tables import normalize_text

_BLANKS = {"", "n/a", "na", "nan", "null", "-", "?", "."}
_IDENTIFYING = re.compile(
    r"\b(\w*name|nom|prenom|nombre|apellidos?|nome|cognome|naam|initials"
    r"|\w*birth\w*|dob|born|geb\w*|naissance"
    r"|\w*date|\w*datum|fecha|acq time|mrn|ssn|e ?mail|\w*phone|address|post ?code|zip)\b"
)


def _is_blank(text: str) -> bool:
    return text.casefold() in _BLANKS


def may_identify(heading: str, cells: Sequence[str]) -> bool:
    """Return whether a column holds names, dates or contact details, which are kept only on request."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    return bool(_IDENTIFYING.search(normalize_text(spaced))) or any(map(parse_dates, cells))


def matching_name(heading: str, names: Collection[str]) -> str | None:
    """Return the one of `names` that a heading spells, whatever its case and, failing that, punctuation."""
    for name in names:
        if name and name.casefold() == heading.casefold():
            return name
    for name in names:
        if normalize_text(name) and normalize_text(name) == normalize_text(heading):
            return name
    return None


def column_values(cells: Sequence[str]) -> list[AttributeValue]:
    """Return numbers if every filled cell is one. Texts that differ only in case are spelled as the first."""
    if all(_is_blank(text) or parse_number(text) is not None for text in cells):
        return [parse_number(text) for text in cells]
    spellings: dict[str, str] = {}
    values: list[AttributeValue] = []
    for text in cells:
        if _is_blank(text):
            values.append(None)
        else:
            values.append(spellings.setdefault(text.casefold(), text))
    return values
