"""Parse numbers whose digits may be grouped in thousands, as in 1,250.5, 1.250,5 and 1 250."""

import re
from collections.abc import Iterable

from engine.recordings.clock import parse_number

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<separator>[,. '’])\d{3}((?P=separator)\d{3})*([.,]\d+)?")
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}")


def decimal_mark_of(texts: Iterable[str]) -> str | None:
    """Return "." or "," if these texts show that one of them marks decimals, and the other does not."""
    marks = set()
    for text in texts:
        if not _THOUSANDS_OR_DECIMALS.fullmatch(text) and parse_grouped(text, ".") is not None:
            marks.update(_decimal_marks(text))
    return marks.pop() if len(marks) == 1 else None


def _decimal_marks(number: str) -> list[str]:
    last_mark = re.findall(r"[.,]", number)[-1:]
    return [mark for mark in last_mark if number.count(mark) == 1]


def parse_grouped(text: str, decimal_mark: str | None) -> float | None:
    """Return a number, or None. Without a known `decimal_mark`, 1.250 has decimals and 1,250 is unclear."""
    if doubtful := _THOUSANDS_OR_DECIMALS.fullmatch(text):
        if decimal_mark is None and doubtful["mark"] == ",":
            return None
        if decimal_mark in (None, doubtful["mark"]):
            return parse_number(text)
    grouped = _GROUPED.fullmatch(text)
    if grouped and not (grouped[3] or "").startswith(grouped["separator"]):
        text = text.replace(grouped["separator"], "")
    return parse_number(text)
