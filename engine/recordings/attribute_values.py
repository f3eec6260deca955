"""Decide whether an attribute holds numbers or text, and read its values. Tables and forms share the rule."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from engine.domain.attributes import STANDARD_ATTRIBUTES, AttributeValue, format_value, level_key
from engine.recordings.grouped_digits import decimal_mark_of, parse_grouped
from engine.recordings.subject_columns import MAX_AGE_YEARS, age_in_years, parse_sex
from engine.recordings.tables import SPREADSHEET_ERROR

_PLACEHOLDER = re.compile(r"n[/. ]?a\.?|nan|null|unknown|[-–—?.]+", re.IGNORECASE)
_BOUND = re.compile(r"([<>]=?|[≤≥~≈])\s*-?[\d.,]+")
_CODE = re.compile(r"0\d+|\d{16,}")  # As a number, it would lose its zeros or its last digits.
_MAX_SHARE_OF_RARE_WORDS = 0.1


def is_placeholder(text: str) -> bool:
    """Return whether a text says that there is no value, as "n/a" does. "None" is a value."""
    return bool(_PLACEHOLDER.fullmatch(text))


def says_nothing(text: str) -> bool:
    """Return whether a text is empty, a placeholder or a spreadsheet's error."""
    return not text or is_placeholder(text) or bool(SPREADSHEET_ERROR.fullmatch(text))


def _is_numeral(text: str) -> bool:
    return parse_grouped(text, ".") is not None


def _numerals(texts: Iterable[str]) -> list[str]:
    return list(filter(_is_numeral, texts))


def _words(texts: Iterable[str]) -> list[str]:
    """Return the texts that are neither numbers nor bounds such as "<5"."""
    return [text for text in texts if not _is_numeral(text) and not _BOUND.fullmatch(text)]


def _are_codes(numerals: Sequence[str]) -> bool:
    return all(text.isdecimal() for text in numerals) and any(map(_CODE.fullmatch, numerals))


def looks_numeric(texts: Sequence[str]) -> bool:
    """Return whether these are numbers with a few stray cells, and not codes or the names of groups."""
    texts = [text for text in texts if not says_nothing(text)]
    numerals = _numerals(texts)
    if not numerals or _are_codes(numerals):
        return False
    n_words = len(_words(texts))
    return n_words < len(set(numerals)) or n_words <= _MAX_SHARE_OF_RARE_WORDS * len(texts)


@dataclass(frozen=True)
class KnownValues:
    """Hold what a workspace knows of an attribute before new values are read."""

    is_numeric: bool | None = None
    """None means that the attribute is new."""
    is_chosen: bool = False
    """This says whether a user chose the type."""
    values: Sequence[float | str] = ()
    """These are the stored values that the new ones will not replace."""


@dataclass
class AttributeReader:
    """Read texts as the values of one attribute."""

    name: str
    is_numeric: bool
    spellings: dict[str, str] = field(default_factory=dict)
    """It holds the one spelling of each level, by its `level_key`."""
    reads_codes: bool = True
    """This says whether "05" may be read as 5."""
    decimal_mark: str | None = None
    """This is the mark that the attribute's own texts show, if any."""
    is_stored: bool = False
    """This says whether the workspace has values of the attribute already."""

    def read(self, text: str, heading: str = "", table_mark: str | None = None) -> AttributeValue:
        """Return the value, or None if the text is not one.

        An age may have its unit in the `heading`. `table_mark` is the decimal mark of the other columns.
        """
        text = " ".join(text.split())
        if text == "-" and "+" in self.spellings:  # It is a negative test, and not a gap.
            return text
        if says_nothing(text):
            return None
        if self.name == "age":
            return age_in_years(text, heading)
        if self.name == "sex":
            return parse_sex(text)
        if not self.is_numeric:
            return self.spell(text)
        if self._is_code(text):
            return None
        return parse_grouped(text, self.decimal_mark or table_mark)

    def spell(self, level: str) -> str:
        """Return a level as it is already spelled, so that "Insomnia" and "insomnia" are one group."""
        return self.spellings.setdefault(level_key(level), level)

    def objection(self, text: str) -> tuple[str, str]:
        """Return why `read` gave no value, as words that follow the text, and the remedy."""
        if self.name == "age":
            return "is not an age", f"Give years from 0 to {MAX_AGE_YEARS}."
        if self.name == "sex":
            return "is not understood", "Write F or M."
        if not self.is_numeric:
            return "is a spreadsheet's error", "Correct it."
        if _is_numeral(text) and "," in text:
            return "may have thousands or decimals", "Write it without a comma."
        change_type = f"or make {self.name} text under Edit, Attribute types on the Cohort page."
        if self._is_code(text):
            return "looks like a code among numbers", f"Write it without leading zeros, {change_type}"
        return "is not a number", f"Give a number, {change_type}"

    def _is_code(self, text: str) -> bool:
        return not self.reads_codes and bool(_CODE.fullmatch(text))


def _is_numeric(name: str, texts: Sequence[str], known: KnownValues) -> bool:
    """Decide an attribute's type. One that is stored changes only if no value that stays speaks for it."""
    if name in STANDARD_ATTRIBUTES:
        return STANDARD_ATTRIBUTES[name].is_numeric
    if known.is_chosen:
        return bool(known.is_numeric)
    if known.is_numeric:
        return bool(known.values) or not _are_codes(_numerals(texts))
    staying = list(map(format_value, known.values))
    if not all(map(_BOUND.fullmatch, staying)):
        return False
    return looks_numeric([*staying, *texts])


def reader_for(name: str, texts: Sequence[str], known: KnownValues) -> AttributeReader:
    """Return the reader for an attribute's new `texts`, all of which are evidence of its type."""
    texts = [" ".join(text.split()) for text in texts]
    reader = AttributeReader(name, _is_numeric(name, texts, known), is_stored=known.is_numeric is not None)
    staying = list(map(format_value, known.values))
    if reader.is_numeric:
        numerals = _numerals([*staying, *texts])
        reader.reads_codes = known.is_chosen or not _are_codes(numerals)
        reader.decimal_mark = decimal_mark_of(texts)
        return reader
    # A stored spelling comes first, and then the commonest.
    for levels in (staying, texts):
        for level, _ in Counter(levels).most_common():
            reader.spell(level)
    return reader


def reason_for_text(texts: Sequence[str]) -> str | None:
    """Return why texts that are mostly numbers do not look numeric, or None if few of them are numbers."""
    texts = [text for text in texts if not says_nothing(text)]
    numerals = _numerals(texts)
    if not numerals or 2 * len(numerals) < len(texts):
        return None
    if _are_codes(numerals):
        return f"{next(filter(_CODE.fullmatch, numerals))!r} looks like a code"
    if words := _words(texts):
        return f"{words[0]!r} looks like the name of a group"
    return None
