"""Find a night's signal file, and check whether it still holds that night."""

from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from engine.recordings.signals.formats import open_signals
from engine.recordings.signals.signal_file import SignalFile
from engine.store.records import Recording
from engine.store.workspace import Workspace
from engine.support.errors import InputError


def source_path(workspace: Workspace, recording: Recording) -> Path:
    """Return where a night's signals were imported from. Raise an InputError if it has none."""
    if recording.path is None:
        raise InputError(recording.id, "this night has hypnograms but no signals", "Import its recording.")
    return workspace.real_path(recording.path)


@lru_cache(maxsize=8192)
def _cached_hash(path: Path, stamp: tuple[int, ...], *, whole: bool) -> str:
    file = open_signals(path)
    return file.content_hash() if whole else file.samples_hash()


def hash_signal_file(path: Path, *, whole: bool = False) -> str:
    """Return the hash of a file's samples, or of its `whole` content. It is cached until the file changes."""
    status = path.stat()
    stamp = (status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino)
    return _cached_hash(path, stamp, whole=whole)


def is_unmodified(recording: Recording, path: Path) -> bool:
    """Return whether the file has the size and the modification time that it had at the night's import."""
    status = path.stat()
    return (status.st_size, status.st_mtime_ns) == (recording.size, recording.modified_ns)


def has_samples_of(path: Path, recording: Recording) -> bool:
    """Return whether a file holds this night. One from store format 1 is known by its whole content."""
    if recording.samples_hash:
        return hash_signal_file(path) == recording.samples_hash
    if path.stat().st_size != recording.size:
        return False
    return hash_signal_file(path, whole=True) == recording.content_hash


def source_problem(recording: Recording, path: Path) -> InputError | None:
    """Return why a night cannot be read from this file, or None. A touched or annotated copy passes."""
    if not path.is_file():
        cause = f"the source of {recording.id} has moved or is gone"
        return InputError(path, cause, "Import it from its new place.")
    try:
        if is_unmodified(recording, path) or has_samples_of(path, recording):
            return None
    except (InputError, OSError):
        pass  # what lies there now is not a recording at all
    return InputError(
        path,
        f"the source of {recording.id} has changed since its import",
        "Import the original from where it is now, or import this one again.",
    )


def without_source(workspace: Workspace, recordings: Iterable[Recording]) -> list[str]:
    """Return the ids of the nights whose signals cannot be read at present."""
    unreadable = []
    for recording in recordings:
        if not recording.has_signals or source_problem(recording, source_path(workspace, recording)):
            unreadable.append(recording.id)
    return unreadable


def open_source(recording: Recording, path: Path) -> SignalFile:
    """Open a night's signal file. Raise an InputError if it has moved or holds other samples."""
    if problem := source_problem(recording, path):
        raise problem
    return open_signals(path)
