"""Define the attributes of people and nights: the standard ones, their types, and those that group people."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

AttributeValue = float | str | None
"""None stands for no value."""
Attributes = dict[str, float | str]
"""These are the attributes that have a value, by name."""


@dataclass(frozen=True)
class AttributeType:
    """Describe an attribute that every workspace has. Any other gets its type from its values."""

    label: str
    is_numeric: bool = False
    hint: str | None = None
    """An empty field for the attribute suggests this text."""


STANDARD_ATTRIBUTES = {
    "age": AttributeType("Age", is_numeric=True, hint="Years"),
    "sex": AttributeType("Sex", hint="F or M"),
    "diagnosis": AttributeType("Diagnosis"),
    "cohort": AttributeType("Cohort"),
}

GroupingAttribute = Literal["sex", "age_band", "diagnosis", "cohort"]
"""These are the attributes by which a protocol or a study may group people."""
GROUPING_LABELS = {"sex": "Sex", "diagnosis": "Diagnosis", "age_band": "Age band", "cohort": "Cohort"}
"""These are their labels, in the order in which they are offered."""

AGE_BANDS = {"under 18": 0, "18-29": 18, "30-49": 30, "50-69": 50, "70 and over": 70}
"""It holds the age in years at which each band begins."""


def age_band_of(age: float) -> str:
    """Return the band of an age in years."""
    youngest, *older = AGE_BANDS
    for band in reversed(older):
        if age >= AGE_BANDS[band]:
            return band
    return youngest


def is_always_text(name: str) -> bool:
    """Return whether an attribute's values are text even if they look like numbers, such as "2019"."""
    return name in STANDARD_ATTRIBUTES and not STANDARD_ATTRIBUTES[name].is_numeric


def type_name(is_numeric: bool) -> str:
    """Return what users call an attribute's type."""
    return "numbers" if is_numeric else "text"


def format_value(value: AttributeValue) -> str:
    if value is None:
        return "nothing"
    return value if isinstance(value, str) else f"{value:.15g}"


def level_key(level: str) -> str:
    """Return one key for all spellings of a level, which differ in case, spaces or a final full stop."""
    return " ".join(level.split()).casefold().rstrip(".")


def column_names(attributes: Iterable[str], reserved: Iterable[str], *, ignore_case: bool) -> dict[str, str]:
    """Return each attribute's column: its name, with an underscore after it if another column has that."""

    def key(name: str) -> str:
        return name.lower() if ignore_case else name

    taken = set(map(key, reserved))
    columns = dict.fromkeys(attributes, "")
    # A free name is given out first, so that "stage" cannot take the column of "stage_".
    for name in sorted(columns, key=lambda name: key(name) in taken):
        column = name
        while key(column) in taken:
            column += "_"
        taken.add(key(column))
        columns[name] = column
    return columns


def attribute_label(name: str) -> str:
    """Return a standard attribute's label, or any other's name as the user wrote it."""
    if name in STANDARD_ATTRIBUTES:
        return STANDARD_ATTRIBUTES[name].label
    return name
