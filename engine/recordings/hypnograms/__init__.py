"""Read hypnograms in every layout that labs export. A file's format is recognised by its content.

A reader (for annotations, one of the `programs`, XML, or any `table`) gives a `RawScoring` for each scorer,
and `grid.to_hypnogram` turns that into a stage for each epoch.
"""

from collections.abc import Mapping
from functools import partial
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
from engine.recordings.hypnograms.grid import find_lights, to_hypnogram
from engine.recordings.hypnograms.raw import Hypnogram, RawScoring
from engine.recordings.hypnograms.sheets import SheetReader
from engine.recordings.hypnograms.source import HypnogramFile
from engine.recordings.hypnograms.table.options import parse_columns
from engine.recordings.hypnograms.vocabulary import stage_name_of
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
    saved_layouts: Mapping[str, str] | None = None,
    signal_seconds: float | None = None,
) -> list[Hypnogram]:
    """Return a hypnogram for each scorer in the file, people's first.

    Without `epoch_seconds`, the file's own epoch length is used. A table is read as `columns` says, or else
    as `saved_layouts` says for its layout. `signal_seconds`, the recording's length, serves as evidence.
    """
    require_file(path)
    user_codes = parse_stage_codes(stage_codes)
    options = parse_columns(columns)
    convert = partial(_to_hypnograms, path, user_codes, epoch_seconds)
    if _is_annotation_file(path):
        return convert([_read_annotations(open_signals(path))])
    source = HypnogramFile(path)
    table = SheetReader(source, convert, user_codes, epoch_seconds, signal_seconds)
    is_plain_text = bool(source.text) and source.xml is None and source.json is None
    if columns and is_plain_text:
        return table.read(options)
    if saved_layouts and not columns and source.xml is None:
        hypnograms = _read_with_saved_layout(table, saved_layouts)
        if hypnograms:
            return hypnograms
    for reader in programs.READERS.values():
        if scorings := reader(source):
            return convert(scorings)
    if source.xml is not None:
        return convert([structured.read_xml(path, source.xml)])
    return table.read(options)


def _read_with_saved_layout(table: SheetReader, saved_layouts: Mapping[str, str]) -> list[Hypnogram] | None:
    """Return None if no answer is saved for the table's layout, or if the answer does not fit this file."""
    columns = saved_layouts.get(table.layout or "")
    if not columns:
        return None
    try:
        hypnograms = table.read(parse_columns(columns))
    except (ColumnsError, NoStagesError):
        return None
    text = f"The file was read with the columns that were chosen earlier for this layout: {columns}."
    hypnograms[0].warnings.append(Notice(Code.ASSUMED_READING, text))
    return hypnograms


def layout_of(path: Path) -> str | None:
    """Return the key under which an answer about this table's columns is saved, if it is a table."""
    reader = table_reader(path)
    return reader.layout if reader else None


def table_reader(path: Path) -> SheetReader | None:
    """Return a reader with which to preview the file's rows, or None if it is not a table."""
    try:
        if _is_annotation_file(path):
            return None
        source = HypnogramFile(path)
        if source.xml is not None:
            return None
        reader = SheetReader(source, lambda scorings: [], {}, None, None)
        return reader if reader.sheets else None
    except (InputError, OSError):
        return None


def _is_annotation_file(path: Path) -> bool:
    return is_edf(path) or path.suffix.lower() in SUFFIXES


def _read_annotations(file: SignalFile) -> RawScoring:
    if not isinstance(file, EdfFile):
        return RawScoring(file.annotations(), has_events=True, start=file.start)
    marks = origins.with_origins(file.annotations(), file.somnoscope_tags)
    raw = RawScoring(marks, has_events=True, start=file.start, by_clock=not file.signals)
    if origins.is_edited(file):
        raw.warnings.append(origins.EDITED_NOTE)
    return raw


def _to_hypnograms(
    path: Path, user_codes: Codes, epoch_seconds: float | None, scorings: list[RawScoring]
) -> list[Hypnogram]:
    """Convert each scoring. The first with stages must be readable, and a later one may be skipped."""
    hypnograms: list[Hypnogram] = []
    failures: list[tuple[str, InputError]] = []
    for raw in scorings:
        raw.legend = raw.legend or sidecar_codes(path, raw.scorer) or known_layout_codes(path)
        try:
            hypnograms.append(to_hypnogram(path, raw, user_codes, epoch_seconds))
        except InputError as error:
            if hypnograms or isinstance(error, NoStagesError):
                failures.append((raw.scorer, error))
            elif raw.columns is not None and type(error) is InputError:
                # The table may have been misread, so let the user name its columns.
                raise ColumnsError(path, error.cause, error.remedy) from None
            else:
                raise
    if not hypnograms:
        raise failures[0][1]
    for scorer, failure in failures:
        text = f"The scoring {scorer[:30]!r} was left out: {failure.cause_without_labels}."
        hypnograms[0].warnings.append(Notice(Code.CONTENT_SKIPPED, text))
    return hypnograms


def embedded_hypnogram(
    file: SignalFile, stage_codes: str | None, epoch_seconds: float | None
) -> Hypnogram | None:
    """Return the stages among a recording's own annotations, if it has any."""
    user_codes = parse_stage_codes(stage_codes)
    marks = file.annotations()
    labels = {mark.label for mark in marks}
    names = {user_codes.get(code_key(label), stage_name_of(label)) for label in labels}
    if names <= {None, "?"}:
        return None
    raw = RawScoring(origins.with_origins(marks, []), has_events=True)
    return to_hypnogram(file.path, raw, user_codes, epoch_seconds)


def annotated_lights(file: SignalFile) -> tuple[float | None, float | None]:
    """Return lights-off and lights-on from a recording's own annotations, in seconds from its start."""
    return find_lights(file.annotations())
