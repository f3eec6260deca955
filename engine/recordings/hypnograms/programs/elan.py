"""Read Elan's hypnogram (.hyp): a few settings, then a code for every `time_base` seconds."""

import re

from engine.domain.notices import Code, Notice
from engine.recordings.hypnograms.codes import parse_stage_codes
from engine.recordings.hypnograms.programs.parsing import (
    marks_by_epoch,
    number_at,
    numbered_lines,
    unreadable,
)
from engine.recordings.hypnograms.raw import RawScoring
from engine.recordings.hypnograms.source import HypnogramFile

_CODES = "0=W,1=N1,2=N2,3=N3,4=N3,5=REM,-1=?,-2=?"


def read(source: HypnogramFile) -> list[RawScoring] | None:
    if not re.match(r"time_base[ \t]+[\d.]", source.head):
        return None
    lines = numbered_lines(source.text)
    settings = {}
    for place, line in lines:
        name, *values = line.split()
        if name == "epoch_list":
            break
        settings[name] = number_at(source, place, " ".join(values), "setting")
    else:
        raise unreadable(source, "its heading", "is not followed by epoch_list")
    if settings["time_base"] <= 0:
        raise unreadable(source, "its time_base", "is not above 0")

    marks = marks_by_epoch(line for _, line in lines)
    scoring = RawScoring(
        marks, in_epochs=True, epoch_seconds=settings["time_base"], legend=parse_stage_codes(_CODES)
    )
    stated = settings.get("epoch_nb", len(marks))
    if stated != len(marks):
        text = f"The file's header states {stated:,.0f} values, but it holds {len(marks):,}."
        scoring.warnings.append(Notice(Code.INCOMPLETE_FILE, text))
    return [scoring]
