"""Read what a BIDS channels.tsv says about a recording's signals."""

from dataclasses import dataclass, field
from pathlib import Path

from engine.domain.channel_kinds import CHANNEL_KINDS, OTHER
from engine.domain.notices import Code, Notice
from engine.recordings.signals.signal_file import SignalFile
from engine.recordings.tables import read_text
from engine.support.errors import InputError

_FOLDERS_UP = 4  # These are the folders of the data type, the session, the subject and the data set.


@dataclass(frozen=True)
class SidecarRow:
    """Hold one signal's row of the table. What the table does not say is empty."""

    kind: str = ""
    unit: str = ""
    description: str = ""
    is_bad: bool = False


@dataclass(frozen=True)
class Sidecar:
    """Hold a recording's channels.tsv."""

    rows: list[SidecarRow]
    """There is one for each signal of the recording, in the recording's order."""
    name: str = ""
    warnings: list[Notice] = field(default_factory=list)


def read_sidecar(file: SignalFile) -> Sidecar:
    """Read a recording's table. One that is absent or unreadable gives empty rows, and never an error."""
    empty_rows = [SidecarRow()] * len(file.signals)
    path = _find_table(file.path.absolute())
    if path is None:
        return Sidecar(empty_rows)

    def unused(cause: str | None) -> Sidecar:
        return Sidecar(
            empty_rows, path.name, [Notice(Code.FILE_SKIPPED, f"{path.name} was not used: {cause}.")]
        )

    try:
        by_name = _read_rows(path)
    except InputError as error:
        return unused(error.cause)
    except OSError as error:
        return unused(error.strerror)
    by_folded_name = {name.casefold(): row for name, row in by_name.items()}
    rows = [
        by_name.get(signal.label) or by_folded_name.get(signal.label.casefold()) for signal in file.signals
    ]
    if not any(rows):
        return unused("it names none of these signals")
    return Sidecar([row or SidecarRow() for row in rows], path.name)


def _find_table(recording: Path) -> Path | None:
    """Return the recording's own table, or else the nearest that it inherits by the rules of BIDS."""
    stem = recording.stem
    for prefix in (stem.removesuffix("_eeg"), stem):
        path = recording.with_name(f"{prefix}_channels.tsv")
        if path.is_file():
            return path
    if not stem.startswith("sub-"):
        return None
    entities = set(stem.split("_"))
    for folder in recording.parents[:_FOLDERS_UP]:
        tables = sorted([*folder.glob("*_channels.tsv"), *folder.glob("channels.tsv")])
        inherited = [path for path in tables if set(path.stem.split("_")[:-1]) <= entities]
        if inherited:
            return max(inherited, key=lambda path: path.stem.count("_"))
        if (folder / "dataset_description.json").is_file():
            break
    return None


def _read_rows(path: Path) -> dict[str, SidecarRow]:
    first_line, *lines = read_text(path).split("\n")
    headings = [heading.lower() for heading in _split_cells(first_line)]
    if "name" not in headings:
        raise InputError(path, "it has no column headed 'name'", "Write it as BIDS specifies.")
    rows = {}
    for line in lines:
        cells = dict(zip(headings, _split_cells(line), strict=False))
        if cells.get("name"):
            rows[cells["name"]] = SidecarRow(
                kind=_kind_of_type(cells.get("type", "").upper()),
                unit=cells.get("units", ""),
                description=cells.get("description", ""),
                is_bad=cells.get("status", "").lower() == "bad",
            )
    return rows


def _kind_of_type(bids_type: str) -> str:
    if not bids_type:
        return ""
    for kind in CHANNEL_KINDS.values():
        if bids_type in (kind.name.upper(), *kind.bids_types):
            return kind.name
    return OTHER


def _split_cells(line: str) -> list[str]:
    cells = [cell.strip().strip('"') for cell in line.split("\t")]
    return ["" if cell.lower() == "n/a" else cell for cell in cells]
