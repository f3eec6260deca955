"""Hypnograms in every layout that labs export, known by content."""

from collections.abc import Mapping
from pathlib import Path

from engine.domain.notices import Code, Notice
from engine.recordings.errors import ColumnsError, NoStagesError
from engine.recordings.hypnograms import origins, programs, structured
from engine.recordings.hypnograms.codes import (
    Codes,
    code_key,
    known_layout_codes,
    parse_stage_codes,
    sidecar_codes,
)
from engine.recordings.hypnograms.grid import lights_among, to_hypnogram
from engine.recordings.hypnograms.raw import Hypnogram, RawScoring
from engine.recordings.hypnograms.sheets import SheetReader
from engine.recordings.hypnograms.source import HypnogramFile
from engine.recordings.hypnograms.table.options import parse_columns
from engine.recordings.hypnograms.vocabulary import name_of_word
from engine.recordings.signals.edf import EdfFile, is_edf
from engine.recordings.signals.formats import open_signals, require_file
from engine.recordings.signals.mne_formats import SUFFIXES
from engine.recordings.signals.signal_file import SignalFile
from engine.support.errors import InputError

__all__ = [
    "Hypnogram",
    "annotated_lights",
    "embedded_hypnogram",
    "layout_of",
    "read_hypnograms",
    "table_reader",
]


def read_hypnograms(
    path: Path,
    *,
    stage_codes: str | None = None,
    epoch_seconds: float | None = None,
    columns: str | None = None,
    remembered: Mapping[str, str] | None = None,
    signal_seconds: float | None = None,
) -> list[Hypnogram]:
    """One hypnogram for each scorer in the file, people's first. Without `epoch_seconds`, its own is used.

    If it is a table, `columns` applies, or else what is `remembered` for its layout. `signal_seconds` is the
    length of its recording, as evidence.
    """
    require_file(path)
    answers, chosen = parse_stage_codes(stage_codes), parse_columns(columns)

    def convert(scorings: list[RawScoring]) -> list[Hypnogram]:
        return _converted(path, scorings, answers, epoch_seconds)

    if _is_annotation_file(path):
        return convert([_annotations(open_signals(path))])
    source = HypnogramFile(path)
    table = SheetReader(source, convert, answers, epoch_seconds, signal_seconds)
    is_plain_text = bool(source.text) and source.xml is None and source.json is None
    if columns and is_plain_text:
        return table.read(chosen)
    if remembered and not columns and source.xml is None and (found := _as_before(table, remembered)):
        return found
    for reader in programs.READERS.values():
        if scorings := reader(source):
            return convert(scorings)
    if source.xml is not None:
        return convert([structured.read_xml(path, source.xml)])
    return table.read(chosen)


def _as_before(table: SheetReader, remembered: Mapping[str, str]) -> list[Hypnogram] | None:
    """None if nothing is remembered for its layout, or if that does not fit this file."""
    answer = remembered.get(table.layout or "")
    if not answer:
        return None
    try:
        hypnograms = table.read(parse_columns(answer))
    except (ColumnsError, NoStagesError):
        return None
    hypnograms[0].warnings.append(
        Notice(Code.ASSUMED_READING, f"It was read as a user said for this layout: {answer}.")
    )
    return hypnograms


def layout_of(path: Path) -> str | None:
    """What an answer about a table's columns is remembered under; None if it is no table."""
    reader = table_reader(path)
    return reader.layout if reader else None


def table_reader(path: Path) -> SheetReader | None:
    """For a look at a file's rows; None if it is no table."""
    try:
        source = None if _is_annotation_file(path) else HypnogramFile(path)
        if source is None or source.xml is not None:
            return None
        reader = SheetReader(source, lambda scorings: [], {}, None, None)
        return reader if reader.sheets else None
    except (InputError, OSError):
        return None


def _is_annotation_file(path: Path) -> bool:
    return is_edf(path) or path.suffix.lower() in SUFFIXES


def _annotations(file: SignalFile) -> RawScoring:
    if not isinstance(file, EdfFile):
        return RawScoring(file.annotations(), has_events=True, start=file.start)
    marks = origins.with_origins(file.annotations(), file.somnoscope_tags)
    raw = RawScoring(marks, has_events=True, start=file.start, by_clock=not file.signals)
    if origins.is_edited(file):
        raw.warnings.append(origins.EDITED_NOTE)
    return raw


def _converted(
    path: Path, scorings: list[RawScoring], answers: Codes, seconds: float | None
) -> list[Hypnogram]:
    """The first scorer's column must be readable, unless it is empty; a later one is left out with a word."""
    hypnograms: list[Hypnogram] = []
    left_out: list[tuple[str, InputError]] = []
    for raw in scorings:
        raw.legend = raw.legend or sidecar_codes(path, raw.scorer) or known_layout_codes(path)
        try:
            hypnograms.append(to_hypnogram(path, raw, answers, seconds))
        except InputError as error:
            if not hypnograms and not isinstance(error, NoStagesError):
                if isinstance(error, ColumnsError) or raw.columns is None or type(error) is not InputError:
                    raise
                raise ColumnsError(path, error.cause, error.remedy) from None
            left_out.append((raw.scorer, error))
    if not hypnograms:
        raise left_out[0][1]
    for scorer, failure in left_out:
        why = failure.cause_without_labels
        hypnograms[0].warnings.append(
            Notice(Code.CONTENT_SKIPPED, f"The scoring {scorer[:30]!r} was left out: {why}.")
        )
    return hypnograms


def embedded_hypnogram(
    file: SignalFile, stage_codes: str | None, epoch_seconds: float | None
) -> Hypnogram | None:
    """The stages among a recording's own annotations, if it has any."""
    answers, marks = parse_stage_codes(stage_codes), file.annotations()
    names = {answers.get(code_key(label), name_of_word(label)) for label in {mark.label for mark in marks}}
    if not names - {None, "?"}:
        return None
    raw = RawScoring(origins.with_origins(marks, []), has_events=True)
    return to_hypnogram(file.path, raw, answers, epoch_seconds)


def annotated_lights(file: SignalFile) -> tuple[float | None, float | None]:
    """Lights-off and lights-on among a recording's own annotations, in seconds from its start."""
    return lights_among(file.annotations())
