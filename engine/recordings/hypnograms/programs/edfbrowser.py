"""Read EDFbrowser's exported annotations, as XML or as text."""

import re
from dataclasses import dataclass
from itertools import islice
from xml.etree.ElementTree import Element

from engine.recordings.clock import Clock, parse_clock, parse_number
from engine.recordings.hypnograms.programs.parsing import (
    clock_at,
    first_line,
    first_lines,
    number_at,
    numbered_lines,
    skipped_note,
    timeline,
)
from engine.recordings.hypnograms.raw import RawScoring
from engine.recordings.hypnograms.source import HypnogramFile, fields_of, tag_of
from engine.recordings.signals.signal_file import Mark

_HEADING = re.compile(r"Onset([,;\t])(Duration\1)?Annotation")
_ONSET = re.compile(r"([+-]\d+\.\d+|(\d{4}-\d\d-\d\dT)?\d\d:\d\d:\d\d(\.\d+)?)[,;\t]")


@dataclass(frozen=True, slots=True)
class _ExportRow:
    place: str
    onset: str
    duration: str
    label: str


def read(source: HypnogramFile) -> list[RawScoring] | None:
    if source.xml is not None and tag_of(source.xml) == "annotationlist":
        return _read_xml(source, source.xml)
    heading = _HEADING.fullmatch(first_line(source))
    # Anyone might choose these headings, so the times must be spelled in EDFbrowser's way too.
    if not heading or not _ONSET.match(first_lines(source, 2)[-1]):
        return None
    separator, has_durations = heading.groups()
    rows = []
    for place, line in islice(numbered_lines(source.text), 1, None):
        onset, _, label = line.partition(separator)
        duration = ""
        if has_durations:
            duration, _, label = label.partition(separator)
        rows.append(_ExportRow(place, onset, duration, label.strip('" ')))
    return [_scoring(source, rows, None)]


def _read_xml(source: HypnogramFile, root: Element) -> list[RawScoring] | None:
    notes = [fields_of(element) for element in root if tag_of(element) == "annotation"]
    if notes and "onset" not in notes[0]:
        return None
    rows = [
        _ExportRow(
            f"annotation {number}",
            note.get("onset", ""),
            note.get("duration", ""),
            note.get("description", ""),
        )
        for number, note in enumerate(notes, 1)
    ]
    return [_scoring(source, rows, parse_clock(fields_of(root).get("recording_start_time", "")))]


def _scoring(source: HypnogramFile, rows: list[_ExportRow], recording_start: Clock | None) -> RawScoring:
    scoring = RawScoring([], has_events=True, start=recording_start)
    if rows and parse_number(rows[0].onset) is None:
        clocks = [clock_at(source, row.place, row.onset) for row in rows]
        if recording_start:
            clocks.insert(0, recording_start)
        scoring.start, times = timeline(clocks)
        scoring.by_clock = True
        onsets = times[-len(rows) :]
    else:
        onsets = [number_at(source, row.place, row.onset) for row in rows]
    for row, onset in zip(rows, onsets, strict=True):
        if not row.label:
            continue
        # A missing duration is empty or -1.
        duration = number_at(source, row.place, row.duration or "0", "duration")
        scoring.marks.append(Mark(row.label, onset, max(duration, 0) or None))
    if n_blank := len(rows) - len(scoring.marks):
        scoring.warnings.append(skipped_note(n_blank, "annotation", "without text"))
    return scoring
