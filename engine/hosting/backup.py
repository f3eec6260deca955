"""A workspace in one zip file. Recordings that are read in place are not in it."""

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

_FILES = (accounts.FILE_NAME, settings.FILE_NAME)
_FOLDERS = ("uploads", "demo", "downloads", preferences.FOLDER_NAME)


def backup(workspace: Workspace, target: Path) -> None:
    """The store is locked only while its file is copied, so a server can go on."""
    workspace.actor.require("admin")
    if target.exists() and not (zipfile.is_zipfile(target) and location.FILE_NAME in _names(target)):
        raise InputError(target, "it exists and is not an earlier backup", "Choose another name.")
    store = workspace.store
    if not store.database.is_read_only:
        store.database.sweep()
        uploads.clean_earlier_uploads(workspace)
    with scratch_folder(target.parent, noted_in=workspace.folder) as scratch:
        snapshot = scratch / location.FILE_NAME
        with store.database.locked():
            store.database.copy_to(snapshot)
            nights = store.cohort.recordings().values()
            sources = {workspace.real_path(night.path) for night in nights if night.path}
        with atomic_replacement(target, within=scratch) as temporary:
            temporary.touch(0o600)
            _write_archive(temporary, workspace, snapshot, sorted(filter(workspace.owns, sources)))
    store.database.log_action("exported a backup", target.name)


def _write_archive(path: Path, workspace: Workspace, snapshot: Path, recordings: list[Path]) -> None:
    folder = workspace.folder
    small = [*(folder / name for name in _FILES), *sorted(folder.glob(f"{preferences.FOLDER_NAME}/*.json"))]
    with zipfile.ZipFile(path, "w", strict_timestamps=False) as archive:
        archive.write(snapshot, location.FILE_NAME, zipfile.ZIP_DEFLATED, 1)
        for file in small:  # a running server may be replacing these
            if (content := read_if_present(file)) is not None:
                archive.writestr(file.relative_to(folder).as_posix(), content)
        for file in filter(Path.is_file, recordings):
            archive.write(file, file.relative_to(folder))


def _names(path: Path) -> list[str]:
    with zipfile.ZipFile(path) as archive:
        return archive.namelist()


def _is_ours(name: str) -> bool:
    parts = Path(name).parts
    return name in (location.FILE_NAME, *_FILES) or (
        len(parts) > 1 and parts[0] in _FOLDERS and ".." not in parts
    )


def restore(folder: Path, source: Path, *, replace: bool = False) -> Path | None:
    """Returns the folder into which whatever was there before has been moved, if anything was."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with scratch_folder(folder) as scratch:
        try:
            with zipfile.ZipFile(source) as archive:
                if location.FILE_NAME not in archive.namelist() or not all(map(_is_ours, archive.namelist())):
                    raise zipfile.BadZipFile("it holds other files")
                archive.extractall(scratch)
        except (zipfile.BadZipFile, zlib.error, EOFError) as error:
            raise InputError(
                source, f"it is not a whole Somnoscope backup ({error})", "Use another."
            ) from None
        # Refuses a damaged or newer store before anything is touched.
        Workspace(scratch).store.database.renew_revision()

        # The store in place may be the damaged one that is being replaced, so it is locked but not opened.
        with database.lock_of(folder):
            present = [
                path
                for name in (location.FILE_NAME, f"{location.FILE_NAME}.wal", *_FILES, *_FOLDERS)
                if (path := folder / name).exists()
            ]
            if present and not replace and not _is_blank(folder, present):
                raise InputError(
                    folder, "this workspace is not empty", "Restore into a new one, or add --replace."
                )
            aside = _new_aside(folder) if present and replace else None
            for path in present if aside else []:
                assert aside is not None
                aside.mkdir(exist_ok=True)
                # Sign-in must not lapse, even for a moment, on a server that is running.
                (shutil.copy if path.name in _FILES else shutil.move)(path, aside / path.name)
            for name in (*_FILES, *_FOLDERS, location.FILE_NAME, "revision"):
                if (restored := scratch / name).exists():
                    restored.chmod(0o700 if restored.is_dir() else 0o600)
                    replace_file(restored, folder / name)
    Workspace(folder).store.database.log_action("restored a backup", source.name)
    return aside


def _new_aside(folder: Path) -> Path:
    name = f"replaced-{now()[:19].replace(':', '')}"
    return folder / (f"{name}-{new_id()}" if (folder / name).exists() else name)


def _is_blank(folder: Path, present: list[Path]) -> bool:
    return [path.name for path in present] == [location.FILE_NAME] and Workspace(
        folder
    ).store.saved.is_store_unused()
