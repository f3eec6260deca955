"""Read Grass Twin and Gamma, as in the Wisconsin Sleep Cohort: a log of events, or a table of stages."""

import re
from itertools import islice

from engine.domain.notices import Code, Notice
from engine.domain.stages import Origin
from engine.recordings.hypnograms.codes import parse_stage_codes
from engine.recordings.hypnograms.programs.parsing import (
    clock_at,
    first_line,
    lights_mark,
    number_at,
    numbered_lines,
    skipped_note,
    timeline,
    unreadable,
    without_blank_scorings,
)
from engine.recordings.hypnograms.raw import RawScoring
from engine.recordings.hypnograms.source import HypnogramFile
from engine.recordings.hypnograms.vocabulary import is_end_marker, lights_event
from engine.recordings.signals.signal_file import Mark
from engine.recordings.tables import normalize_text
from engine.support.words import counted

_TIME = r'"?(?:\d{1,7}"?[\t,;] *"?)?(\d{1,2}:\d\d:\d\d(?:\.\d+)?(?: ?[AP]M)?)"?[\t,; ]{1,9}"?'
_ROW = re.compile(rf"{_TIME}(.*)", re.IGNORECASE)
_STAGE_ROW = re.compile(rf'^{_TIME}stage - [\w ?]{{1,20}}["\t,;]*$', re.IGNORECASE | re.MULTILINE)
_STAGE = re.compile(r"stage -", re.IGNORECASE)
_OF_INTEREST = re.compile(r"light|\b(?:l|stop\w*|end\w*|paused|resumed)\b", re.IGNORECASE)
_TABLE_HEADING = re.compile(r"Epoch([\t,;])User-Defined Stage(\1CAST-Defined Stage)?", re.IGNORECASE)
_CODES = "0=W,1=N1,2=N2,3=N3,4=N3,5=REM,6=?,7=?"
_NO_STAGE_CODE = "7"
_SEARCHED_CHARACTERS = 100_000


def read(source: HypnogramFile) -> list[RawScoring] | None:
    if heading := _TABLE_HEADING.fullmatch(first_line(source)):
        return _read_table(source, heading[1], has_machine=bool(heading[2]))
    # Calibrations can fill `head` before the first stage.
    if _STAGE_ROW.search(source.text, 0, _SEARCHED_CHARACTERS):
        return [_read_log(source)]
    return None


def _read_table(source: HypnogramFile, separator: str, *, has_machine: bool) -> list[RawScoring]:
    user = RawScoring([], in_epochs=True, legend=parse_stage_codes(_CODES), scorer="user")
    machine = RawScoring([], in_epochs=True, legend=parse_stage_codes(_CODES), scorer="CAST")
    for place, line in islice(numbered_lines(source.text), 1, None):
        number, *stages = map(str.strip, line.split(separator))
        epoch = number_at(source, place, number, "epoch number") - 1
        if not stages or epoch < 0:
            raise unreadable(source, place, "is not an epoch's number and a stage")
        user.marks.append(Mark(stages[0], epoch))
        if has_machine and len(stages) > 1:
            machine.marks.append(Mark(stages[1], epoch, None, Origin.MODEL))
    # The machine's column is there even if it never ran, which is not worth a warning.
    if all(mark.label == _NO_STAGE_CODE for mark in machine.marks):
        return [user]
    return without_blank_scorings([user, machine])


def _read_log(source: HypnogramFile) -> RawScoring:
    clocks = []
    texts = []
    untimed = 0
    for place, line in numbered_lines(source.text):
        if row := _ROW.fullmatch(line):
            clocks.append(clock_at(source, place, row[1]))
            texts.append(row[2].strip('"\t,; '))
        elif _STAGE.search(line):
            raise unreadable(source, place, "has no readable time")
        else:
            untimed += 1
    start, onsets = timeline(clocks)

    # Only these rows are stages: a technician's note may well be "REM" or "Awake".
    stages = [Mark(text, onset) for text, onset in zip(texts, onsets, strict=True) if _STAGE.match(text)]
    scoring = RawScoring(stages, start=start, by_clock=True)
    last_change = max((mark.onset for mark in stages), default=0)
    if stages and normalize_text(stages[-1].label).endswith("no stage"):
        scoring.end = stages.pop().onset
    pauses = 0
    for text, onset in zip(texts, onsets, strict=True):
        if not _OF_INTEREST.search(text):
            continue
        if lights_event(text):
            scoring.marks.append(lights_mark(text, onset))
        elif text.upper() == "RECORDING RESUMED":
            pauses += 1
        elif scoring.end is None and onset > last_change and _ends_recording(text, onset == onsets[-1]):
            scoring.end = onset
    if untimed:
        scoring.warnings.append(skipped_note(untimed, "line", "without a time or a stage"))
    if pauses:
        scoring.warnings.append(
            Notice(
                Code.ALIGNMENT,
                f"The recording has {counted(pauses, 'pause')}. Stages were placed by the clock, "
                "so check that the later ones line up with the signal.",
            )
        )
    return scoring


def _ends_recording(text: str, is_last: bool) -> bool:
    return is_end_marker(text) or (is_last and text.upper() == "PAUSED")
