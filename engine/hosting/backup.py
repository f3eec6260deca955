"""Back up a workspace to one zip file, and restore it. Recordings that are read in place stay out."""

import os
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from engine.domain.notices import Code, Notice
from engine.hosting import accounts, preferences, settings
from engine.importing import uploads
from engine.store import database, location
from engine.store.records import Recording, new_id, now
from engine.store.workspace import Workspace
from engine.support.errors import InputError, StoreDamagedError
from engine.support.files import atomic_replacement, read_if_present, replace_file
from engine.support.scratch import scratch_folder
from engine.support.words import counted, listed

_CONFIGURATION_FILES = (accounts.FILE_NAME, settings.FILE_NAME)
_FOLDERS = ("uploads", "demo", "downloads", preferences.FOLDER_NAME)
_COMPRESSION_LEVEL = 1  # the quickest
# A damaged header can claim encryption or an unknown compression, which zipfile reports as RuntimeError.
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeDecodeError)
_FORCE = "Check --workspace, choose another name, or add --force to replace it all the same."

_LogEntry = tuple[str, str, str]
"""This is an entry's time, user and action. Its subject is left out, as a deletion rewrites that."""


class _NotWholeError(InputError):
    """A backup is damaged or cut short."""


def backup(workspace: Workspace, target: Path, *, force: bool = False) -> list[Notice]:
    """Write a backup, read it back, and only then give it its name. Return any warnings.

    Unless forced, it does not replace a backup that holds what the workspace has evidently lost, or one of
    another workspace. The store is locked only while its file is copied, so a server can keep running.
    """
    workspace.actor.require("admin")
    if target.exists() and not _is_backup(target):
        raise InputError(target, "it exists and is not an earlier backup", "Choose another name.")
    store = workspace.store
    if not store.database.is_read_only:
        store.database.sweep()
        uploads.clean_earlier_uploads(workspace)
    with scratch_folder(target.parent, noted_in=workspace.folder) as scratch:
        raw_copy = scratch / "raw.duckdb"
        snapshot = scratch / location.FILE_NAME
        with store.database.locked():
            store.database.copy_to(raw_copy)
            recordings = list(store.cohort.recordings().values())
        _check_and_rewrite(raw_copy, snapshot, store.database.path)
        signal_sizes = _own_signal_files(workspace, recordings)
        if target.exists() and not force:
            _refuse_to_lose_nights(target, recordings, _log_entries(workspace), scratch / "earlier")
            _refuse_to_lose_files(target, workspace.folder, signal_sizes)
        missing = [name for name in signal_sizes if not (workspace.folder / name).is_file()]
        with atomic_replacement(target, within=scratch) as temporary:
            temporary.touch(0o600)
            _write_archive(temporary, workspace.folder, snapshot, sorted(signal_sizes.keys() - missing))
            snapshot.unlink()
            _read_back(temporary, scratch, target)
    store.database.log_action("exported a backup", target.name)
    warnings = []
    if missing:
        text = f"The backup lacks {counted(len(missing), 'file')} that the workspace has lost: "
        warnings.append(Notice(Code.SOURCE_MISSING, f"{text}{listed(missing)}."))
    if store.deletions.unpurged():
        warnings.append(Notice(Code.DELETION_INCOMPLETE, "A deletion is unfinished. Run `somnoscope purge`."))
    return warnings


def _is_backup(path: Path) -> bool:
    with suppress(*_ZIP_ERRORS, IsADirectoryError), zipfile.ZipFile(path) as archive:
        return location.FILE_NAME in archive.namelist()
    return False


def _check_and_rewrite(raw_copy: Path, snapshot: Path, original: Path) -> None:
    """Refuse a damaged store. The rewritten `snapshot` also has nothing left of deleted people."""
    try:
        database.copy_rows(raw_copy, snapshot)
    except StoreDamagedError as error:
        raise StoreDamagedError(original, f"{error.damage}, so no backup was made") from error
    if not database.discard_checking_indexes(raw_copy):
        cause = "the store is damaged, so no backup was made. Only an index is affected, and no work is lost"
        remedy = "Check the disk, run `somnoscope purge` to rebuild the indexes, and back up again."
        raise InputError(original, cause, remedy)


