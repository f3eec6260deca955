"""Writing a scored night to a file, without overwriting anybody's work."""

from pathlib import Path

import numpy as np

from engine.domain.stages import Origin
from engine.recordings.hypnograms import origins, read_hypnograms
from engine.recordings.hypnograms.words import lights_event
from engine.recordings.signals.edf import EdfFile, is_edf
from engine.recordings.signals.formats import holds_signals
from engine.recordings.tables import cell, read_sheets
from engine.scoring import exports
from engine.scoring.scorer import ScoredNight
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.files import write_atomically


def check_target(out: Path) -> None:
    """What no flag can overrule, to be asked before the work of scoring."""
    if out.suffix.lower() not in (".csv", ".edf"):
        raise InputError(out, "its name ends in neither .csv nor .edf", "Use one of the two.")
    if out.is_file() and out.stat().st_size and holds_signals(out):
        raise InputError(
            out, "it is a recording, and those are never overwritten", "Choose another name for --out."
        )


def _is_own_table(path: Path, night: ScoredNight) -> bool:
    """Our columns and no others, no note but the lights, and no person's stage that the new one lacks."""
    headings, *rows = read_sheets(path)[0]
    own, further = headings[: len(origins.OWN_COLUMNS)], headings[len(origins.OWN_COLUMNS) :]
    chances = [heading for heading in further if heading.startswith("p_")]
    further = [heading for heading in further if heading != origins.ORIGIN_COLUMN]
    if own != origins.OWN_COLUMNS or not chances or further not in (chances, [*chances, "note"]):
        return False
    width = max(map(len, rows), default=0)
    places = [
        at for at in range(len(own) + len(chances), width) if cell(headings, at) != origins.ORIGIN_COLUMN
    ]
    notes = {cell(row, at) for row in rows for at in places}
    if any(note and not lights_event(note) for note in notes):
        return False
    old, new = read_hypnograms(path)[0], night.scoring
    if old.origins is None:
        return False
    theirs = np.flatnonzero(old.origins != Origin.MODEL)
    return Origin.MODEL not in new.origins[theirs] and np.array_equal(new.stages[theirs], old.stages[theirs])


def _is_own_output(path: Path, night: ScoredNight) -> bool:
    """Whether it is as a model left it. One that a person has edited holds their work."""
    try:
        if not is_edf(path):
            return _is_own_table(path, night)
        file = EdfFile(path)
        if origins.may_be_unmarked_export(file):
            return np.array_equal(read_hypnograms(path)[0].stages, night.scoring.stages)
        return origins.is_sealed(file)
    except (InputError, ValueError, IndexError):
        return False


def write_scored(
    workspace: Workspace, night: ScoredNight, out: Path, *, force: bool, dated: bool = True
) -> None:
    """Replaces a model's earlier output, and with `force` any other file but a recording."""
    check_target(out)
    if out.is_file() and out.stat().st_size and not force and not _is_own_output(out, night):
        raise InputError(
            out,
            "it exists, and is not a model's untouched output, so it may hold a scorer's work",
            "Choose another name for --out, or add --force to replace it.",
        )
    if out.suffix.lower() == ".csv":
        content = exports.hypnogram_csv(night.scoring, night.recording)
    else:
        date = exports.start_date(Path(night.recording.path or "")) if dated else None
        content = exports.hypnogram_edf(night.scoring, night.recording, date)
    write_atomically(out, content)
    workspace.store.database.log_export(out.name)
