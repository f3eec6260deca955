"""Runs one job in a process of its own: it can be killed, and it yields the processor to the pages.

It starts early to load its libraries, reads a job's id from standard input, and dies when that input closes.
"""

import gc
import logging
import os
import sys
import threading
import time
from contextlib import nullcontext
from pathlib import Path
from typing import BinaryIO

from engine.jobs.queue import ESTIMATED, Job, Queue
from engine.store.workspace import Workspace
from engine.support.errors import InputError, error_message
from engine.support.parallel import SCHEDULER_VARIABLE, cluster

_REPORT_EVERY_SECONDS = 0.3


def run_job(folder: Path, job: Job) -> None:
    from engine.jobs.kinds import KINDS
    from engine.jobs.timing import learning

    queue, reported = Queue(folder), 0.0

    def progress(share: float, message: str) -> None:
        nonlocal reported
        if time.monotonic() - reported > _REPORT_EVERY_SECONDS or share in (0, 1):
            reported = time.monotonic()
            queue.update(job.id, share=share, message=message)

    try:
        workspace = Workspace(folder, actor=job.actor)
        timed = learning(workspace, job.kind, job.arguments) if job.kind in ESTIMATED else nullcontext()
        with timed, cluster(os.environ.get(SCHEDULER_VARIABLE)):
            result = KINDS[job.kind](workspace, progress, **job.arguments)
        queue.update(job.id, state="done", share=1, message="", result=result)
    except Exception as error:
        if not isinstance(error, InputError):
            logging.getLogger(__name__).exception("The job %s failed", job.id)
        queue.update(job.id, state="failed", message=error_message(error))


def _take_standard_input() -> BinaryIO:
    """The pipe from the server, with an empty input left in its place.

    On Windows many a library looks at standard input as it loads, and hangs for as long as another thread
    is reading it. Some load in the middle of a job.
    """
    pipe = os.fdopen(os.dup(0), "rb", buffering=0)
    empty = os.open(os.devnull, os.O_RDONLY)
    os.dup2(empty, 0)
    os.close(empty)
    return pipe


def _die_with_the_server(pipe: BinaryIO) -> None:
    pipe.read(1)
    os._exit(1)


def main() -> None:
    pipe = _take_standard_input()
    gc.disable()  # loading libraries leaves little garbage, and looking for it takes an eighth of the time
    import engine.jobs.kinds  # noqa: F401

    gc.enable()
    folder, job_id = Path(sys.argv[1]), pipe.readline().decode().strip()
    threading.Thread(target=_die_with_the_server, args=(pipe,), daemon=True).start()
    if job := Queue(folder).get(job_id):
        run_job(folder, job)


if __name__ == "__main__":
    main()
