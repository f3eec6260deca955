"""Export a cohort as a folder of tables, for R, Python or a spreadsheet."""

import json
from pathlib import Path
from typing import Any

from engine.domain.notices import Code, Notice
from engine.domain.recipe import check_source
from engine.sleep.coverage import partly_scored_note
from engine.store.export import TABLES, write_tables
from engine.store.records import Recording, coverage_of
from engine.store.views import attribute_column_names
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.files import write_atomically
from engine.support.parallel import Progress, no_progress
from engine.support.words import counted, listed

FORMATS = ("parquet", "csv")
_MANIFEST = ".somnoscope-export.json"


def _read_manifest(folder: Path) -> dict[str, int]:
    """Return the files of earlier exports, with their modification times in ns."""
    try:
        return dict(json.loads((folder / _MANIFEST).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _refuse_foreign_files(folder: Path, targets: list[Path], manifest: dict[str, int]) -> None:
    foreign = []
    for path in targets:
        if path.exists() and manifest.get(path.name) != path.stat().st_mtime_ns:
            foreign.append(path.name)
    if foreign:
        raise InputError(
            folder,
            f"it holds {listed(foreign)}, which no export wrote or someone has edited",
            "Choose another folder, or add --force to replace them.",
        )


def _partly_scored(workspace: Workspace, recordings: list[Recording]) -> list[str]:
    """Return the ids of the nights whose reference covers only a part of them."""
    ids = []
    for recording in recordings:
        reference = workspace.store.scorings.reference_of(recording)
        if reference and coverage_of(recording, reference).is_partial:
            ids.append(recording.id)
    return ids


def _attribute_notes(workspace: Workspace, recordings: list[Recording]) -> list[Notice]:
    """Name the attributes whose column has another name, and the values that are left out."""
    attributes = workspace.store.cohort.attributes()
    columns = attribute_column_names(attributes)
    notes = []
    for name, attribute in attributes.items():
        if columns[name] != name:
            text = f"The attribute {name} is in the column {columns[name]}, as another column has its name."
            notes.append(Notice(Code.METHOD, text))
        notes += attribute.left_out_notes(recordings)
    return notes


def export(
    workspace: Workspace,
    folder: str | Path,
    *,
    format: str = "parquet",
    cohort: str | None = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> dict[str, Any]:
    """Write people, nights, measures, epochs and features, and return what `export --json` prints.

    `cohort` is "real" or "demo". By default the real nights are written, if there are any.
    """
    folder = Path(folder)
    format = format.lower()
    if format not in FORMATS:
        raise InputError("Format", f"there is none called {format!r}", f"Choose {' or '.join(FORMATS)}.")
    check_source(cohort)
    stored = workspace.store.cohort.recordings().values()
    synthetic = cohort == "demo"
    if cohort is None:
        synthetic = all(recording.synthetic for recording in stored)
    recordings = [recording for recording in stored if recording.synthetic == synthetic]
    if not recordings:
        raise InputError(workspace.folder, "it holds no such nights to export", "Import some first.")

    targets = [folder / f"{table}.{format}" for table in TABLES]
    manifest = _read_manifest(folder)
    if not force:
        _refuse_foreign_files(folder, targets, manifest)
    folder.mkdir(parents=True, exist_ok=True)
    progress(0, "Exporting")
    rows = {}
    partly_scored = _partly_scored(workspace, recordings)
    row_counts = write_tables(
        workspace.store.database, targets, synthetic=synthetic, partly_scored=partly_scored
    )
    for count, target in zip(row_counts, targets, strict=True):
        rows[target.stem] = count
        manifest[target.name] = target.stat().st_mtime_ns
        write_atomically(folder / _MANIFEST, json.dumps(manifest).encode())
        progress(len(rows) / len(targets), f"Wrote {target.name}")
    workspace.store.database.log_export(f"the cohort to {folder.name}")

    notes = []
    if synthetic:
        notes.append(Notice(Code.SYNTHETIC, "These nights are synthetic."))
    if n_without_signals := sum(not recording.has_signals for recording in recordings):
        text = f"There are no features for {counted(n_without_signals, 'night')} with no signals."
        notes.append(Notice(Code.EXCLUDED, text))
    if partly_scored:
        notes.append(partly_scored_note(partly_scored))
    notes += _attribute_notes(workspace, recordings)
    return {"files": list(map(str, targets)), "rows": rows, "synthetic": synthetic, "notes": notes}
