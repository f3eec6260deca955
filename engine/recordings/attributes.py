"""Match the headings of a subject table to attributes, and recognise those that may identify a patient."""

import re
from collections.abc import Collection, Sequence

from engine.recordings.clock import parse_dates
from engine.recordings.tables import normalize_text

_IDENTIFYING = re.compile(
    r"\b(\w*name|nom|prenom|nombre|apellidos?|nome|cognome|naam|initials"
    r"|\w*birth\w*|dob|born|geb\w*|naissance"
    r"|\w*date|\w*datum|fecha|acq time|mrn|ssn|e ?mail|\w*phone|address|post ?code|zip)\b"
)
_FREE_TEXT = re.compile(r"\b(notes?|comments?|remarks?|bemerkung\w*|kommentare?|remarques?)\b")


def may_identify(heading: str, cells: Sequence[str]) -> bool:
    """Return whether a column holds names, dates or contact details, which are kept only on request."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    return bool(_IDENTIFYING.search(normalize_text(spaced))) or any(map(parse_dates, cells))


def is_free_text(heading: str) -> bool:
    """Return whether a heading announces remarks, in which anything may be written."""
    return bool(_FREE_TEXT.search(normalize_text(heading)))


def _spelling(name: str) -> str:
    """Return a name without its case and punctuation. "AHI<5" and "AHI>5" stay two names."""
    return normalize_text(name) + "".join(re.findall("[<>≤≥]", name))


def matching_name(heading: str, names: Collection[str]) -> str | None:
    """Return the one of `names` that a heading spells, whatever its case and, failing that, punctuation."""
    if heading and heading in names:
        return heading
    for name in names:
        if name and name.casefold() == heading.casefold():
            return name
    for name in names:
        if normalize_text(name) and _spelling(name) == _spelling(heading):
            return name
    return None
