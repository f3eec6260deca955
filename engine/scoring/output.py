"""Write a scored night to a file, without overwriting anybody's work."""

from pathlib import Path

import numpy as np

from engine.domain.stages import Origin
from engine.recordings.hypnograms import origins, read_hypnograms
from engine.recordings.hypnograms.vocabulary import lights_event
from engine.recordings.signals.edf import EdfFile, is_edf
from engine.recordings.signals.formats import holds_signals
from engine.recordings.tables import cell, read_sheets
from engine.scoring import exports
from engine.scoring.scorer import ScoredNight
from engine.store.records import Scoring
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.files import write_atomically

_MARK_COLUMNS = (origins.ORIGIN_COLUMN, origins.ARTEFACT_COLUMN, origins.PARTIAL_COLUMN)


def check_target(out: Path) -> None:
    """Refuse an output file that not even --force allows. This is cheap enough to do before scoring."""
    if out.suffix.lower() not in (".csv", ".edf"):
        raise InputError(out, "its name ends in neither .csv nor .edf", "Give it one of those endings.")
    if out.is_file() and out.stat().st_size and holds_signals(out):
        raise InputError(
            out, "it is a recording, and recordings are never overwritten", "Choose another name for --out."
        )


def _is_unedited_table(path: Path) -> bool:
    """Return whether a table has only the columns that `score` writes, and no notes but the lights."""
    headings, *rows = read_sheets(path)[0]
    n_standard = len(origins.OWN_COLUMNS)
    extra = [heading for heading in headings[n_standard:] if heading not in _MARK_COLUMNS]
    probability_headings = [heading for heading in extra if heading.startswith("p_")]
    if headings[:n_standard] != origins.OWN_COLUMNS or not probability_headings:
        return False
    if extra not in (probability_headings, [*probability_headings, "note"]):
        return False
    width = max(map(len, rows), default=0)
    for column in range(n_standard + len(probability_headings), width):
        if cell(headings, column) in _MARK_COLUMNS:
            continue
        for row in rows:
            note = cell(row, column)
            if note and not lights_event(note):
                return False
    return True


def _keeps_human_labels(path: Path, new: Scoring) -> bool:
    """Return whether the new scoring holds every stage that a person gave in the hypnogram at `path`."""
    old = read_hypnograms(path)[0]
    if old.origins is None:
        return False
    epochs = np.flatnonzero(old.origins != Origin.MODEL)
    return Origin.MODEL not in new.origins[epochs] and np.array_equal(new.stages[epochs], old.stages[epochs])


def _is_safe_to_replace(path: Path, new: Scoring) -> bool:
    """Return whether a file is still as a model wrote it. An edited one holds a person's work."""
    try:
        if not is_edf(path):
            return _is_unedited_table(path) and _keeps_human_labels(path, new)
        file = EdfFile(path)
        if origins.may_be_unmarked_export(file):
            return np.array_equal(read_hypnograms(path)[0].stages, new.stages)
        return origins.is_sealed(file)
    except (InputError, ValueError, IndexError):
        return False


def write_scored(
    workspace: Workspace, scored_night: ScoredNight, out: Path, *, force: bool, dated: bool = True
) -> None:
    """Write a hypnogram as CSV or EDF+, according to the name of `out`.

    It replaces a model's earlier output, any other file only with `force`, and never a recording.
    """
    check_target(out)
    scoring = scored_night.scoring
    recording = scored_night.recording
    if out.is_file() and out.stat().st_size and not force and not _is_safe_to_replace(out, scoring):
        raise InputError(
            out,
            "it exists and is not a model's untouched output, so it may hold a scorer's work",
            "Choose another name for --out, or add --force to replace it.",
        )
    if out.suffix.lower() == ".csv":
        content = exports.hypnogram_csv(scoring, recording)
    else:
        date = exports.start_date(Path(recording.path or "")) if dated else None
        content = exports.hypnogram_edf(scoring, recording, date)
    write_atomically(out, content)
    workspace.store.database.log_export(out.name)
