"""Delete from a workspace that has a job queue, whose files can name nights and whose jobs need features."""

from collections.abc import Sequence

from engine.domain.feature_settings import Preprocessing
from engine.domain.notices import Notice
from engine.importing.deletion import delete_unpurged, purge
from engine.jobs.kinds.analyses import RunStudy
from engine.jobs.queue import Queue
from engine.store.records import Recording
from engine.store.results import SavedResult
from engine.store.workspace import Workspace


def delete_nights(workspace: Workspace, recordings: Sequence[Recording]) -> list[Notice]:
    """Delete recordings and the files of ended jobs, and return warnings about what could not be erased."""
    workspace.actor.require("admin")
    return delete_unpurged(workspace, recordings) + finish_deletions(workspace)


def finish_deletions(workspace: Workspace) -> list[Notice]:
    """Purge all that remains of deleted nights, and return warnings about what could not be erased."""
    workspace.actor.require("admin")
    queue = Queue(workspace.folder)
    queue.forget_finished()
    return purge(workspace, workspace.store.deletions.unpurged(), queue.busy_uploads())


def delete_result(workspace: Workspace, result: SavedResult) -> None:
    """Delete a saved result, with the features that neither another result nor an active job needs."""
    workspace.store.saved.delete(result, in_use=_preprocessing_in_use(workspace))


def free_unused_features(workspace: Workspace) -> int:
    """Delete the features of any preprocessing that no result or active job has, and count their blocks."""
    return workspace.store.saved.free_unused_features(in_use=_preprocessing_in_use(workspace))


def _preprocessing_in_use(workspace: Workspace) -> list[Preprocessing] | None:
    """Return the preprocessing of the active jobs, or None if one is a study, which may try any."""
    in_use = []
    for job in Queue(workspace.folder).active():
        if isinstance(job.request, RunStudy):
            return None
        if recipe := getattr(job.request, "recipe", None):
            in_use.append(recipe.preprocessing)
    return in_use
