"""Uploads wait in a folder of their own. Only their signals are kept, without the patient's identity."""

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


def save_uploads(workspace: Workspace, files: Iterable[tuple[str, bytes | memoryview]]) -> Path:
    """Writes named contents to a new folder, and returns it."""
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
        if len(content) >= 256 and is_edf(path):
            blank_identity(path)
    for path in [path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES]:
        _keep_as_fif(path)
    return folder


def _keep_as_fif(path: Path) -> None:
    """One file without names, in place of a format that has several files or names in its header."""
    try:
        file = MneFile(path)
    except InputError:
        return  # planning the import reports it
    clean = path.with_name(f".{new_id()}_raw.fif")
    file.save_without_identity(clean)
    for part in {path, *file.parts(), path.with_suffix(".vmrk")}:
        part.unlink(missing_ok=True)
    clean.replace(path.with_suffix(".fif"))


def is_upload(workspace: Workspace, path: Path) -> bool:
    return path.resolve().is_relative_to(workspace.uploads)


def remove_free_text(file: SignalFile, stage_codes: str | None) -> None:
    """Of an upload's annotations only stages and lights stay, as any other may name the patient."""
    answers = parse_stage_codes(stage_codes)
    file.reword_annotations(lambda label: label if code_key(label) in answers else without_free_text(label))


def clean_earlier_uploads(workspace: Workspace) -> None:
    """Uploads from the time of store format 1 still have their free text."""
    cohort = workspace.store.cohort
    for night in list(cohort.recordings().values()):
        if not night.path or night.samples_hash or not is_upload(workspace, workspace.real_path(night.path)):
            continue
        path = workspace.real_path(night.path)
        try:
            file = open_signals(path)
        except InputError:
            continue  # the Cohort page reports it
        with workspace.store.database.locked():
            remove_free_text(file, None)
            status = path.stat()
            stamps = {
                "samples_hash": hash_signal_file(path),
                "size": status.st_size,
                "modified_ns": status.st_mtime_ns,
            }
            change = NightChange(cohort.recording(night.id).changed(**stamps))
            cohort.save([change], action="removed an upload's free text", subjects=[night.id])


def discard_unused(workspace: Workspace, folder: Path) -> None:
    """Hypnograms and subject tables can name patients, and what they say is in the store by now."""
    workspace.actor.require("analyst")
    used = {night.path for night in workspace.store.cohort.recordings().values()}
    for path in folder.glob("*"):
        if workspace.stored_path(path) not in used:
            path.unlink(missing_ok=True)
    if folder.is_dir() and not any(folder.iterdir()):
        folder.rmdir()


def discard_all_unused(workspace: Workspace, busy: Collection[str] = ()) -> None:
    for folder in workspace.uploads.glob("*"):
        if folder.name not in busy:
            discard_unused(workspace, folder)


def discard_abandoned(workspace: Workspace, busy: Collection[str] = ()) -> None:
    """What was sent a day ago and never imported."""
    recent = [
        f.name for f in workspace.uploads.glob("*") if time.time() - f.stat().st_mtime < _ABANDONED_SECONDS
    ]
    discard_all_unused(workspace, {*recent, *busy})
