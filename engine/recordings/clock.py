"""Numbers, times of day and dates as people and programs write them."""

import datetime as dt
import math
import re
from dataclasses import dataclass

DAY = 86_400

_TIME = re.compile(
    r"(?:^|[\sT])(\d{1,2})(?::(\d{2})(?::(\d{2}))?|\.(\d{2})\.(\d{2}))([.,:]\d+)?"
    r"\s*([ap])?\.?(?:m\.?)?\s*(?:Z|[+-]\d{2}:?\d{2})?$",
    re.IGNORECASE,
)
_DATE = re.compile(r"(\d{1,4})[./-](\d{1,2})[./-](\d{1,4})")
_NUMBER = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?", re.IGNORECASE | re.ASCII)


@dataclass(frozen=True)
class Clock:
    """A time of day, with every date that its text could mean (01/02 is two dates)."""

    seconds: float
    dates: tuple[dt.date, ...] = ()


def parse_number(text: str) -> float | None:
    text = text.strip().replace("−", "-")
    if not _NUMBER.fullmatch(text):
        return None
    value = float(text.replace(",", "."))
    return value if math.isfinite(value) else None


def parse_clock(text: str) -> Clock | None:
    text = text.strip()
    match = _TIME.search(text)
    if not match:
        return None
    hour, minute, second = int(match[1]), int(match[2] or match[4]), int(match[3] or match[5] or 0)
    if match[7]:
        hour = hour % 12 + (12 if match[7].lower() == "p" else 0)
    if hour > 72 or minute > 59 or second > 60:
        return None
    before = text[: match.start()].strip()
    if before and not any(character.isdigit() for character in before):
        return None
    fraction = float("0." + match[6][1:]) if match[6] else 0
    return Clock(hour * 3600 + minute * 60 + second + fraction, parse_dates(before))


def parse_dates(text: str) -> tuple[dt.date, ...]:
    match = _DATE.search(text)
    if not match:
        return ()
    first, second, third = map(int, match.groups())
    year = third if third > 99 else third + (1900 if third >= 85 else 2000)
    orders = [(first, second, third)] if first > 31 else [(year, second, first), (year, first, second)]
    dates = []
    for order in dict.fromkeys(orders):
        try:
            dates.append(dt.date(*order))
        except ValueError:
            continue
    return tuple(dates)


def seconds_between(earlier: Clock, later: Clock) -> float:
    """The shortest reading of two dated times; without dates, the one within -6 h to +18 h."""
    apart = later.seconds - earlier.seconds
    dated = [(b - a).days * DAY + apart for a in earlier.dates for b in later.dates]
    if dated and abs(closest := min(dated, key=abs)) < 3 * DAY:
        return closest
    return (apart + DAY / 4) % DAY - DAY / 4


def format_clock(seconds: float, *, with_seconds: bool = True) -> str:
    whole = int(seconds) % DAY
    text = f"{whole // 3600:02}:{whole // 60 % 60:02}"
    return f"{text}:{whole % 60:02}" if with_seconds else text
