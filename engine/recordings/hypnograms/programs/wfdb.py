"""Read WFDB annotations, as in PhysioNet's slpdb and capslpdb: the binary file, or rdann's print of it."""

import re
from collections import Counter
from itertools import pairwise

from engine.recordings import limits
from engine.recordings.clock import parse_number
from engine.recordings.hypnograms.codes import parse_stage_codes
from engine.recordings.hypnograms.programs.parsing import (
    clock_at,
    elapsed_at,
    first_line,
    numbered_lines,
    skipped_note,
    timeline,
    unreadable,
)
from engine.recordings.hypnograms.raw import RawScoring
from engine.recordings.hypnograms.source import HypnogramFile
from engine.recordings.signals.signal_file import Mark
from engine.recordings.tables import read_text
from engine.support.errors import InputError

HEADER_SUFFIX = ".hea"
# WFDB's annotation types for a long step in time, and for a text.
_SKIP = 59
_AUX = 63
_DEFAULT_RATE = 250
# Any long steps in time, then a comment annotation with any modifiers, then the start of its text.
_BINARY_START = re.compile(rb"(?:\x00\xec.{4})*.[\x58-\x5b](?:.[\xf0-\xfb])*[^\x00]\xfc[ -~]", re.DOTALL)
_RESOLUTION = "## time resolution:"
_HEADING = re.compile(r"(Elapsed time|Time|Seconds)\s.*\sType\s+Sub\s+Chan\s+Num(\s+Aux)?")
_ROW = re.compile(
    r"(?:\[(?P<clock>[\d:.]+)(?: +(?P<date>[\d/]+))?\]\s*\d+"
    r"|(?P<elapsed>\d+:[\d:.]+)\s+\d+"
    r"|(?P<seconds>\d+\.\d+)\s+\d+\.\d+\s+\d+\.\d+)"
    r"\s+(?P<kind>\S+)\s+-?\d+\s+\d+\s+-?\d+(?:\s+(?P<note>.*))?"
)
_CAP_NOTE = re.compile(r"((?:SLEEP|MCAP)-\S+) +(\d{1,6}(?:\.\d+)?)\b")
_SLPDB_STAGES = {"W", "R", "1", "2", "3", "4", "MT", "M"}


def read(source: HypnogramFile) -> list[RawScoring] | None:
    if _BINARY_START.match(source.content[:256]) and b"\0" in source.content[:1024]:
        return [_read_binary(source)]
    line = first_line(source)
    row = _ROW.fullmatch(line)
    if _HEADING.fullmatch(line) or (row and row["kind"] == '"'):
        return [_read_dump(source)]
    return None


def _read_dump(source: HypnogramFile) -> RawScoring:
    rows = []
    for place, line in numbered_lines(source.text):
        if row := _ROW.fullmatch(line):
            rows.append((place, row))
        elif not _HEADING.fullmatch(line):
            raise unreadable(source, place, "is not an annotation as rdann prints it")
    start = None
    if rows and rows[0][1]["clock"]:
        start, onsets = timeline(
            [clock_at(source, place, f"{row['date'] or ''} {row['clock']}") for place, row in rows]
        )
    else:
        onsets = [elapsed_at(source, place, row["elapsed"] or row["seconds"] or "") for place, row in rows]
    scoring = _scoring([(onset, row["note"] or "") for onset, (_, row) in zip(onsets, rows, strict=True)])
    scoring.start = start
    scoring.by_clock = start is not None
    return scoring


def _read_binary(source: HypnogramFile) -> RawScoring:
    notes = _decode_notes(source)
    rate = _sampling_rate(source, notes)
    texts = [text for _, text in notes]
    # A table of the file's own annotation types may come first.
    if "## end of definitions" in texts:
        notes = notes[texts.index("## end of definitions") :]
    return _scoring([(sample / rate, text) for sample, text in notes if not text.startswith("## ")])


