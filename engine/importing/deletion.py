"""Delete nights so that nothing of them stays in the workspace. Files outside it are never touched."""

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
    """Delete recordings with their files, and return warnings about what could not be erased.

    Uploads that no night uses are deleted too, as nobody can tell whose they are. The folders in
    `busy_uploads` are spared because they are being imported.
    """
    store = workspace.store
    files = set()
    for recording in recordings:
        files.add(recording.path)
        files.update(scoring.head.file for scoring in store.scorings.of(recording.id))
    store.cohort.delete(recordings)
    files -= {recording.path for recording in store.cohort.recordings().values()}
    for path in map(workspace.real_path, filter(None, files)):
        if workspace.owns(path):
            path.unlink(missing_ok=True)

    warnings = []
    if real := [recording for recording in recordings if not recording.synthetic]:
        warnings += _delete_from_replaced(workspace, real)
        uploads.discard_all_unused(workspace, busy_uploads)
    try:
        store.database.erase_deleted()
    except InputError as error:
        warnings.append(Notice(Code.DELETION_INCOMPLETE, str(error)))
    return warnings


def _copies_in(other: Workspace, recordings: Sequence[Recording]) -> list[Recording]:
    """Find the same nights in another workspace: by hash, or by name if either copy has no signals."""
    hashes = set()
    for recording in recordings:
        hashes |= {recording.samples_hash, recording.content_hash}
    hashes.discard(None)
    has_signals = {recording.id: recording.has_signals for recording in recordings}
    copies = []
    for candidate in other.store.cohort.recordings().values():
        has_same_hash = candidate.samples_hash in hashes or candidate.content_hash in hashes
        has_same_name = candidate.id in has_signals
        if has_same_hash or (has_same_name and not (candidate.has_signals and has_signals[candidate.id])):
            copies.append(candidate)
    return copies


def _delete_from_replaced(workspace: Workspace, recordings: Sequence[Recording]) -> list[Notice]:
    """Delete the nights from the folders in which restoring a backup keeps the workspace's old contents."""
    warnings = []
    for store_path in sorted(workspace.folder.glob(f"replaced-*/{FILE_NAME}")):
        folder = store_path.parent
        try:
            replaced = Workspace(folder, actor=workspace.actor)
            warnings += delete_recordings(replaced, _copies_in(replaced, recordings))
            uploads.discard_all_unused(replaced)
        except Exception as error:  # It may have been replaced because it was damaged.
            text = (
                f"{folder} may still hold the deleted nights, so remove that folder. {error_message(error)}"
            )
            warnings.append(Notice(Code.DELETION_INCOMPLETE, text))
    return warnings


def delete_person(workspace: Workspace, person: str) -> list[Notice]:
    return delete_recordings(workspace, workspace.store.cohort.nights_of(person))