def _own_signal_files(workspace: Workspace, recordings: list[Recording]) -> dict[str, int]:
    """Return the size in bytes that each of the workspace's own signal files should have, by its name."""
    sizes = {}
    for recording in recordings:
        if recording.path and workspace.owns(path := workspace.real_path(recording.path)):
            sizes[path.relative_to(workspace.folder).as_posix()] = recording.size
    return sizes


def _log_entries(workspace: Workspace) -> set[_LogEntry]:
    return {(time, who, action) for time, who, action, _ in workspace.store.database.activity()}


def _night_keys(recordings: list[Recording]) -> set[object]:
    """Return what the real nights are recognised by. Two labs may well use the same names."""
    keys: set[object] = set()
    for recording in recordings:
        if not recording.synthetic:
            hashes = set(filter(None, (recording.content_hash, recording.samples_hash)))
            keys.update(hashes or [(recording.id, recording.grid.count)])
    return keys


def _refuse_to_lose_nights(
    earlier: Path, recordings: list[Recording], log: set[_LogEntry], scratch: Path
) -> None:
    """Refuse to replace a lab's nights with none, with the demo, or with those of another workspace."""
    has_real_nights = not all(recording.synthetic for recording in recordings)
    holds = "only the demo" if recordings else "none"
    try:
        with _reading(earlier) as archive:
            archive.extract(location.FILE_NAME, scratch)
            unpacked = Workspace(scratch)
            saved = list(unpacked.store.cohort.recordings().values())
            saved_log = _log_entries(unpacked)
    except InputError:
        if has_real_nights:
            return  # A good backup may replace a damaged one.
        cause = f"it cannot be read, but may hold nights, and this workspace holds {holds}"
        raise InputError(earlier, cause, _FORCE) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    if recordings:
        saved = [recording for recording in saved if not recording.synthetic]
    if not saved:
        return
    nights = counted(len(saved), "night")
    if not has_real_nights:
        raise InputError(earlier, f"it holds {nights}, and this workspace holds {holds}", _FORCE)
    # Deleting people can leave no night in common, and restoring an older backup shortens the log.
    if _night_keys(saved).isdisjoint(_night_keys(recordings)) and not saved_log < log:
        cause = f"it is the backup of another workspace, and holds {nights} that this one does not"
        raise InputError(earlier, cause, _FORCE)


def _refuse_to_lose_files(earlier: Path, folder: Path, signal_sizes: dict[str, int]) -> None:
    """Refuse to replace the last whole copy of a night's signals, or of the accounts."""
    with zipfile.ZipFile(earlier) as archive:
        saved_sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
    lost = []
    for name, size in signal_sizes.items():
        is_whole = (folder / name).is_file() and (folder / name).stat().st_size >= size
        if not is_whole and saved_sizes.get(name) == size:
            lost.append(name)
    try:
        accounts.Accounts(folder).all()
    except InputError:
        lost.append(accounts.FILE_NAME)
    if lost := [name for name in lost if name in saved_sizes]:
        cause = f"it holds files that are missing or damaged in the workspace ({listed(lost)})"
        remedy = "Unzip them into the workspace, choose another name, or add --force to lose them."
        raise InputError(earlier, cause, remedy)


def _write_archive(path: Path, folder: Path, snapshot: Path, signal_files: list[str]) -> None:
    small_files = [folder / name for name in _CONFIGURATION_FILES]
    with suppress(FileNotFoundError):  # Unlike `glob`, `iterdir` reports a folder that cannot be read.
        files = sorted((folder / preferences.FOLDER_NAME).iterdir())
        small_files += [file for file in files if file.suffix == ".json"]
    with zipfile.ZipFile(path, "w", strict_timestamps=False) as archive:
        archive.write(snapshot, location.FILE_NAME, zipfile.ZIP_DEFLATED, _COMPRESSION_LEVEL)
        for file in small_files:
            content = read_if_present(file)  # in one read, because a running server may be replacing it
            if content is not None:
                archive.writestr(file.relative_to(folder).as_posix(), content)
        for name in signal_files:
            archive.write(folder / name, name)