def _decode_notes(source: HypnogramFile) -> list[tuple[int, str]]:
    """Return (sample, text) pairs. A 16-bit word holds a type in 6 bits, and a step or a length in 10."""
    content = source.content
    notes: list[tuple[int, str]] = []
    position = sample = words = 0
    while position + 2 <= len(content):
        kind, value = divmod(content[position] + 256 * content[position + 1], 1024)
        position += 2
        if kind == value == 0:
            if content[position:].strip(b"\0"):
                raise unreadable(source, f"byte {position:,}", "ends the annotations, though more follows")
            return notes
        if kind == _SKIP:
            # A signed 32-bit step, with its high word first.
            sample += int.from_bytes(
                content[position + 2 : position + 4] + content[position : position + 2], "little", signed=True
            )
            position += 4
        elif kind == _AUX:
            notes.append(
                (sample, content[position : position + value].partition(b"\0")[0].decode("latin-1").strip())
            )
            position += value + value % 2
            limits.check_row_count(source.path, len(notes))
        elif kind < _SKIP:
            sample += value
        words += 1
        limits.check_cell_count(source.path, words)
    raise InputError(source.path, "it is cut off before its end mark", "Copy or download it again.")


def _stated_rate(notes: list[tuple[int, str]]) -> float | None:
    for _, text in notes:
        if text.startswith(_RESOLUTION):
            return parse_number(text.removeprefix(_RESOLUTION))
    return None


def _sampling_rate(source: HypnogramFile, notes: list[tuple[int, str]]) -> float:
    """Return the rate in Hz from the file's own note, the record's header, or the stages' durations."""
    rate = _stated_rate(notes) or _header_rate(source) or _rate_from_durations(notes)
    if rate is None or rate < 1e-3:
        raise InputError(
            source.path,
            "it counts time in samples and does not give their rate",
            f"Put the record's header, {source.path.stem}{HEADER_SUFFIX}, beside it.",
        )
    return rate


def _header_rate(source: HypnogramFile) -> float | None:
    for record in (source.path.stem, source.path.name.partition(".")[0]):
        header = source.path.with_name(record + HEADER_SUFFIX)
        if not header.is_file():
            continue
        lines = (line for _, line in numbered_lines(read_text(header)) if not line.startswith("#"))
        # The record's name, its number of signals, then a rate such as 250/0.033(94).
        fields = next(lines, "").split()
        if len(fields) > 2:
            return parse_number(fields[2].partition("/")[0])
        if len(fields) == 2 and fields[1].isdigit():
            return _DEFAULT_RATE
    return None


def _rate_from_durations(notes: list[tuple[int, str]]) -> float | None:
    """Return the rate if nearly all stages imply the same one, as they do where each epoch is annotated."""
    stages = []
    for sample, text in notes:
        note = _CAP_NOTE.match(text)
        if note and text.startswith("SLEEP"):
            stages.append((sample, float(note[2])))
    rates = [(later - sample) / seconds for (sample, seconds), (later, _) in pairwise(stages) if seconds]
    for rate, count in Counter(rates).most_common(1):
        if count >= max(3, 0.8 * len(rates)):
            return rate
    return None


def _scoring(notes: list[tuple[float, str]]) -> RawScoring:
    # slpdb puts its first stage on sample 1, as sample 0 is kept for notes about the file.
    marks = [_mark(text, round(onset, 2)) for onset, text in notes if text]
    scoring = RawScoring(marks, has_events=True)
    labels = {mark.label for mark in marks}
    if "W" in labels and all(label in _SLPDB_STAGES for label in labels if parse_number(label) is not None):
        scoring.legend = parse_stage_codes("1=N1,2=N2,3=N3,4=N3")
    if n_blank := len(notes) - len(marks):
        scoring.warnings.append(skipped_note(n_blank, "annotation", "without text"))
    return scoring


def _mark(text: str, onset: float) -> Mark:
    """Parse a note. After the stage, slpdb has events ("2 OA"), and capslpdb a duration ("SLEEP-S2 30")."""
    if note := _CAP_NOTE.match(text):
        return Mark(note[1], onset, float(note[2]) or None)
    first = text.split()[0]
    if first in _SLPDB_STAGES or first.isdigit():
        return Mark(first, onset)
    return Mark(text, onset)
