"""Which labels in a file are a model's: how our exports say it, and how readers find it."""

import re
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import replace

from engine.domain.notices import Code, Notice
from engine.domain.stages import ORIGIN_NAMES, Origin
from engine.recordings.clock import parse_number
from engine.recordings.signals.edf import OWN_EQUIPMENT, EdfFile
from engine.recordings.signals.signal_file import Mark
from engine.recordings.tables import cell, fold

OWN_COLUMNS = ["epoch", "onset", "duration", "stage"]
ORIGIN_COLUMN = "origin"
ORIGIN_PREFIX = "Origin: "
"""With an origin's name after it, the EDF+ annotation of a stretch of epochs."""
STAGE_PREFIX = "Sleep stage "
EDITED_NOTE = Notice(
    Code.MODEL_LABELS,
    "It began as a model's scoring and was edited elsewhere. Which epochs a person set cannot be told, "
    "so all count as the model's.",
)

_BY_MODEL = "model-labelled-"
_PROBABILITY = re.compile(r"(?:p|prob|proba|probability) (w|n1|n2|n3|r|rem|nrem|sleep)")
_ROUNDING = 1e-4
_OLD_LABEL = re.compile(r"Sleep stage (W|N1|N2|N3|REM|NREM|Sleep|\?)|Lights o(ff|n)")


def model_seal(labels: Iterable[str]) -> str:
    """The word in an EDF+ header that says that exactly these stage annotations are a model's."""
    return f"{_BY_MODEL}{zlib.crc32('|'.join(labels).encode()):08x}"


def is_sealed(file: EdfFile) -> bool:
    """Whether it is a model's output that nobody has edited."""
    labels = [mark.label for mark in file.annotations() if mark.label.startswith(STAGE_PREFIX)]
    return model_seal(labels) in file.somnoscope_tags


def is_edited(file: EdfFile) -> bool:
    return any(word.startswith(_BY_MODEL) for word in file.somnoscope_tags) and not is_sealed(file)


def may_be_unmarked_export(file: EdfFile) -> bool:
    """Store format 1's release marked nothing, but annotated every epoch and wrote no date or name."""
    marks = file.annotations()
    stages = [mark for mark in marks if mark.label.startswith(STAGE_PREFIX)]
    return (
        not file.signals
        and OWN_EQUIPMENT not in file.somnoscope_tags
        and not (file.start and file.start.dates)
        and all(_OLD_LABEL.fullmatch(mark.label) for mark in marks)
        and len({mark.duration for mark in stages}) == 1
        and len(stages) > len({mark.label for mark in stages})
    )


def with_origins(marks: Sequence[Mark], header_words: Sequence[str]) -> list[Mark]:
    """Annotations, each with the origin of the stretch that it lies in, or else that of the header."""
    by_label = {ORIGIN_PREFIX + name: Origin(code) for code, name in enumerate(ORIGIN_NAMES)}
    stretches = [mark for mark in marks if mark.label in by_label]
    if not stretches and not any(word.startswith(_BY_MODEL) for word in header_words):
        return list(marks)

    def origin_at(onset: float) -> Origin:
        for stretch in stretches:
            if -0.01 <= onset - stretch.onset < (stretch.duration or 0) - 0.01:
                return by_label[stretch.label]
        return Origin.MODEL

    return [replace(mark, origin=origin_at(mark.onset)) for mark in marks if mark.label not in by_label]


def row_origins(headings: list[str], rows: Sequence[list[str]], stage_column: int) -> list[Origin | None]:
    """For each row of a table: what its origin column says, or a model if it has stage probabilities.

    In our own layout, a stage that is not the likeliest one was set by a person.
    """
    folded = [fold(heading) for heading in headings]
    chances = {found[1]: at for at, text in enumerate(folded) if (found := _PROBABILITY.fullmatch(text))}
    stated = [""] * len(rows)
    if ORIGIN_COLUMN in folded:
        stated = [fold(cell(row, folded.index(ORIGIN_COLUMN))) for row in rows]
    if len(chances) < 2 and not set(stated) & set(ORIGIN_NAMES):
        return [None] * len(rows)
    is_own_layout = folded[: len(OWN_COLUMNS)] == OWN_COLUMNS
    origins: list[Origin | None] = []
    for row, word in zip(rows, stated, strict=True):
        origin = Origin(ORIGIN_NAMES.index(word)) if word in ORIGIN_NAMES else Origin.MODEL
        if origin == Origin.MODEL and is_own_layout and _was_overruled(row, stage_column, chances):
            origin = Origin.REVIEWED
        origins.append(origin)
    return origins


def _was_overruled(row: list[str], stage_column: int, chances: dict[str, int]) -> bool:
    values = {name: parse_number(cell(row, at)) for name, at in chances.items()}
    known = [value for value in values.values() if value is not None]
    if not known:
        return False
    label = fold(cell(row, stage_column))
    if not label:  # made unscored
        return True
    own = values.get(label)
    return own is not None and own < max(known) - _ROUNDING
