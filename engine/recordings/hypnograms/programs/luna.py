"""Read Luna's .annot (stretches in 3, 4 or 6 columns) and .eannot (a label for each epoch)."""

import re
from dataclasses import dataclass

from engine.domain.stages import Origin
from engine.recordings.clock import DAY, Clock, parse_number
from engine.recordings.hypnograms.programs.parsing import (
    clock_at,
    elapsed_at,
    marks_by_epoch,
    number_at,
    numbered_lines,
    skipped_note,
    timeline,
    unreadable,
)
from engine.recordings.hypnograms.raw import RawScoring
from engine.recordings.hypnograms.source import HypnogramFile
from engine.recordings.hypnograms.vocabulary import is_sleep_or_wake, lights_event
from engine.recordings.signals.signal_file import Mark
from engine.support.errors import InputError

_HEADING = re.compile(r"class\s+(instance\s+(channel\s+)?)?start\s+stop\b", re.IGNORECASE)
_FIRST_ROW = re.compile(r"^[ \t]*[^#\s].*", re.MULTILINE)
_TIME = re.compile(r"e:\d|\d")
_OWN_SPELLING = re.compile(r"e:\d|0\+\d|\.\.\.$")
_EPOCH = re.compile(r"e:(\d{1,7})(?::(\d{1,4}(?:\.\d+)?))?(?::(\d{1,4}(?:\.\d+)?))?")
_DATED = re.compile(r"(\d+)[-/.](\w+)[-/.](\d+)[- ](\d+[:.]\d+[:.]\d.*)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_PREDICTED = re.compile(r"p(W|R|N[123])")
_UNTIL_NEXT = "..."
_NO_STOP = (".", "-", "")
_DEFAULT_EPOCH_SECONDS = 30


@dataclass(frozen=True, slots=True)
class _AnnotationRow:
    label: str
    start: float | Clock
    duration: float | None


def read(source: HypnogramFile) -> list[RawScoring] | None:
    if source.path.suffix.lower() == ".eannot" and source.head and not re.search(r"[\t,;]\S", source.head):
        labels = (line for _, line in numbered_lines(source.text) if not line.startswith("#"))
        return [RawScoring(marks_by_epoch(labels), in_epochs=True)]
    if not _is_annot(source):
        return None
    rows, n_unreadable = _read_rows(source)
    by_clock = _uses_clock_times(source, rows)
    usable = [row for row in rows if isinstance(row.start, Clock) == by_clock]
    start, onsets = timeline([row.start for row in usable if isinstance(row.start, Clock)])
    if not by_clock:
        onsets = [row.start for row in usable if not isinstance(row.start, Clock)]
    marks = [Mark(row.label, onset, row.duration) for row, onset in zip(usable, onsets, strict=True)]
    scorings = _by_scorer(marks)
    n_skipped = n_unreadable + len(rows) - len(usable)
    for scoring in scorings:
        scoring.start = start
        scoring.by_clock = by_clock
        if n_skipped:
            scoring.warnings.append(skipped_note(n_skipped, "event", "without a time that fits the stages'"))
    return scorings


def _uses_clock_times(source: HypnogramFile, rows: list[_AnnotationRow]) -> bool:
    """Return whether the stages have clock times, or without stages, whether any row has."""
    stage_labels = set(filter(_is_stage, {row.label for row in rows}))
    on_clock = {isinstance(row.start, Clock) for row in rows if row.label in stage_labels}
    if len(on_clock) > 1:
        raise InputError(
            source.path,
            "its stages mix clock times with elapsed times",
            "Write it again with Luna's WRITE-ANNOTS.",
        )
    if on_clock:
        return on_clock.pop()
    return any(isinstance(row.start, Clock) for row in rows)


def _is_annot(source: HypnogramFile) -> bool:
    # The comments that declare the classes can be longer than `source.head`.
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
    """Return a row's label, start and stop."""
    cells = line.split("\t") if "\t" in line else line.split()
    if len(cells) < 3:
        return None
    column = min(len(cells) - 2, 3)
    label = cells[0].strip('" ')
    if column > 1 and label.lower() in ("sleepstage", "sleep_stage", "stage"):
        label = cells[1].strip('" ')
    return label, cells[column].strip(), cells[column + 1].strip()


def _read_rows(source: HypnogramFile) -> tuple[list[_AnnotationRow], int]:
    """Return the rows, and the number of unreadable ones that are not stages, such as Luna's own notes."""
    rows = []
    n_unreadable = 0
    for place, line in numbered_lines(source.text):
        if line.startswith("#") or _HEADING.match(line):
            continue
        fields = _fields(line)
        if fields is None:
            raise unreadable(source, place, "has too few columns")
        try:
            rows.append(_parse_row(source, place, *fields))
        except InputError:
            if _is_stage(fields[0]) or parse_number(fields[0]) is not None:
                raise
            n_unreadable += 1
    return rows, n_unreadable


def _parse_row(
    source: HypnogramFile, place: str, label: str, start_text: str, stop_text: str
) -> _AnnotationRow:
    start, length = _parse_time(source, place, start_text)
    if stop_text == _UNTIL_NEXT:
        return _AnnotationRow(label, start, None)
    if stop_text in _NO_STOP:
        return _AnnotationRow(label, start, length or None)
    if stop_text.startswith("+"):
        return _AnnotationRow(label, start, number_at(source, place, stop_text, "duration") or None)
    stop, length = _parse_time(source, place, stop_text)
    if isinstance(start, Clock) and isinstance(stop, Clock):
        duration = (stop.seconds - start.seconds) % DAY
    elif isinstance(start, Clock) or isinstance(stop, Clock):
        raise unreadable(source, place, "mixes a clock time with an elapsed time")
    else:
        duration = stop + length - start
    if duration < 0:
        raise unreadable(source, place, "stops before it starts")
    return _AnnotationRow(label, start, duration or None)


def _parse_time(source: HypnogramFile, place: str, text: str) -> tuple[float | Clock, float]:
    """Return elapsed seconds or a clock time, and the epoch length if the text names an epoch, or else 0."""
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


def _is_stage(label: str) -> bool:
    return is_sleep_or_wake(label) or bool(_PREDICTED.fullmatch(label))


def _by_scorer(marks: list[Mark]) -> list[RawScoring]:
    """Separate a person's stages from those of Luna's stager POPS, which writes pW, pN1 and so on."""
    predicted = set(filter(_PREDICTED.fullmatch, {mark.label for mark in marks}))
    manual = [mark for mark in marks if mark.label not in predicted]
    scorings = [RawScoring(manual, has_events=True)]
    if not predicted:
        return scorings
    if not any(is_sleep_or_wake(mark.label) for mark in manual):
        scorings.clear()
    stages = [
        Mark(mark.label[1:], mark.onset, mark.duration, Origin.MODEL)
        for mark in marks
        if mark.label in predicted
    ]
    lights = [mark for mark in manual if lights_event(mark.label)]
    return [*scorings, RawScoring(stages + lights, scorer="POPS")]
