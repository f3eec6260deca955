"""Read Snooz's annotation table (.tsv), whose stages are the events of the group "stage"."""

from engine.recordings.hypnograms.codes import parse_stage_codes
from engine.recordings.hypnograms.programs.parsing import first_line, lights_mark, number_at, unreadable
from engine.recordings.hypnograms.raw import RawScoring
from engine.recordings.hypnograms.source import HypnogramFile
from engine.recordings.hypnograms.vocabulary import lights_event
from engine.recordings.signals.signal_file import Mark

_COLUMNS = ("group", "name", "start_sec", "duration_sec")
_CODES = "0=W,1=N1,2=N2,3=N3,4=N3,5=REM,6=?,7=?,8=?,9=?"


def read(source: HypnogramFile) -> list[RawScoring] | None:
    headings = _cells(first_line(source))
    if not set(_COLUMNS) <= set(headings):
        return None
    columns = [headings.index(name) for name in _COLUMNS]
    marks = []
    # Not `numbered_lines`: stripping a line would move the cells that follow an empty first one.
    for number, line in enumerate(source.text.split("\n"), 1):
        cells = _cells(line)
        place = f"line {number}"
        if not any(cells) or set(_COLUMNS) <= set(cells):
            continue
        if len(cells) <= max(columns):
            raise unreadable(source, place, "has too few columns")
        group, name, onset, duration = (cells[column] for column in columns)
        if group.lower() == "stage":
            marks.append(
                Mark(name, number_at(source, place, onset), number_at(source, place, duration, "duration"))
            )
        elif lights_event(name):
            marks.append(lights_mark(name, number_at(source, place, onset)))
    return [RawScoring(marks, legend=parse_stage_codes(_CODES))]


def _cells(line: str) -> list[str]:
    return [cell.strip('" ') for cell in line.split("\t")]
