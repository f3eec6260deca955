"""Run one job in a process of its own, which can be killed and which yields the processor to the pages.

The process starts early to load its libraries, reads a job's id from standard input, and exits when that
input closes.
"""

import gc
import logging
import os
import sys
import threading
import time
from pathlib import Path
from typing import BinaryIO

from engine.jobs.queue import Job, Queue
from engine.jobs.timing import recording_duration
from engine.store.workspace import Workspace
from engine.support.errors import InputError, error_message
from engine.support.parallel import SCHEDULER_VARIABLE, cluster

_REPORT_EVERY_SECONDS = 0.3


def run_job(folder: Path, job: Job) -> None:
    """Run a job, and write its progress and its result or failure to its file."""
    queue = Queue(folder)
    last_report = 0.0

    def progress(share: float, message: str) -> None:
        nonlocal last_report
        if time.monotonic() - last_report > _REPORT_EVERY_SECONDS or share in (0, 1):
            last_report = time.monotonic()
            queue.update(job.id, share=share, message=message)

    try:
        workspace = Workspace(folder, actor=job.actor)
        with recording_duration(workspace, job.request), cluster(os.environ.get(SCHEDULER_VARIABLE)):
            result = job.request.run(workspace, progress)
        queue.finish(job.id, result)
    except Exception as error:
        if not isinstance(error, InputError):
            logging.getLogger(__name__).exception("The job %s failed", job.id)
        queue.fail(job.id, error_message(error, on_page=True))


def _load_libraries() -> None:
    """Import what jobs need while the process waits, so that its job starts at once."""
    gc.disable()  # importing leaves little garbage, and looking for it takes an eighth of the time
    import engine.evaluation.studies
    import engine.importing.builtin_cohorts
    import engine.scoring.scorer  # noqa: F401

    gc.enable()


def _take_standard_input() -> BinaryIO:
    """Return the pipe from the server, and leave an empty standard input in its place.

    On Windows many libraries look at standard input as they load, and hang for as long as another thread
    is reading it. Some of them load in the middle of a job.
    """
    pipe = os.fdopen(os.dup(0), "rb", buffering=0)
    empty = os.open(os.devnull, os.O_RDONLY)
    os.dup2(empty, 0)
    os.close(empty)
    return pipe


def _exit_when_closed(pipe: BinaryIO) -> None:
    pipe.read(1)
    os._exit(1)


def main() -> None:
    folder = Path(sys.argv[1])
    pipe = _take_standard_input()
    _load_libraries()
    job_id = pipe.readline().decode().strip()
    threading.Thread(target=_exit_when_closed, args=(pipe,), daemon=True).start()
    if job := Queue(folder).get(job_id):
        run_job(folder, job)


if __name__ == "__main__":
    main()
