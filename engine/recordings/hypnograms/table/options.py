"""How a user says that a table is to be read: the text of --columns."""

import re
from dataclasses import dataclass, field

from engine.recordings.clock import parse_number
from engine.support.errors import InputError

TIME_ROLES = ("onset", "end", "duration", "epoch", "date")
UNITS = ("s", "ms", "min", "h", "epochs", "clock", "elapsed", "mm:ss", "unix", "excel")

_SAME_KEY = {"stages": "stage", "start": "onset", "time": "onset", "stop": "end", "heading": "header"}
_SAME_UNIT = {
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
class Pick:
    column: str
    """Its number from 1, or its heading."""
    unit: str | None = None

    def __str__(self) -> str:
        return f"{self.column}:{self.unit}" if self.unit else self.column


@dataclass(frozen=True)
class Columns:
    """What is left out is worked out from the table. If any time is given, no other is used."""

    stages: tuple[str, ...] = ()
    times: dict[str, Pick] = field(default_factory=dict)
    unit: str | None = None
    """For the times that have none of their own."""
    step: float | None = None
    """The seconds in each row, with every column of times ignored."""
    header: int | None = None
    """The line of the headings; 0 for none."""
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
            "events": "ignore" if self.ignore_events else None,
        }
        return ",".join(f"{key}={value}" for key, value in parts.items() if value is not None)


def _refusal(pair: str) -> InputError:
    return InputError("--columns", f"{pair.strip()!r} is not understood", _REMEDY)


def _unit(text: str, pair: str) -> str:
    unit = _SAME_UNIT.get(text.lower(), text.lower())
    if unit not in UNITS:
        raise _refusal(pair)
    return unit


def _pick(text: str, pair: str) -> Pick:
    column, _, unit = text.partition(":")
    return Pick(column.strip(), _unit(unit.strip(), pair) if unit else None)


def parse_columns(text: str | None) -> Columns:
    given: dict = {}
    times: dict[str, Pick] = {}
    for pair in filter(str.strip, re.split(r"[,;]", text or "")):
        key, _, value = (part.strip() for part in pair.partition("="))
        key = _SAME_KEY.get(key.lower(), key.lower())
        number = parse_number(value.removesuffix("s"))
        if not value:
            raise _refusal(pair)
        if key == "stage":
            given["stages"] = (*given.get("stages", ()), *map(str.strip, value.split("+")))
        elif key in TIME_ROLES and key not in times:
            times[key] = _pick(value, pair)
        elif key == "unit":
            given["unit"] = _unit(value, pair)
        elif key == "step" and number is not None and 0.1 <= number <= 3600:
            given["step"] = number
        elif key == "header" and value.isdecimal():
            given["header"] = int(value)
        elif key == "sheet":
            given["sheet"] = value
        elif (key, value.lower()) == ("events", "ignore"):
            given["ignore_events"] = True
        else:
            raise _refusal(pair)
    return Columns(times=times, **given)
