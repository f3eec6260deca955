"""Luna's .annot (stretches in 3, 4 or 6 columns) and .eannot (a label for each epoch)."""

import re
from dataclasses import dataclass

from engine.domain.notices import Code, Notice
from engine.domain.stages import Origin
from engine.recordings.clock import DAY, Clock, parse_number
from engine.recordings.hypnograms.programs.parsing import (
    clock_at,
    elapsed_at,
    is_sleep_or_wake,
    marks_by_epoch,
    number_at,
    numbered_lines,
    timeline,
    unreadable,
)
from engine.recordings.hypnograms.raw import RawScoring
from engine.recordings.hypnograms.source import HypnogramFile
from engine.recordings.hypnograms.vocabulary import lights_event
from engine.recordings.signals.signal_file import Mark
from engine.support.errors import InputError
from engine.support.words import counted

_HEADING = re.compile(r"class\s+(instance\s+(channel\s+)?)?start\s+stop\b", re.IGNORECASE)
_FIRST_ROW = re.compile(r"^[ \t]*[^#\s].*", re.MULTILINE)
_TIME = re.compile(r"e:\d|\d")
_OWN_SPELLING = re.compile(r"e:\d|0\+\d|\.\.\.$")
_EPOCH = re.compile(r"e:(\d{1,7})(?::(\d{1,4}(?:\.\d+)?))?(?::(\d{1,4}(?:\.\d+)?))?")
_DATED = re.compile(r"(\d+)[-/.](\w+)[-/.](\d+)[- ](\d+[:.]\d+[:.]\d.*)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_PREDICTED = re.compile(r"p(W|R|N[123])")
_OPEN_ENDS = ("...", ".", "-", "")
_DEFAULT_EPOCH_SECONDS = 30


@dataclass(frozen=True, slots=True)
class _Row:
    label: str
    start: float | Clock
    duration: float | None


def read(source: HypnogramFile) -> list[RawScoring] | None:
    if source.path.suffix.lower() == ".eannot" and source.head and not re.search(r"[\t,;]\S", source.head):
        labels = (line for _, line in numbered_lines(source.text) if not line.startswith("#"))
        return [RawScoring(marks_by_epoch(labels), in_epochs=True)]
    if not _is_annot(source):
        return None
    rows, unread = _rows(source)
    stages = {label for label in {row.label for row in rows} if is_sleep_or_wake(_stage_part(label))}
    kinds = {isinstance(row.start, Clock) for row in rows if row.label in stages}
    if len(kinds) > 1:
        raise InputError(
            source.path,
            "its stages mix clock times with elapsed times",
            "Write it again with Luna's WRITE-ANNOTS.",
        )
    by_clock = kinds.pop() if kinds else any(isinstance(row.start, Clock) for row in rows)
    placed = [row for row in rows if isinstance(row.start, Clock) == by_clock]
    start, onsets = timeline([row.start for row in placed if isinstance(row.start, Clock)])
    if not by_clock:
        onsets = [row.start for row in placed if not isinstance(row.start, Clock)]
    scorings = _by_scorer(
        [Mark(row.label, onset, row.duration) for row, onset in zip(placed, onsets, strict=True)]
    )
    for scoring in scorings:
        scoring.start, scoring.by_clock = start, by_clock
        if lost := unread + len(rows) - len(placed):
            scoring.warnings.append(
                Notice(
                    Code.CONTENT_SKIPPED,
                    f"Left out for having no time that fits the stages': {counted(lost, 'event')}.",
                )
            )
    return scorings


def _is_annot(source: HypnogramFile) -> bool:
    # The classes that are declared in comments can outrun `head`.
    first = _FIRST_ROW.search(source.text, 0, 200_000)
    if not first:
        return False
    line = first[0].strip()
    if _HEADING.match(line):
        return "instance" in line.lower() or source.path.suffix.lower() == ".annot"
    fields = _fields(line)
    if fields is None or not _TIME.match(fields[1]):
        return False
    if source.path.suffix.lower() == ".annot":
        return True
    has_blank_instance = line.split()[1] == "." and parse_number(fields[0]) is None
    return has_blank_instance or any(map(_OWN_SPELLING.match, fields[1:]))


def _fields(line: str) -> tuple[str, str, str] | None:
    """Label, start and stop."""
    cells = line.split("\t") if "\t" in line else line.split()
    if len(cells) < 3:
        return None
    column = min(len(cells) - 2, 3)
    label = cells[0].strip('" ')
    if column > 1 and label.lower() in ("sleepstage", "sleep_stage", "stage"):
        label = cells[1].strip('" ')
    return label, cells[column].strip(), cells[column + 1].strip()


def _rows(source: HypnogramFile) -> tuple[list[_Row], int]:
    """With the number of unreadable rows that are not stages, such as Luna's own notes on the recording."""
    rows, unread = [], 0
    for place, line in numbered_lines(source.text):
        if line.startswith("#") or _HEADING.match(line):
            continue
        fields = _fields(line)
        if fields is None:
            raise unreadable(source, place, "has too few columns")
        try:
            rows.append(_row(source, place, *fields))
        except InputError:
            if is_sleep_or_wake(_stage_part(fields[0])) or parse_number(fields[0]) is not None:
                raise
            unread += 1
    return rows, unread


def _row(source: HypnogramFile, place: str, label: str, start_text: str, stop_text: str) -> _Row:
    start, length = _time(source, place, start_text)
    if stop_text in _OPEN_ENDS:
        return _Row(label, start, None if stop_text == "..." else length or None)
    if stop_text.startswith("+"):
        return _Row(label, start, number_at(source, place, stop_text, "duration") or None)
    stop, length = _time(source, place, stop_text)
    if isinstance(start, Clock) and isinstance(stop, Clock):
        duration = (stop.seconds - start.seconds) % DAY
    elif isinstance(start, Clock) or isinstance(stop, Clock):
        raise unreadable(source, place, "mixes a clock time with an elapsed time")
    else:
        duration = stop + length - start
    if duration < 0:
        raise unreadable(source, place, "stops before it starts")
    return _Row(label, start, duration or None)


def _time(source: HypnogramFile, place: str, text: str) -> tuple[float | Clock, float]:
    """Elapsed seconds or a clock time, and the length of the epoch if it names one."""
    if ":" not in text and text.count(".") < 2:
        return number_at(source, place, text), 0
    if text.startswith("0+"):
        return elapsed_at(source, place, text[2:]), 0
    if epoch := _EPOCH.fullmatch(text):
        length = float(epoch[2] or _DEFAULT_EPOCH_SECONDS)
        return (int(epoch[1]) - 1) * float(epoch[3] or length), length
    if dated := _DATED.fullmatch(text):
        day, month, year, time = dated.groups()
        if month.lower() in _MONTHS:
            month = str(_MONTHS.index(month.lower()) + 1)
        text = f"{day}-{month}-{year} {time}"
    return clock_at(source, place, text), 0


def _stage_part(label: str) -> str:
    """Luna's stager POPS writes its stages as pW, pN1 and so on."""
    return label[1:] if _PREDICTED.fullmatch(label) else label


def _by_scorer(marks: list[Mark]) -> list[RawScoring]:
    predicted = {label for label in {mark.label for mark in marks} if _PREDICTED.fullmatch(label)}
    own = [mark for mark in marks if mark.label not in predicted]
    scorings = [RawScoring(own, has_events=True)]
    if not predicted:
        return scorings
    if not any(is_sleep_or_wake(mark.label) for mark in own):
        scorings.clear()
    stages = [
        Mark(mark.label[1:], mark.onset, mark.duration, Origin.MODEL)
        for mark in marks
        if mark.label in predicted
    ]
    lights = [mark for mark in own if lights_event(mark.label)]
    return [*scorings, RawScoring(stages + lights, scorer="POPS")]
