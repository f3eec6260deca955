"""Read Visbrain Sleep: bouts by the time at which they end, or codes that a description file explains."""

import re
from collections.abc import Iterator

from engine.domain.notices import Code, Notice
from engine.recordings.clock import parse_number
from engine.recordings.hypnograms.codes import code_key
from engine.recordings.hypnograms.programs.parsing import (
    first_lines,
    marks_by_epoch,
    number_at,
    numbered_lines,
    skipped_note,
    unreadable,
)
from engine.recordings.hypnograms.raw import RawScoring
from engine.recordings.hypnograms.source import HypnogramFile
from engine.recordings.hypnograms.vocabulary import stage_name_of
from engine.recordings.signals.signal_file import Mark
from engine.recordings.tables import is_spreadsheet, read_sheets, read_text
from engine.support.errors import InputError

DESCRIPTION_ENDING = "_description.txt"
_PREAMBLE = ("*Duration_sec", "*Datafile")
_SEPARATOR = re.compile(r"[\s,;]+")
_LARGEST_SHEET_BYTES = 100_000


def read(source: HypnogramFile) -> list[RawScoring] | None:
    if source.head.startswith(_PREAMBLE):
        return [_read_bouts(source, numbered_lines(source.text))]
    # A list of bouts is small, and a large spreadsheet should not be opened twice.
    if not source.text and len(source.content) < _LARGEST_SHEET_BYTES and is_spreadsheet(source.path):
        for rows in read_sheets(source.path)[:1]:
            text = "\n".join("\t".join(row) for row in rows)
            if text.lstrip().startswith(_PREAMBLE):
                return [_read_bouts(source, numbered_lines(text))]
    return _read_codes(source)


def _read_bouts(source: HypnogramFile, lines: Iterator[tuple[str, str]]) -> RawScoring:
    scoring = RawScoring([])
    onset = 0
    n_brief = 0
    stated = None
    for place, line in lines:
        label, *rest = _SEPARATOR.split(line, maxsplit=1)
        if label == "*Duration_sec":
            stated = parse_number("".join(rest))
        if label.startswith("*"):
            continue
        # The times are those of samples, and so fall just short of whole seconds.
        end = round(number_at(source, place, "".join(rest)))
        if end < onset:
            raise unreadable(source, place, "ends before the stage above it")
        if end == onset:
            n_brief += 1
            continue
        scoring.marks.append(Mark(label, onset, end - onset))
        onset = end
    if n_brief:
        scoring.warnings.append(skipped_note(n_brief, "row", "lasting less than a second"))
    if stated and stated - onset > 30:
        text = f"The stages end at {onset:,} s, but the file's header states {stated:,.0f} s."
        scoring.warnings.append(Notice(Code.INCOMPLETE_FILE, text))
    return scoring


def _read_codes(source: HypnogramFile) -> list[RawScoring] | None:
    description = source.path.with_name(source.path.stem + DESCRIPTION_ENDING)
    lines = first_lines(source, 3)
    if not lines or parse_number(lines[-1]) is None or "," in lines[-1] or not description.is_file():
        return None
    pairs = [line.split() for line in read_text(description).split("\n")]
    values = {pair[0]: pair[1] for pair in pairs if len(pair) == 2}
    if "time" not in values:
        return None
    seconds = parse_number(values.pop("time"))
    if seconds is None or seconds <= 0:
        raise InputError(
            description, "its time is not a length in seconds", 'Write a line such as "time 30".'
        )
    legend = {}
    for name, code in values.items():
        if stage := _stage_named(name):
            legend[code_key(code)] = stage

    labels = [line for _, line in numbered_lines(source.text)]
    # The DREAMS databases put a title above the codes.
    if parse_number(labels[0]) is None and stage_name_of(labels[0]) is None:
        del labels[0]
        warnings = [Notice(Code.ASSUMED_READING, "The first line was read as a title.")]
    else:
        warnings = []
    return [
        RawScoring(
            marks_by_epoch(labels), in_epochs=True, epoch_seconds=seconds, legend=legend, warnings=warnings
        )
    ]


def _stage_named(name: str) -> str | None:
    return "?" if name == "Nde" else stage_name_of(name)
