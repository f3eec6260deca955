"""Parse numbers, times of day and dates as people and programs write them."""

import datetime as dt
import math
import re
from dataclasses import dataclass
from itertools import product

HOUR = 3600
DAY = 24 * HOUR

_TIME = re.compile(
    r"(?:^|[\sT])(\d{1,2})(?::(\d{2})(?::(\d{2}))?|\.(\d{2})\.(\d{2}))([.,:]\d+)?"
    r"\s*([ap])?\.?(?:m\.?)?\s*(?:Z|[+-]\d{2}:?\d{2})?$",
    re.IGNORECASE,
)
_DATE = re.compile(r"(\d{1,4})[./-](\d{1,2})[./-](\d{1,4})")
_NUMBER = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?", re.IGNORECASE | re.ASCII)


@dataclass(frozen=True)
class Clock:
    """Hold a time of day, with every date that its text could mean (01/02 is two dates)."""

    seconds: float
    dates: tuple[dt.date, ...] = ()


def parse_number(text: str) -> float | None:
    """Parse a finite number with a decimal point or a decimal comma, or return None."""
    text = text.strip().replace("−", "-")
    if not _NUMBER.fullmatch(text):
        return None
    value = float(text.replace(",", "."))
    return value if math.isfinite(value) else None


def parse_clock(text: str) -> Clock | None:
    """Parse a time such as "23:05", "11.05.30 pm" or "2024-01-09T23:05:30Z", or return None."""
    text = text.strip()
    match = _TIME.search(text)
    if not match:
        return None
    hour = int(match[1])
    minute = int(match[2] or match[4])
    second = int(match[3] or match[5] or 0)
    if am_pm := match[7]:
        hour %= 12
        if am_pm.lower() == "p":
            hour += 12
    if hour > 72 or minute > 59 or second > 60:
        return None
    date_text = text[: match.start()].strip()
    if date_text and not any(map(str.isdigit, date_text)):
        return None
    fraction = float("0." + match[6][1:]) if match[6] else 0
    return Clock(hour * HOUR + minute * 60 + second + fraction, parse_dates(date_text))


def _full_year(year: int) -> int:
    """Give a two-digit year its century by EDF's rule, in which the years run from 1985 to 2084."""
    if year > 99:
        return year
    if year >= 85:
        return 1900 + year
    return 2000 + year


def parse_dates(text: str) -> tuple[dt.date, ...]:
    """Return each date that the first one in the text could be, with the day-first reading first."""
    match = _DATE.search(text)
    if not match:
        return ()
    first, second, third = map(int, match.groups())
    if first > 31:
        orders = [(first, second, third)]
    else:
        year = _full_year(third)
        orders = [(year, second, first), (year, first, second)]
    dates = []
    for order in dict.fromkeys(orders):
        try:
            dates.append(dt.date(*order))
        except ValueError:
            continue
    return tuple(dates)


def seconds_between(earlier: Clock, later: Clock) -> float:
    """Return the shortest difference that the dates allow, or without dates, one from -6 h to +18 h."""
    difference = later.seconds - earlier.seconds
    with_dates = [(end - start).days * DAY + difference for start, end in product(earlier.dates, later.dates)]
    shortest = min(with_dates, key=abs, default=math.inf)
    if abs(shortest) < 3 * DAY:
        return shortest
    return (difference + DAY / 4) % DAY - DAY / 4


def format_clock(seconds: float, *, with_seconds: bool = True) -> str:
    """Format seconds from midnight as a time of day."""
    whole = int(seconds) % DAY
    text = f"{whole // HOUR:02}:{whole // 60 % 60:02}"
    return f"{text}:{whole % 60:02}" if with_seconds else text
