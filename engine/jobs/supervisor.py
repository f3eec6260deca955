"""Works through the queue, in two lanes, for as long as the server runs."""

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
from engine.jobs.lanes import next_in_main_lane, next_in_side_lane
from engine.jobs.queue import Job, Queue
from engine.store.workspace import Workspace
from engine.support.files import sweep_partial_files

MOST_ATTEMPTS = 3
_POLL_SECONDS = 0.1
# Both yield to the pages, and a long job yields to a short one.
_MAIN_NICENESS, _SIDE_NICENESS = 19, 10


class _Lane:
    """Runs one job at a time, each in a process of its own."""

    def __init__(self, folder: Path, queue: Queue, niceness: int) -> None:
        self._folder, self._queue, self._niceness = folder, queue, niceness
        self._process: subprocess.Popen[bytes] | None = None
        self.job: Job | None = None

    def prepare(self) -> subprocess.Popen[bytes]:
        """Has a process load its libraries, unless one has."""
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
        started = self._queue.update(
            job.id, state="running", started=time.time(), attempts=job.attempts + 1, share=0, message=message
        )
        if started and started.is_active:
            self.job = started
            with suppress(OSError):  # `watch` reports a process that has died
                pipe.write(f"{job.id}\n".encode())

    def watch(self, stopping: threading.Event) -> None:
        """Frees the lane once its job has ended or been cancelled."""
        if self.job is None or self._process is None:
            return
        current = self._queue.get(self.job.id)
        if current is None or not current.is_active:
            self.close()
        # Ctrl-C reaches the job a moment before the server stops, and then the job should resume.
        elif self._process.poll() is not None and not stopping.wait(1):
            message = _stopped("stopped unexpectedly, perhaps for lack of memory")
            self._queue.update(current.id, state="failed", message=message)
            self.close()

    def close(self) -> None:
        if self._process:
            with self._process:
                self._process.kill()
        self._process, self.job = None, None


class Supervisor(threading.Thread):
    def __init__(self, folder: Path) -> None:
        super().__init__(name="job supervisor", daemon=True)
        self._folder, self._queue, self.stopping = folder, Queue(folder), threading.Event()
        self._ended: set[str] = set()

    def run(self) -> None:
        lock = FileLock(self._queue.folder / "supervisor.lock")
        while not self.stopping.is_set():
            try:
                with lock.acquire(timeout=0.5):  # a second server on this workspace waits its turn
                    self._work()
            except Timeout:
                continue
            except Exception:
                logging.getLogger(__name__).exception("The job queue stumbled, and will try again")
                self.stopping.wait(2)

    def _work(self) -> None:
        """One thread fills both lanes, so two jobs that must not meet never start at the same moment."""
        with (
            closing(_Lane(self._folder, self._queue, _MAIN_NICENESS)) as main,
            closing(_Lane(self._folder, self._queue, _SIDE_NICENESS)) as side,
        ):
            while not self.stopping.is_set():
                main.prepare()  # the side lane's process is started only when it has a job
                if main.job is None and (job := next_in_main_lane(self._waiting(side), side.job)):
                    main.start(job)
                if main.job and not side.job and (job := next_in_side_lane(self._waiting(main), main.job)):
                    side.start(job)
                self.stopping.wait(_POLL_SECONDS)
                main.watch(self.stopping)
                side.watch(self.stopping)

    def _waiting(self, other: _Lane) -> list[Job]:
        """Oldest first. One marked as running was interrupted, as only the lock's holder runs any."""
        present = self._queue.ids()
        # This runs many times a second and a plan can be large, so it reads only the jobs that may wait.
        self._ended &= present
        unread = present - self._ended - {other.job.id if other.job else ""}
        waiting = []
        for job in filter(None, map(self._queue.get, unread)):
            if not job.is_active:
                self._ended.add(job.id)
            elif job.attempts < MOST_ATTEMPTS:
                waiting.append(job)
            else:
                message = _stopped(f"was interrupted {job.attempts} times")
                self._queue.update(job.id, state="failed", message=message)
        return sorted(waiting, key=lambda job: job.submitted)


def _stopped(how: str) -> str:
    return f"This job {how}. Finished parts are kept; start it again to go on."


def _prepare_the_pages() -> None:
    from engine.screening.feature_tables import precompile_kernels

    precompile_kernels()


@contextmanager
def supervising(folder: Path) -> Iterator[None]:
    """On the very first start of an empty workspace, the demo is queued."""
    workspace, queue = Workspace(folder), Queue(folder)
    sweep_partial_files(workspace.folder)
    workspace.store.database.sweep()
    uploads.discard_abandoned(workspace, queue.busy_uploads())
    uploads.clean_earlier_uploads(workspace)
    if not (started_before := queue.folder / "started-before").exists():
        if not workspace.store.cohort.recordings():
            queue.submit(workspace, "demo-start", "Making a preview of the demo", {})
            queue.submit(workspace, "demo", "Making the demo cohort", {})
            threading.Thread(target=_prepare_the_pages, daemon=True).start()
        started_before.touch()
    supervisor = Supervisor(workspace.folder)
    supervisor.start()
    try:
        yield
    finally:
        supervisor.stopping.set()
        supervisor.join(5)
