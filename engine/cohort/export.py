"""A cohort as a folder of tables, for R, Python or a spreadsheet."""

import json
from pathlib import Path
from typing import Any

from engine.domain.notices import Code, Notice
from engine.store.export import TABLES, write_tables
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.files import write_atomically
from engine.support.parallel import Progress, no_progress
from engine.support.words import counted, listed

FORMATS = ("parquet", "csv")
_LIST_OF_FILES = ".somnoscope-export.json"


def _written_before(folder: Path) -> dict[str, int]:
    """The files of earlier exports, with the times at which they were written."""
    try:
        return dict(json.loads((folder / _LIST_OF_FILES).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def export(
    workspace: Workspace,
    folder: str | Path,
    *,
    format: str = "parquet",
    cohort: str | None = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> dict[str, Any]:
    """Writes people, nights, measures, epochs and features, and returns what `export --json` prints.

    `cohort` is "real" or "demo"; by default the real nights, if there are any.
    """
    folder, format = Path(folder), format.lower()
    if format not in FORMATS:
        raise InputError("Format", f"there is none called {format!r}", f"Choose {' or '.join(FORMATS)}.")
    if cohort not in (None, "real", "demo"):
        raise InputError("Cohort", f"there is none called {cohort!r}", "Choose real or demo.")
    every = workspace.store.cohort.recordings().values()
    synthetic = cohort == "demo" if cohort else all(night.synthetic for night in every)
    nights = [night for night in every if night.synthetic == synthetic]
    if not nights:
        raise InputError(workspace.folder, "it holds no such nights to export", "Import some first.")

    targets, written = [folder / f"{table}.{format}" for table in TABLES], _written_before(folder)
    foreign = [
        path.name for path in targets if path.exists() and written.get(path.name) != path.stat().st_mtime_ns
    ]
    if foreign and not force:
        raise InputError(
            folder,
            f"it holds {listed(foreign)}, which no export wrote or someone has edited",
            "Choose another folder, or add --force to replace them.",
        )
    folder.mkdir(parents=True, exist_ok=True)
    rows = {}
    progress(0, "Exporting")
    for count, target in zip(
        write_tables(workspace.store.database, targets, synthetic=synthetic), targets, strict=True
    ):
        rows[target.stem], written[target.name] = count, target.stat().st_mtime_ns
        write_atomically(folder / _LIST_OF_FILES, json.dumps(written).encode())
        progress(len(rows) / len(targets), f"Wrote {target.name}")
    workspace.store.database.log_export(f"the cohort to {folder.name}")
    notes = [Notice(Code.SYNTHETIC, "These nights are synthetic.")] if synthetic else []
    if bare := sum(not night.has_signals for night in nights):
        notes.append(
            Notice(Code.EXCLUDED, f"Without features for having no signals: {counted(bare, 'night')}.")
        )
    return {
        "files": [str(target) for target in targets],
        "rows": rows,
        "synthetic": synthetic,
        "notes": notes,
    }
