"""Define how our exports mark a model's labels and a person's artefacts, and how readers recognise them."""

import re
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import replace

from engine.domain.notices import Code, Notice
from engine.domain.stages import ORIGIN_NAMES, UNSCORED_NAME, Origin
from engine.recordings.clock import parse_number
from engine.recordings.signals.edf import OWN_EQUIPMENT, EdfFile
from engine.recordings.signals.signal_file import Mark
from engine.recordings.tables import cell, normalize_text

OWN_COLUMNS = ["epoch", "onset", "duration", "stage"]
ORIGIN_COLUMN = "origin"
ORIGIN_PREFIX = "Origin: "
"""The EDF+ annotation of a stretch of epochs is this, followed by the name of their origin."""
STAGE_PREFIX = "Sleep stage "
ARTEFACT_COLUMN = "is_artefact"
ARTEFACT_LABEL = "Artefact"
PARTIAL_COLUMN = "partly_scored"
EDITED_NOTE = Notice(
    Code.MODEL_LABELS,
    "The file began as a model's scoring and was edited elsewhere. It does not show which epochs a person "
    "changed, so all count as the model's.",
)

_BY_MODEL = "model-labelled-"
_PROBABILITY = re.compile(r"(?:p|prob|proba|probability) (w|n1|n2|n3|r|rem|nrem|sleep)")
_ORIGIN_OF_NAME = {name: Origin(code) for code, name in enumerate(ORIGIN_NAMES)}
_ROUNDING = 1e-4
_OLD_LABEL = re.compile(r"Sleep stage (W|N1|N2|N3|REM|NREM|Sleep|\?)|Lights o(ff|n)")


def model_seal(labels: Iterable[str]) -> str:
    """Return the word for an EDF+ header that certifies these stage annotations as a model's, by checksum."""
    return f"{_BY_MODEL}{zlib.crc32('|'.join(labels).encode()):08x}"


def is_sealed(file: EdfFile) -> bool:
    """Return whether the file is a model's output that nobody has edited."""
    labels = [mark.label for mark in file.annotations() if mark.label.startswith(STAGE_PREFIX)]
    return model_seal(labels) in file.somnoscope_tags


def is_edited(file: EdfFile) -> bool:
    """Return whether the file is a model's output whose stages were changed in another program."""
    return any(word.startswith(_BY_MODEL) for word in file.somnoscope_tags) and not is_sealed(file)


def may_be_unmarked_export(file: EdfFile) -> bool:
    """Return whether release d8bade0 may have exported it: each epoch annotated, and no origin or date."""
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
    """Give each annotation the origin of the stretch that it lies in, or else the origin in the header."""
    by_label = {ORIGIN_PREFIX + name: origin for name, origin in _ORIGIN_OF_NAME.items()}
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
    """Return each row's origin: what its origin column says, or a model if the table has probabilities.

    In our own layout, a stage that is not the most probable one was set by a person.
    """
    names = list(map(normalize_text, headings))
    probability_columns = {}
    for index, name in enumerate(names):
        if match := _PROBABILITY.fullmatch(name):
            probability_columns[match[1]] = index
    stated = [""] * len(rows)
    if ORIGIN_COLUMN in names:
        origin_column = names.index(ORIGIN_COLUMN)
        stated = [normalize_text(cell(row, origin_column)) for row in rows]
    if len(probability_columns) < 2 and not set(stated) & set(ORIGIN_NAMES):
        return [None] * len(rows)
    is_own_layout = names[: len(OWN_COLUMNS)] == OWN_COLUMNS
    origins: list[Origin | None] = []
    for row, word in zip(rows, stated, strict=True):
        origin = _ORIGIN_OF_NAME.get(word, Origin.MODEL)
        if (
            origin == Origin.MODEL
            and is_own_layout
            and _was_corrected(row, stage_column, probability_columns)
        ):
            origin = Origin.REVIEWED
        origins.append(origin)
    return origins


def with_artefacts(headings: list[str], rows: Sequence[list[str]], labels: list[str]) -> list[str]:
    """Return the rows' stage labels, with the word for an artefact where our column marks one."""
    if ARTEFACT_COLUMN not in headings:
        return labels
    column = headings.index(ARTEFACT_COLUMN)
    marked = list(labels)
    for index, row in enumerate(rows):
        if labels[index] == UNSCORED_NAME and normalize_text(cell(row, column)) in ("true", "1"):
            marked[index] = ARTEFACT_LABEL
    return marked


def _was_corrected(row: list[str], stage_column: int, probability_columns: dict[str, int]) -> bool:
    probabilities = {name: parse_number(cell(row, index)) for name, index in probability_columns.items()}
    known = [value for value in probabilities.values() if value is not None]
    if not known:
        return False
    label = normalize_text(cell(row, stage_column))
    if not label:  # A person made it unscored.
        return True
    probability = probabilities.get(label)
    return probability is not None and probability < max(known) - _ROUNDING
