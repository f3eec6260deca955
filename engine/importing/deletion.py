"""Deleting nights so that nothing of them stays in the workspace. Files read in place are never touched."""

from collections.abc import Collection, Sequence

from engine.domain.notices import Code, Notice
from engine.importing import uploads
from engine.store.location import FILE_NAME
from engine.store.records import Recording
from engine.store.workspace import Workspace
from engine.support.errors import InputError, error_message


def delete_recordings(
    workspace: Workspace, recordings: Sequence[Recording], busy_uploads: Collection[str] = ()
) -> list[Notice]:
    """Returns warnings about what could not be erased.

    Uploads that no night uses go too, as nobody can tell whose they are; `busy_uploads` are being imported.
    """
    store = workspace.store
    files = {night.path for night in recordings}
    files |= {scoring.head.file for night in recordings for scoring in store.scorings.of(night.id)}
    store.cohort.delete(recordings)
    files -= {night.path for night in store.cohort.recordings().values()}
    for path in map(workspace.real_path, filter(None, files)):
        if workspace.owns(path):
            path.unlink(missing_ok=True)
    real = [night for night in recordings if not night.synthetic]
    warnings = _delete_from_replaced(workspace, real) if real else []
    if real:
        uploads.discard_all_unused(workspace, busy_uploads)
    try:
        store.database.erase_deleted()
    except InputError as error:
        warnings.append(Notice(Code.DELETION_INCOMPLETE, str(error)))
    return warnings


def _delete_from_replaced(workspace: Workspace, recordings: Sequence[Recording]) -> list[Notice]:
    """Restoring a backup moves the workspace's old contents into a folder within it."""
    hashes = {night.samples_hash for night in recordings} | {night.content_hash for night in recordings}
    hashes.discard(None)
    names = {(night.id, night.has_signals) for night in recordings}
    warnings = []
    for store in sorted(workspace.folder.glob(f"replaced-*/{FILE_NAME}")):
        try:
            earlier = Workspace(store.parent, actor=workspace.actor)
            same = [
                night
                for night in earlier.store.cohort.recordings().values()
                if {night.samples_hash, night.content_hash} & hashes
                or (night.id, False) in names
                or (not night.has_signals and (night.id, True) in names)
            ]
            warnings += delete_recordings(earlier, same)
            uploads.discard_all_unused(earlier)
        except Exception as error:  # it may have been replaced for being damaged
            warnings.append(
                Notice(
                    Code.DELETION_INCOMPLETE,
                    f"{store.parent} may still hold them, so remove that folder. {error_message(error)}",
                )
            )
    return warnings


def delete_person(workspace: Workspace, person: str) -> list[Notice]:
    return delete_recordings(workspace, workspace.store.cohort.nights_of(person))
