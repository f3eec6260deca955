"""Delete nights so that nothing of them stays in the workspace. Files outside it are never touched.

Deleting takes them out of the tables. Purging then removes what remains of them on the disk, which needs
free space, and so can be left unfinished and done again.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from engine.domain.notices import Code, Notice
from engine.importing import uploads
from engine.store.deletions import DeletedNight
from engine.store.location import FILE_NAME
from engine.store.records import Recording
from engine.store.workspace import Workspace
from engine.support.errors import InputError, error_message


def delete_recordings(workspace: Workspace, recordings: Sequence[Recording]) -> list[Notice]:
    """Delete and purge nights, and return warnings about what could not be erased."""
    warnings = delete_unpurged(workspace, recordings)
    return warnings + purge(workspace, list(map(DeletedNight.of, recordings)))


def delete_person(workspace: Workspace, person: str) -> list[Notice]:
    return delete_recordings(workspace, workspace.store.cohort.nights_of(person))


def delete_unpurged(workspace: Workspace, recordings: Sequence[Recording]) -> list[Notice]:
    """Delete nights' rows and their files in the workspace, and return warnings about files that stay."""
    store = workspace.store
    files = set()
    for recording in recordings:
        files.add(recording.path)
        files.update(scoring.head.file for scoring in store.scorings.of(recording.id))
    store.cohort.delete(recordings)
    files -= {recording.path for recording in store.cohort.recordings().values()}
    warnings: list[Notice] = []
    for path in map(workspace.real_path, filter(None, files)):
        if workspace.owns(path):
            with _warning_on_failure(warnings, "A deleted night's file remains."):
                path.unlink(missing_ok=True)
    return warnings


def purge(
    workspace: Workspace, nights: Sequence[DeletedNight], busy_uploads: Collection[str] = ()
) -> list[Notice]:
    """Erase what remains of deleted nights. Unless it returns no warning, they stay marked as unpurged.

    Uploads that no night uses are deleted too, as nobody can tell whose they are. The folders in
    `busy_uploads` are spared because they are being imported.
    """
    store = workspace.store
    warnings: list[Notice] = []
    if real := [night for night in nights if not night.synthetic]:
        with _warning_on_failure(warnings, "An upload may remain."):
            uploads.discard_all_unused(workspace, busy_uploads)
        imported_again = store.cohort.recordings()
        still_deleted = [night for night in real if night.recording not in imported_again]
        for folder in filter(Path.is_dir, sorted(workspace.folder.glob("replaced-*"))):
            with _warning_on_failure(warnings, f"{folder} may still hold deleted nights, so remove it."):
                warnings += _delete_from_replaced(workspace, folder, still_deleted)
    with _warning_on_failure(warnings, "Deleted data remains in the store's file."):
        if any(night.recording is None for night in nights):
            store.deletions.redact_earlier_results()
        store.database.erase_deleted()
        if not warnings:
            store.deletions.mark_purged(nights)
    return warnings


@contextmanager
def _warning_on_failure(warnings: list[Notice], consequence: str) -> Iterator[None]:
    """Add a warning if the block fails for any reason, so that the other steps are still done."""
    try:
        yield
    except Exception as error:
        warnings.append(
            Notice(Code.DELETION_INCOMPLETE, f"{consequence} {error_message(error, on_page=True)}")
        )


def _delete_from_replaced(workspace: Workspace, folder: Path, nights: Sequence[DeletedNight]) -> list[Notice]:
    """Delete the nights from a folder in which restoring a backup keeps the workspace's old contents."""
    if not (folder / FILE_NAME).is_file():
        if (folder / workspace.uploads.name).exists():
            raise InputError(folder, "it has uploads, but no store that says whose they are", "")
        return []
    replaced = Workspace(folder, actor=workspace.actor)
    copies = []
    for candidate in replaced.store.cohort.recordings().values():
        if any(map(DeletedNight.of(candidate).is_same_night, nights)):
            copies.append(candidate)
    warnings = delete_unpurged(replaced, copies)
    uploads.discard_all_unused(replaced)
    return warnings + purge(replaced, replaced.store.deletions.unpurged())
