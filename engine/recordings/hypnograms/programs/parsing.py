"""Parse values for the programs' readers.

A `place`, such as "line 7", locates a value for an error message.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise

from engine.domain.notices import Code, Notice
from engine.recordings.clock import DAY, HOUR, Clock, parse_clock, parse_number
from engine.recordings.hypnograms.codes import code_key
from engine.recordings.hypnograms.raw import RawScoring
from engine.recordings.hypnograms.source import HypnogramFile
from engine.recordings.hypnograms.vocabulary import lights_event, stage_name_of
from engine.recordings.signals.signal_file import Mark
from engine.support.errors import InputError
from engine.support.words import counted

_PLAIN_CLOCK = re.compile(r"([01]\d|2[0-3]):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_LARGEST_NUMBER = 1e12


def unreadable(source: HypnogramFile, place: str, fault: str) -> InputError:
    """Return the error for a place such as "line 7" and a fault such as "has no time"."""
    return InputError(source.path, f"{place} {fault}", "Correct it, or export the file again.")


def skipped_note(count: int, noun: str, reason: str) -> Notice:
    """Return a warning such as "Somnoscope skipped 2 annotations without text."."""
    return Notice(Code.CONTENT_SKIPPED, f"Somnoscope skipped {counted(count, noun)} {reason}.")


def numbered_lines(text: str) -> Iterator[tuple[str, str]]:
    """Yield the place and the stripped text of each line that is not blank."""
    for number, line in enumerate(text.split("\n"), 1):
        if stripped := line.strip():
            yield f"line {number}", stripped


def first_line(source: HypnogramFile) -> str:
    return source.head.partition("\n")[0].strip()


def first_lines(source: HypnogramFile, count: int) -> list[str]:
    """Return at most `count` lines that are not blank."""
    return [line.strip() for line in source.head.split("\n") if line.strip()][:count]


def number_at(source: HypnogramFile, place: str, text: str, what: str = "time") -> float:
    number = parse_number(text)
    if number is None or abs(number) > _LARGEST_NUMBER:
        raise unreadable(source, place, f"has no readable {what}")
    return number


def clock_at(source: HypnogramFile, place: str, text: str) -> Clock:
    # The usual spelling gets a fast path, since a log can have hundreds of thousands of rows.
    if plain := _PLAIN_CLOCK.fullmatch(text):
        return Clock(int(plain[1]) * HOUR + int(plain[2]) * 60 + float(plain[3]))
    clock = parse_clock(text)
    if clock is None:
        raise unreadable(source, place, "has no readable time")
    return clock


def elapsed_at(source: HypnogramFile, place: str, text: str) -> float:
    """Parse s, m:ss or h:mm:ss as seconds."""
    seconds = 0.0
    for part in text.split(":"):
        seconds = 60 * seconds + number_at(source, place, part)
    return seconds


def timeline(clocks: Sequence[Clock]) -> tuple[Clock | None, list[float]]:
    """Return the earliest of these times, and the seconds from it to each. Dates are read day first."""
    if not clocks:
        return None, []
    if all(clock.dates for clock in clocks):
        first_day = clocks[0].dates[0]
        times = [(clock.dates[0] - first_day).days * DAY + clock.seconds for clock in clocks]
    else:
        times = _across_midnight([clock.seconds % DAY for clock in clocks])
    zero = min(times)
    return clocks[times.index(zero)], [round(time - zero, 6) for time in times]


def _across_midnight(times: list[float]) -> list[float]:
    # Logs step back a little now and then, which is not a new day.
    steps = [(later - earlier + HOUR) % DAY - HOUR for earlier, later in pairwise(times)]
    if max(steps, default=0) < DAY / 2:
        return list(accumulate(steps, initial=0.0))
    # The rows are not in order of time, so the night begins after the longest stretch without one.
    ordered = sorted(times)
    _, beginning = max(pairwise([ordered[-1], *ordered]), key=lambda pair: (pair[1] - pair[0]) % DAY)
    return [(time - beginning) % DAY for time in times]


def lights_mark(text: str, onset: float) -> Mark:
    """Return the mark for a text that `lights_event` recognises, without any free text in it."""
    return Mark(f"Lights {lights_event(text)}", onset)


def marks_by_epoch(labels: Iterable[str]) -> list[Mark]:
    return [Mark(label, epoch) for epoch, label in enumerate(labels)]


def without_blank_scorings(scorings: list[RawScoring]) -> list[RawScoring]:
    """Drop the scorings that no scorer filled in. If all are blank, keep the first, to raise the error."""
    filled = [scoring for scoring in scorings if not _is_blank(scoring)]
    if not filled:
        return scorings[:1] or [RawScoring([])]
    if blank := len(scorings) - len(filled):
        filled[0].warnings.append(skipped_note(blank, "scoring", "without any stage"))
    return filled


def _is_blank(scoring: RawScoring) -> bool:
    labels = {mark.label for mark in scoring.marks if not lights_event(mark.label)}
    return all(scoring.legend.get(code_key(label), stage_name_of(label)) == "?" for label in labels)
