"""The further columns of a subject table: which are kept, and their values."""

import re
from collections.abc import Collection, Sequence

from engine.domain.attributes import AttributeValue
from engine.recordings.clock import parse_dates, parse_number
from engine.recordings.tables import fold

_BLANKS = {"", "n/a", "na", "nan", "null", "-", "?", "."}
_IDENTIFYING = re.compile(
    r"\b(\w*name|nom|prenom|nombre|apellidos?|nome|cognome|naam|initials"
    r"|\w*birth\w*|dob|born|geb\w*|naissance"
    r"|\w*date|\w*datum|fecha|acq time|mrn|ssn|e ?mail|\w*phone|address|post ?code|zip)\b"
)


def is_blank(text: str) -> bool:
    return text.casefold() in _BLANKS


def may_identify(heading: str, cells: Sequence[str]) -> bool:
    """Names, dates and contact details, which are kept only if a user asks for that very column."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    return bool(_IDENTIFYING.search(fold(spaced))) or any(parse_dates(text) for text in cells)


def matching_name(heading: str, names: Collection[str]) -> str | None:
    """The one of `names` that a heading spells, whatever its case and punctuation."""
    exact = (name for name in names if name.casefold() == heading.casefold())
    loose = (name for name in names if fold(name) and fold(name) == fold(heading))
    return next(exact, None) or next(loose, None)


def column_values(cells: Sequence[str]) -> list[AttributeValue]:
    """Numbers if every filled cell is one. Texts that differ only in case are spelled as the first."""
    filled = [text for text in cells if not is_blank(text)]
    if all(parse_number(text) is not None for text in filled):
        return [parse_number(text) for text in cells]
    spellings: dict[str, str] = {}
    return [None if is_blank(text) else spellings.setdefault(text.casefold(), text) for text in cells]
