"""Which column of a table holds the stages, and which their times: by heading, else by content."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from engine.errors import InputError
from engine.recordings.clock import parse_clock, parse_dates, parse_number
from engine.recordings.hypnograms.words import stage_of_word
from engine.recordings.tables import Rows, cell, fold, usual_width

_UNIT = r"( (s|sec|secs|seconds|ms|min|minutes|h|hh mm ss|hh mm))?"
_HEADINGS = {
    "end": rf"(end|stop|ende|fin|fine) ?(time|zeit)?{_UNIT}|heure de fin|hora de fin",
    "duration": rf"(duration|dur|length|dauer|duree|duracion|durata|duracao|duur){_UNIT}",
    "epoch": r"(epoch|epoche|epoque|epoca|page) ?(no|nr|number|num|index|idx)?|start epoch",
    "date": r"date|datum|fecha|data",
    "onset": rf"(onset|start|begin|time|clock|timestamp|datetime|date time|elapsed|zeit|uhrzeit"
    r"|anfangszeit|startzeit|heure|debut|temps|hora|inicio|ora|inizio|tijd|seconds|sec)"
    rf"( ?time| de debut| de inicio)?{_UNIT}",
    "event": r"events?|event ?(type|name)|trial type|annotations?|description|evenement|ereignis|evento|type",
    "stage": r"(\w+ )?(sleep ?)?(stages?|staging|stadium|schlafstadium|stade|stadio|estadio|fase|etapa"
    r"|hypnogram+e?)( \w+| de sommeil)?|scorer ?\w*|scor(e|ed|ing)|labels?|sleep|state|value",
}


@dataclass
class Layout:
    first_row: int
    headings: list[str]
    stages: list[int]
    has_events: bool = False
    times: dict[str, int] = field(default_factory=dict)


def role_of(heading: str) -> str | None:
    if heading.endswith(":") or stage_of_word(heading) is not None:
        return None
    folded = fold(heading)
    return next((role for role, pattern in _HEADINGS.items() if re.fullmatch(pattern, folded)), None)


def _is_stage_word(text: str) -> bool:
    stage = stage_of_word(text)
    return stage is not None and stage >= 0


def _is_value(text: str) -> bool:
    return parse_number(text) is not None or parse_clock(text) is not None or _is_stage_word(text)


def _find_header(rows: Rows, width: int) -> int | None:
    """The fullest row of known headings above the data."""
    best, most = None, 0
    for at, row in enumerate(rows[:300]):
        if len(row) < min(width, 2):
            continue
        if any(_is_value(text) for text in row):
            if best is not None and len(row) >= width:
                break
        elif (known := sum(role_of(text) is not None for text in row)) > most:
            best, most = at, known
    return best


def _first_data_row(rows: Rows, width: int) -> int:
    """Without headings, data begins at the first full row that is not a comment or a title."""
    for at, row in enumerate(rows):
        if not row or len(row) < width or row[0].startswith(("#", "%", "//")) or row[0].endswith(":"):
            continue
        is_label = len(row) == 1 and (
            stage_of_word(row[0]) is not None or len(row[0]) < 4 or row in rows[at + 1 :]
        )
        if is_label or any(_is_value(text) for text in row):
            return at
    return len(rows)


def find_layout(path: Path, rows: Rows) -> Layout:
    width = usual_width(rows)
    header = _find_header(rows, width)
    headings = rows[header] if header is not None else []
    first = header + 1 if header is not None else _first_data_row(rows, width)
    body = [row for row in rows[first:] if row]
    values = [[cell(row, at) for row in body] for at in range(min(max(width, len(headings)), 200))]
    roles = [role_of(cell(headings, at)) for at in range(len(values))]
    words = [sum(map(_is_stage_word, column)) for column in values]

    times: dict[str, int] = {}
    for at, role in enumerate(roles):
        if role in ("onset", "end", "duration", "epoch", "date") and any(map(_is_time, values[at][:50])):
            times.setdefault(role, at)
    events = [at for at, role in enumerate(roles) if role == "event"]
    named = [at for at, role in enumerate(roles) if role == "stage" and any(values[at])]
    # RemLogic repeats the current stage beside every event; only its event column lists the epochs.
    staged_events = [at for at in events if words[at] and words[at] * 20 > max(words)]
    if staged_events and ("onset" in times or not named):
        return Layout(
            first, headings, staged_events[:1], True, times or _times_by_content(values, staged_events)
        )
    stages = named or [
        at for at, count in enumerate(words) if count and count * 2 > max(words) and not roles[at]
    ]
    if not times or not stages:
        guessed = _times_by_content(values, stages + list(times.values()))
        times = times or guessed
        stages = stages or [
            at for at, column in enumerate(values) if at not in times.values() and _could_be_codes(column)
        ]
        if not named and len(stages) > 1 and not any(words):
            raise InputError(
                path,
                f"columns {', '.join(str(at + 1) for at in stages)} could each hold the stages",
                'Add a header row that names them, such as "epoch,stage".',
            )
    if not stages:
        raise InputError(path, "no column holds sleep stages", 'Check the file, or head the column "stage".')
    return Layout(first, headings, stages, bool(events) and "duration" in times and "onset" in times, times)


def _is_time(text: str) -> bool:
    return parse_number(text) is not None or parse_clock(text) is not None or bool(parse_dates(text))


def _could_be_codes(column: list[str]) -> bool:
    distinct = set(column) - {""}
    return 0 < len(distinct) <= 16 and all(len(text) < 24 for text in distinct)


def _times_by_content(values: list[list[str]], taken: list[int]) -> dict[str, int]:
    times: dict[str, int] = {}
    if len(values) < 2:
        return times
    for at, column in enumerate(values):
        if at in taken or not column:
            continue
        numbers = [number for text in column if (number := parse_number(text)) is not None]
        if parse_dates(column[0]) and len(set(column)) <= 4 and ":" not in column[0]:
            times.setdefault("date", at)
        elif sum(parse_clock(text) is not None for text in column) > 0.8 * len(column):
            times.setdefault("end" if "onset" in times else "onset", at)
        elif len(numbers) > max(1, 0.8 * len(column)):
            steps = np.diff(numbers)
            rising = (steps > 0).mean() > 0.9 or (steps < 0).mean() > 0.9
            if rising and np.median(np.abs(steps)) == 1:
                times.setdefault("epoch", at)
            elif rising:
                times.setdefault("end" if "onset" in times else "onset", at)
            elif np.median(numbers) >= 10 or (taken and len(set(numbers)) == 1 and numbers[0] >= 5):
                times.setdefault("duration", at)
    return times
