"""Parse the value of --columns, with which a user says how to read a table."""

import re
from dataclasses import dataclass, field
from typing import Any

from engine.recordings.clock import parse_number
from engine.support.errors import InputError

TIME_ROLES = ("onset", "end", "duration", "epoch", "date")
UNITS = ("s", "ms", "min", "h", "epochs", "clock", "elapsed", "mm:ss", "unix", "excel")

_KEY_SYNONYMS = {"stages": "stage", "start": "onset", "time": "onset", "stop": "end", "heading": "header"}
_UNIT_SYNONYMS = {
    "sec": "s",
    "seconds": "s",
    "minutes": "min",
    "hours": "h",
    "epoch": "epochs",
    "hh:mm:ss": "clock",
}
_REMEDY = (
    "Number columns from 1, or give their headings, as in stage=3,end=2. The keys are stage, onset, end, "
    f"duration, epoch, date, unit, step, header, sheet and events; the units are {', '.join(UNITS)}."
)


@dataclass(frozen=True)
class ColumnRef:
    """Identify a column of times, by its number from 1 or by its heading, and its unit."""

    column: str
    unit: str | None = None

    def __str__(self) -> str:
        if self.unit:
            return f"{self.column}:{self.unit}"
        return self.column


@dataclass(frozen=True)
class ColumnOptions:
    """The options say how to read a table.

    Whatever is not set is inferred, but if any time is given, no other is used.
    """

    stages: tuple[str, ...] = ()
    times: dict[str, ColumnRef] = field(default_factory=dict)
    """These are the columns of times, by their role."""
    unit: str | None = None
    """Times that have no unit of their own are in this one."""
    step: float | None = None
    """Each row lasts this many seconds. Every column of times is then ignored."""
    header: int | None = None
    """This is the line of the headings, or 0 if there are none."""
    sheet: str | None = None
    ignore_events: bool = False

    def __str__(self) -> str:
        parts = {
            "sheet": self.sheet,
            "header": self.header,
            "stage": "+".join(self.stages) or None,
            **self.times,
            "unit": self.unit,
            "step": self.step and f"{self.step:g}",
        }
        if self.ignore_events:
            parts["events"] = "ignore"
        return ",".join(f"{key}={value}" for key, value in parts.items() if value is not None)


def _invalid(pair: str) -> InputError:
    return InputError("--columns", f"{pair.strip()!r} is not understood", _REMEDY)


def _parse_unit(text: str, pair: str) -> str:
    unit = _UNIT_SYNONYMS.get(text.lower(), text.lower())
    if unit not in UNITS:
        raise _invalid(pair)
    return unit


def _parse_column_ref(text: str, pair: str) -> ColumnRef:
    column, _, unit = text.partition(":")
    if not unit:
        return ColumnRef(column.strip())
    return ColumnRef(column.strip(), _parse_unit(unit.strip(), pair))


def parse_columns(text: str | None) -> ColumnOptions:
    """Parse a value of --columns, such as "stage=3,end=2:min"."""
    fields: dict[str, Any] = {}
    stages: list[str] = []
    times: dict[str, ColumnRef] = {}
    for pair in filter(str.strip, re.split(r"[,;]", text or "")):
        key, _, value = map(str.strip, pair.partition("="))
        key = _KEY_SYNONYMS.get(key.lower(), key.lower())
        number = parse_number(value.removesuffix("s"))
        if not value:
            raise _invalid(pair)
        if key == "stage":
            stages += map(str.strip, value.split("+"))
        elif key in TIME_ROLES and key not in times:
            times[key] = _parse_column_ref(value, pair)
        elif key == "unit":
            fields["unit"] = _parse_unit(value, pair)
        elif key == "step" and number is not None and 0.1 <= number <= 3600:
            fields["step"] = number
        elif key == "header" and value.isdecimal():
            fields["header"] = int(value)
        elif key == "sheet":
            fields["sheet"] = value
        elif key == "events" and value.lower() == "ignore":
            fields["ignore_events"] = True
        else:
            raise _invalid(pair)
    return ColumnOptions(tuple(stages), times, **fields)
