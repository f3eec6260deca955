"""Work through the queue, in two lanes, for as long as the server runs."""

import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from engine.importing import uploads
from engine.jobs.kinds.importing import AddDemo, AddDemoPreview
from engine.jobs.lanes import must_give_way, next_in_main_lane, next_in_side_lane
from engine.jobs.queue import Job, Queue
from engine.store.workspace import Workspace
from engine.support.files import sweep_partial_files

MAX_ATTEMPTS = 3
_POLL_SECONDS = 0.1
# Both lanes yield the processor to the pages, and a long job yields it to a short one.
_MAIN_NICENESS = 19
_SIDE_NICENESS = 10
_HOW_TO_CONTINUE = "Finished parts are kept. Start it again to continue."


class _Lane:
    """Run one job at a time, each in a process of its own."""

    def __init__(self, folder: Path, queue: Queue, niceness: int) -> None:
        self._folder = folder
        self._queue = queue
        self._niceness = niceness
        self._process: subprocess.Popen[bytes] | None = None
        self.job: Job | None = None

    def prepare(self) -> subprocess.Popen[bytes]:
        """Return the lane's process. If there is none, start one, which then loads its libraries."""
        if self._process is None:
            self._process = subprocess.Popen(
                [sys.executable, "-m", "engine.jobs.process", str(self._folder)],
                stdin=subprocess.PIPE,
                bufsize=0,
                cwd=Path(__file__).resolve().parents[2],
                creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),
            )
            if hasattr(os, "setpriority"):
                with suppress(OSError):
                    os.setpriority(os.PRIO_PROCESS, self._process.pid, self._niceness)
        return self._process

    def start(self, job: Job) -> None:
        if self._process and self._process.poll() is not None:  # it died while it waited
            self.close()
        pipe = self.prepare().stdin
        assert pipe is not None
        message = "Resuming after an interruption" if job.attempts else "Starting"
        running = self._queue.update(
            job.id, state="running", started=time.time(), attempts=job.attempts + 1, share=0, message=message
        )
        if running and running.is_active:
            self.job = running
            with suppress(OSError):  # `watch` reports a process that has died
                pipe.write(f"{job.id}\n".encode())

    def watch(self, stopping: threading.Event) -> None:
        """Free the lane once its job has ended or been cancelled, or its process has died."""
        if self.job is None or self._process is None:
            return
        current = self._queue.get(self.job.id)
        if current is None or not current.is_active:
            self.close()
        # Ctrl-C reaches the job a moment before the server stops. That job should resume, and not fail.
        elif self._process.poll() is not None and not stopping.wait(1):
            message = f"This job stopped unexpectedly, perhaps for lack of memory. {_HOW_TO_CONTINUE}"
            self._queue.fail(current.id, message)
            self.close()

    def give_way(self) -> None:
        """Stop the lane's job and queue it again. That does not count as one of its attempts."""
        job = self.job
        self.close()
        if job:
            self._queue.update(job.id, state="queued", attempts=job.attempts - 1, share=0, message="")

    def close(self) -> None:
        if self._process:
            with self._process:
                self._process.kill()
        self._process = None
        self.job = None


class Supervisor(threading.Thread):
    """The supervisor is the server's thread that starts and watches the jobs of both lanes."""

    def __init__(self, folder: Path) -> None:
        super().__init__(name="job supervisor", daemon=True)
        self.stopping = threading.Event()
        self._folder = folder
        self._queue = Queue(folder)
        self._ended_ids: set[str] = set()
        self._waiting: dict[str, Job] = {}

    def run(self) -> None:
        lock = FileLock(self._queue.folder / "supervisor.lock")
        while not self.stopping.is_set():
            try:
                with lock.acquire(timeout=0.5):  # a second server on this workspace waits its turn
                    self._fill_lanes()
            except Timeout:
                continue
            except Exception:
                logging.getLogger(__name__).exception("The job supervisor failed, and will try again")
                self.stopping.wait(2)

    def _fill_lanes(self) -> None:
        """Start jobs until told to stop. One thread fills both lanes, so conflicting jobs never race."""
        with (
            closing(_Lane(self._folder, self._queue, _MAIN_NICENESS)) as main,
            closing(_Lane(self._folder, self._queue, _SIDE_NICENESS)) as side,
        ):
            while not self.stopping.is_set():
                main.prepare()  # the side lane's process is started only when it has a job
                if main.job is None:
                    job = next_in_main_lane(self._waiting_jobs(side.job), side.job)
                    if job:
                        main.start(job)
                if main.job and side.job is None:
                    job = next_in_side_lane(self._waiting_jobs(main.job), main.job)
                    if job:
                        side.start(job)
                if main.job and must_give_way(main.job, self._waiting_jobs(main.job, side.job)):
                    main.give_way()
                self.stopping.wait(_POLL_SECONDS)
                main.watch(self.stopping)
                side.watch(self.stopping)

    def _waiting_jobs(self, *running: Job | None) -> list[Job]:
        """Return the active jobs other than those `running`, oldest first.

        Any other job that is marked as running was interrupted, because only the lock's holder runs jobs.
        """
        job_ids = self._queue.ids()
        # This runs many times a second and a plan can be large. So a job that has ended is read only once,
        # and an unchanged one keeps its object, which has already parsed its request.
        self._ended_ids &= job_ids
        job_ids -= self._ended_ids
        job_ids -= {job.id for job in running if job}
        waiting = {}
        for job in filter(None, map(self._queue.get, job_ids)):
            if not job.is_active:
                self._ended_ids.add(job.id)
            elif job.attempts < MAX_ATTEMPTS:
                previous = self._waiting.get(job.id)
                waiting[job.id] = previous if previous == job else job
            else:
                self._queue.fail(job.id, f"This job was interrupted {job.attempts} times. {_HOW_TO_CONTINUE}")
        self._waiting = waiting
        return sorted(waiting.values(), key=lambda job: job.submitted)


def _compile_for_the_pages() -> None:
    from engine.screening.feature_tables import precompile_kernels

    precompile_kernels()


@contextmanager
def supervising(folder: Path) -> Iterator[None]:
    """Clear away leftovers, then run the workspace's jobs. An empty workspace's first start adds the demo."""
    workspace = Workspace(folder)
    queue = Queue(folder)
    sweep_partial_files(workspace.folder)
    workspace.store.database.sweep()
    uploads.discard_abandoned(workspace, queue.busy_uploads())
    uploads.clean_earlier_uploads(workspace)
    started_before = queue.folder / "started-before"
    if not started_before.exists():
        if not workspace.store.cohort.recordings():
            queue.submit(workspace, AddDemoPreview(), "Making a preview of the demo")
            queue.submit(workspace, AddDemo(), "Making the demo cohort")
            threading.Thread(target=_compile_for_the_pages, daemon=True).start()
        started_before.touch()
    supervisor = Supervisor(workspace.folder)
    supervisor.start()
    try:
        yield
    finally:
        supervisor.stopping.set()
        supervisor.join(5)