def _read_back(written: Path, scratch: Path, target: Path) -> None:
    """Check each file of a new backup against its checksum, and read every value of its store."""
    with written.open("rb+") as file:
        os.fsync(file.fileno())
        if hasattr(os, "posix_fadvise"):  # What counts is the disk, and not the system's cache of it.
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    try:
        with _reading(written) as archive:
            if name := archive.testzip():
                raise zipfile.BadZipFile(f"{name} is damaged")
            database.check(Path(archive.extract(location.FILE_NAME, scratch)))
    except _NotWholeError:
        cause = "the new backup did not read back as it was written, so nothing was replaced"
        raise InputError(target, cause, "Check that disk, or back up to another.") from None


@contextmanager
def _reading(source: Path) -> Iterator[zipfile.ZipFile]:
    """Open a backup. Damage to it, or to the store that the block unpacks, is reported under its name."""
    try:
        with zipfile.ZipFile(source) as archive:
            names = archive.namelist()
            if location.FILE_NAME not in names or not all(map(_belongs_in_a_backup, names)):
                raise zipfile.BadZipFile("it holds other files")
            yield archive
    except StoreDamagedError as error:
        cause = f"it is not a whole Somnoscope backup (its store is damaged: {error.damage})"
        raise _NotWholeError(source, cause, "Nothing was changed. Use an earlier backup.") from None
    except _ZIP_ERRORS as error:
        cause = f"it is not a whole Somnoscope backup ({error})"
        raise _NotWholeError(source, cause, "Nothing was changed. Use another backup.") from None


def restore(folder: Path, source: Path, *, replace: bool = False) -> Path | None:
    """Restore a backup into a workspace. Return the folder that holds what it replaced, if there is one."""
    with _new_folder_if_successful(folder), scratch_folder(folder) as scratch:
        # A damaged or newer store is refused before anything is touched.
        with _reading(source) as archive:
            archive.extractall(scratch)
            unpacked = Workspace(scratch).store.database
            database.rewrite(unpacked.path)
            unpacked.renew_revision()

        # The store in place may be the damaged one that is being replaced, so it is locked but not opened.
        with database.lock_of(folder):
            existing = _existing_contents(folder)
            replaced = None
            if existing and replace:
                replaced = _move_aside(folder, existing)
            elif existing and not _is_unused(folder, existing):
                remedy = "Restore into a new one, or add --replace."
                raise InputError(folder, "this workspace is not empty", remedy)
            for name in (*_CONFIGURATION_FILES, *_FOLDERS, location.FILE_NAME, "revision"):
                restored = scratch / name
                if restored.exists():
                    restored.chmod(0o700 if restored.is_dir() else 0o600)
                    replace_file(restored, folder / name)
    Workspace(folder).store.database.log_action("restored a backup", source.name)
    return replaced


@contextmanager
def _new_folder_if_successful(folder: Path) -> Iterator[None]:
    """Make a folder if there is none, and take it away again if the block leaves it empty."""
    is_new = not folder.exists()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        yield
    finally:
        if is_new and not any(folder.iterdir()):
            folder.rmdir()


def _belongs_in_a_backup(name: str) -> bool:
    if name in (location.FILE_NAME, *_CONFIGURATION_FILES):
        return True
    parts = Path(name).parts
    return len(parts) > 1 and parts[0] in _FOLDERS and ".." not in parts


def _existing_contents(folder: Path) -> list[Path]:
    names = (location.FILE_NAME, f"{location.FILE_NAME}.wal", *_CONFIGURATION_FILES, *_FOLDERS)
    return [folder / name for name in names if (folder / name).exists()]


def _is_unused(folder: Path, existing: list[Path]) -> bool:
    has_only_a_store = existing == [folder / location.FILE_NAME]
    return has_only_a_store and Workspace(folder).store.saved.is_store_unused()


def _move_aside(folder: Path, existing: list[Path]) -> Path:
    """Move a workspace's contents into a new, dated subfolder, and return that."""
    timestamp = now()[: len("YYYY-MM-DDThh:mm:ss")].replace(":", "")
    target = folder / f"replaced-{timestamp}"
    if target.exists():
        target = folder / f"replaced-{timestamp}-{new_id()}"
    target.mkdir()
    for path in existing:
        if path.name in _CONFIGURATION_FILES:
            # Copied, because sign-in must not lapse on a running server, even for a moment.
            shutil.copy(path, target / path.name)
        else:
            shutil.move(path, target / path.name)
    return target
