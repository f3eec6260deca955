"""Back up a workspace to one zip file, and restore it. Recordings that are read in place stay out."""

import shutil
import zipfile
import zlib
from pathlib import Path

from engine.hosting import accounts, preferences, settings
from engine.importing import uploads
from engine.store import database, location
from engine.store.records import new_id, now
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.files import atomic_replacement, read_if_present, replace_file
from engine.support.scratch import scratch_folder

_CONFIGURATION_FILES = (accounts.FILE_NAME, settings.FILE_NAME)
_FOLDERS = ("uploads", "demo", "downloads", preferences.FOLDER_NAME)
_COMPRESSION_LEVEL = 1  # the quickest


def backup(workspace: Workspace, target: Path) -> None:
    """Write a backup. The store is locked only while its file is copied, so a server can keep running."""
    workspace.actor.require("admin")
    if target.exists() and not _is_backup(target):
        raise InputError(target, "it exists and is not an earlier backup", "Choose another name.")
    store = workspace.store
    if not store.database.is_read_only:
        store.database.sweep()
        uploads.clean_earlier_uploads(workspace)
    with scratch_folder(target.parent, noted_in=workspace.folder) as scratch:
        snapshot = scratch / location.FILE_NAME
        with store.database.locked():
            store.database.copy_to(snapshot)
            recordings = store.cohort.recordings().values()
            sources = {workspace.real_path(recording.path) for recording in recordings if recording.path}
        with atomic_replacement(target, within=scratch) as temporary:
            temporary.touch(0o600)
            _write_archive(temporary, workspace.folder, snapshot, sorted(filter(workspace.owns, sources)))
    store.database.log_action("exported a backup", target.name)


def _is_backup(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return location.FILE_NAME in archive.namelist()


def _write_archive(path: Path, folder: Path, snapshot: Path, signal_files: list[Path]) -> None:
    small_files = [folder / name for name in _CONFIGURATION_FILES]
    small_files += sorted(folder.glob(f"{preferences.FOLDER_NAME}/*.json"))
    with zipfile.ZipFile(path, "w", strict_timestamps=False) as archive:
        archive.write(snapshot, location.FILE_NAME, zipfile.ZIP_DEFLATED, _COMPRESSION_LEVEL)
        for file in small_files:
            content = read_if_present(file)  # in one read, because a running server may be replacing it
            if content is not None:
                archive.writestr(file.relative_to(folder).as_posix(), content)
        for file in filter(Path.is_file, signal_files):
            archive.write(file, file.relative_to(folder))


def restore(folder: Path, source: Path, *, replace: bool = False) -> Path | None:
    """Restore a backup into a workspace. Return the folder that holds what it replaced, if there is one."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with scratch_folder(folder) as scratch:
        _unpack(source, scratch)
        # Opening the store refuses a damaged or newer one before anything is touched.
        Workspace(scratch).store.database.renew_revision()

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


def _unpack(source: Path, target: Path) -> None:
    try:
        with zipfile.ZipFile(source) as archive:
            names = archive.namelist()
            if location.FILE_NAME not in names or not all(map(_belongs_in_a_backup, names)):
                raise zipfile.BadZipFile("it holds other files")
            archive.extractall(target)
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        cause = f"it is not a whole Somnoscope backup ({error})"
        raise InputError(source, cause, "Use another backup.") from None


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
