"""What a BIDS channels.tsv says of a recording's signals."""

from dataclasses import dataclass, field
from pathlib import Path

from engine.domain.notices import Code, Notice
from engine.recordings.channel_names import KINDS, OTHER
from engine.recordings.signals.signal_file import SignalFile
from engine.recordings.tables import read_text
from engine.support.errors import InputError

_KIND_OF_TYPE = {kind: kind for kind in KINDS} | {"HEOG": "EOG", "VEOG": "EOG", "EKG": "ECG", "": ""}
_FOLDERS_UP = 4  # eeg, session, subject and the data set's own


@dataclass(frozen=True)
class SidecarRow:
    """One signal's row. What the table does not say is empty."""

    kind: str = ""
    unit: str = ""
    description: str = ""
    is_bad: bool = False


@dataclass(frozen=True)
class Sidecar:
    signals: list[SidecarRow]
    """One for each signal of the recording."""
    name: str = ""
    warnings: list[Notice] = field(default_factory=list)


def read_sidecar(file: SignalFile) -> Sidecar:
    """A table that is absent or unreadable says nothing, and never costs the night."""
    silent = [SidecarRow()] * len(file.signals)
    path = _find(file.path.absolute())
    if path is None:
        return Sidecar(silent)
    try:
        rows = _rows(path)
    except InputError as error:
        return Sidecar(
            silent, path.name, [Notice(Code.FILE_SKIPPED, f"{path.name} was not used: {error.cause}.")]
        )
    except OSError as error:
        return Sidecar(
            silent, path.name, [Notice(Code.FILE_SKIPPED, f"{path.name} was not used: {error.strerror}.")]
        )
    by_folded_name = {name.casefold(): row for name, row in rows.items()}
    found = [rows.get(signal.label) or by_folded_name.get(signal.label.casefold()) for signal in file.signals]
    if not any(found):
        return Sidecar(
            silent,
            path.name,
            [Notice(Code.FILE_SKIPPED, f"{path.name} was not used: it names none of these signals.")],
        )
    return Sidecar([row or SidecarRow() for row in found], path.name)


def _find(recording: Path) -> Path | None:
    """The recording's own table, or else the nearest whose entities are all the recording's too."""
    stem = recording.stem
    for own in (stem.removesuffix("_eeg"), stem):
        if (path := recording.with_name(f"{own}_channels.tsv")).is_file():
            return path
    if not stem.startswith("sub-"):
        return None
    entities = set(stem.split("_"))
    for folder in recording.parents[:_FOLDERS_UP]:
        tables = sorted([*folder.glob("*_channels.tsv"), *folder.glob("channels.tsv")])
        fitting = [path for path in tables if set(path.stem.split("_")[:-1]) <= entities]
        if fitting:
            return max(fitting, key=lambda path: path.stem.count("_"))
        if (folder / "dataset_description.json").is_file():
            break
    return None


def _rows(path: Path) -> dict[str, SidecarRow]:
    first_line, *lines = read_text(path).split("\n")
    headings = [heading.lower() for heading in _cells(first_line)]
    if "name" not in headings:
        raise InputError(path, "it has no column headed 'name'", "Write it as BIDS specifies.")
    rows = {}
    for line in lines:
        row = dict(zip(headings, _cells(line), strict=False))
        if row.get("name"):
            rows[row["name"]] = SidecarRow(
                kind=_KIND_OF_TYPE.get(row.get("type", "").upper(), OTHER),
                unit=row.get("units", ""),
                description=row.get("description", ""),
                is_bad=row.get("status", "").lower() == "bad",
            )
    return rows


def _cells(line: str) -> list[str]:
    cells = [cell.strip().strip('"') for cell in line.split("\t")]
    return ["" if cell.lower() == "n/a" else cell for cell in cells]
