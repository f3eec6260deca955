"""Read the Zurich sleep lab's .vis: an offset, then an epoch's number and its stage at each change."""

import re
from itertools import pairwise

from engine.domain.notices import Code, Notice
from engine.recordings.hypnograms.codes import parse_stage_codes
from engine.recordings.hypnograms.programs.parsing import (
    first_line,
    first_lines,
    numbered_lines,
    unreadable,
)
from engine.recordings.hypnograms.raw import RawScoring
from engine.recordings.hypnograms.source import HypnogramFile
from engine.recordings.signals.signal_file import Mark

_ROW = re.compile(r"(\d{1,7})\s+(\S+)(?:\s.*)?")
_USUAL_ROW = re.compile(r"\d+\s+[0-4rme]")
_CODES = "0=W,1=N1,2=N2,3=N3,4=N3,r=REM,m=?"


def read(source: HypnogramFile) -> list[RawScoring] | None:
    if not _is_vis(source):
        return None
    lines = numbered_lines(source.text)
    _, offset = next(lines)
    changes: list[tuple[int, str]] = []
    last = None
    for place, line in lines:
        row = _ROW.fullmatch(line)
        if not row or int(row[1]) < 1:
            raise unreadable(source, place, "is not an epoch's number and a stage")
        epoch = int(row[1]) - 1
        if last is not None or (changes and epoch < changes[-1][0]):
            raise unreadable(source, place, "is out of order")
        if row[2].lower() == "e":
            last = epoch
        else:
            changes.append((epoch, row[2]))

    warnings = []
    if float(offset):
        text = (
            f"The file's offset of {float(offset):g} was not applied. Check that it lines up with the signal."
        )
        warnings.append(Notice(Code.ALIGNMENT, text))
    if last is None:
        last = changes[-1][0]
        if len(changes) <= last - changes[0][0]:
            text = "The file has no end mark, so its last stage got one epoch."
            warnings.append(Notice(Code.ASSUMED_READING, text))
    marks = [
        Mark(label, epoch, following - epoch)
        for (epoch, label), (following, _) in pairwise([*changes, (last + 1, "e")])
    ]
    legend = parse_stage_codes(_CODES)
    return [RawScoring(marks, in_epochs=True, usual_epoch_seconds=20, legend=legend, warnings=warnings)]


def _is_vis(source: HypnogramFile) -> bool:
    if not re.fullmatch(r"-?\d{1,9}(\.\d+)?", first_line(source)):
        return False
    rows = first_lines(source, 500)[1:]
    if source.path.suffix.lower() == ".vis":
        return bool(rows and _ROW.fullmatch(rows[0]))
    # Under another name, only its letters distinguish it from any two columns of numbers.
    return all(map(_USUAL_ROW.fullmatch, rows)) and any(row.endswith(("r", "e")) for row in rows)
