"""Delete nights from a workspace that has a job queue, whose files and uploads can name them too."""

from collections.abc import Sequence

from engine.domain.notices import Notice
from engine.importing.deletion import delete_recordings
from engine.jobs.queue import Queue
from engine.store.records import Recording
from engine.store.workspace import Workspace


def delete_nights(workspace: Workspace, recordings: Sequence[Recording]) -> list[Notice]:
    """Delete recordings and the files of ended jobs, and return warnings about what could not be erased."""
    queue = Queue(workspace.folder)
    warnings = delete_recordings(workspace, recordings, queue.busy_uploads())
    queue.forget_finished()
    return warnings
