"""Manage uploaded files. After the import only their signals are kept, without the patient's identity."""

import shutil
import time
from collections.abc import Collection, Iterable
from pathlib import Path

from engine.cohort.sources import hash_signal_file
from engine.recordings.hypnograms.codes import code_key, parse_stage_codes
from engine.recordings.hypnograms.vocabulary import without_free_text
from engine.recordings.signals.edf import blank_identity, is_edf
from engine.recordings.signals.formats import open_signals
from engine.recordings.signals.mne_formats import SUFFIXES, MneFile
from engine.recordings.signals.signal_file import SignalFile
from engine.store.cohort import NightChange
from engine.store.records import new_id
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.files import safe_name, write_atomically

_ABANDONED_SECONDS = 24 * 3600
_EDF_HEADER_BYTES = 256


def save_uploads(workspace: Workspace, files: Iterable[tuple[str, bytes | memoryview]]) -> Path:
    """Write each name and its content to a new folder, without identities, and return the folder."""
    workspace.actor.require("analyst")
    discard_abandoned(workspace)
    folder = workspace.uploads / new_id()
    folder.mkdir(parents=True)
    for name, content in files:
        path = folder / safe_name(name)
        if path.exists():
            shutil.rmtree(folder)
            raise InputError(name, "two of the uploaded files have this name", "Upload them separately.")
        write_atomically(path, content)
        if len(content) >= _EDF_HEADER_BYTES and is_edf(path):
            blank_identity(path)
    for path in [path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES]:
        _convert_to_fif(path)
    return folder


def _convert_to_fif(path: Path) -> None:
    """Replace a format that has several files, or names in its header, by one anonymous FIF file."""
    try:
        file = MneFile(path)
    except InputError:
        return  # Planning the import reports the error.
    anonymous = path.with_name(f".{new_id()}_raw.fif")
    file.save_without_identity(anonymous)
    for part in {path, *file.parts(), path.with_suffix(".vmrk")}:
        part.unlink(missing_ok=True)
    anonymous.replace(path.with_suffix(".fif"))


def is_upload(workspace: Workspace, path: Path) -> bool:
    return path.resolve().is_relative_to(workspace.uploads)


def remove_free_text(file: SignalFile, stage_codes: str | None) -> None:
    """Erase all annotations of an upload but stages and lights, as any other may name the patient."""
    codes = parse_stage_codes(stage_codes)
    file.reword_annotations(lambda label: label if code_key(label) in codes else without_free_text(label))


def clean_earlier_uploads(workspace: Workspace) -> None:
    """Erase the free text of uploads that were imported in store format 1, which kept it."""
    cohort = workspace.store.cohort
    for recording in list(cohort.recordings().values()):
        if not recording.path or recording.samples_hash:
            continue
        path = workspace.real_path(recording.path)
        if not is_upload(workspace, path):
            continue
        try:
            file = open_signals(path)
        except InputError:
            continue  # The Cohort page reports the error.
        with workspace.store.database.locked():
            remove_free_text(file, None)
            status = path.stat()
            cleaned = cohort.recording(recording.id).changed(
                samples_hash=hash_signal_file(path), size=status.st_size, modified_ns=status.st_mtime_ns
            )
            cohort.save(
                [NightChange(cleaned)], action="removed an upload's free text", subjects=[recording.id]
            )


def _entries(folder: Path) -> list[Path]:
    """List a folder, if there is one. `glob` would pass over one that cannot be read."""
    try:
        return list(folder.iterdir())
    except (FileNotFoundError, NotADirectoryError):
        return []


def discard_unused(workspace: Workspace, folder: Path) -> None:
    """Delete all in an upload's folder but the signals of stored nights. The rest can name patients."""
    workspace.actor.require("analyst")
    used = {recording.path for recording in workspace.store.cohort.recordings().values()}
    for path in _entries(folder):
        if workspace.stored_path(path) not in used:
            path.unlink(missing_ok=True)
    if folder.is_dir() and not any(folder.iterdir()):
        folder.rmdir()


def discard_all_unused(workspace: Workspace, busy: Collection[str] = ()) -> None:
    """Apply `discard_unused` to every upload's folder whose name is not in `busy`."""
    for folder in _entries(workspace.uploads):
        if folder.name not in busy:
            discard_unused(workspace, folder)


def discard_abandoned(workspace: Workspace, busy: Collection[str] = ()) -> None:
    """Delete the uploads that are more than a day old and were never imported."""
    spared = set(busy)
    for folder in workspace.uploads.glob("*"):
        if time.time() - folder.stat().st_mtime < _ABANDONED_SECONDS:
            spared.add(folder.name)
    discard_all_unused(workspace, spared)
