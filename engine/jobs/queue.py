"""The one queue for long work: a small file a job, so that watching progress never waits for the store."""

import time
from pathlib import Path
from typing import Any, Literal, get_args

from filelock import FileLock
from pydantic import BaseModel, Field, ValidationError

from engine.cohort.freshness import cohort_fingerprint, is_out_of_date
from engine.domain.access import Actor
from engine.domain.recipe import Attribute, CohortFilter
from engine.store.records import new_id
from engine.store.workspace import Workspace
from engine.support.errors import InputError, is_disk_full
from engine.support.files import read_with_retry, remove, write_atomically
from engine.support.hashing import stable_hash

State = Literal["queued", "running", "done", "failed", "cancelled"]
_KEPT_FINISHED = 40
_RESERVE_BYTES = 1 << 20
_REPEATABLE = ("evaluate", "select", "study")
ESTIMATED = (*_REPEATABLE, "train", "extract")


class Job(BaseModel):
    id: str = Field(default_factory=new_id)
    kind: str
    title: str
    arguments: dict[str, Any]
    actor: Actor
    key: str
    state: State = "queued"
    submitted: float = Field(default_factory=time.time)
    expected_seconds: float | None = None
    started: float = 0
    attempts: int = 0
    share: float = 0
    message: str = ""
    result: dict[str, Any] = Field(default_factory=dict)

    @property
    def is_active(self) -> bool:
        return self.state in ("queued", "running")

    def seconds_left(self) -> float | None:
        elapsed = time.time() - self.started
        return (
            elapsed * (1 - self.share) / self.share
            if self.state == "running" and self.share > 0.03 and elapsed > 2
            else None
        )


class Queue:
    def __init__(self, workspace_folder: Path) -> None:
        self.folder = workspace_folder / "jobs"
        self.folder.mkdir(parents=True, exist_ok=True)
        self._lock = FileLock(self.folder / "queue.lock")
        self._reserve = self.folder / "reserve"

    def get(self, job_id: str) -> Job | None:
        try:
            return (
                Job.model_validate_json(read_with_retry(self.folder / f"{job_id}.json"))
                if job_id.isalnum()
                else None
            )
        except (FileNotFoundError, ValidationError):
            return None

    def ids(self) -> set[str]:
        return {path.stem for path in self.folder.glob("*.json")}

    def all(self) -> list[Job]:
        """Oldest first."""
        return sorted(filter(None, map(self.get, self.ids())), key=lambda job: job.submitted)

    def submit(self, workspace: Workspace, kind: str, title: str, arguments: dict[str, Any]) -> Job:
        """The same request runs once: a twin that is active, or done on the same data, is returned."""
        workspace.actor.require("analyst")
        key = stable_hash(kind, arguments, _fingerprint_of_all(workspace) if kind in _REPEATABLE else None)
        expected = _expected_seconds(workspace, kind, arguments)
        with self._lock:
            jobs = self.all()
            for job in jobs:
                if job.key == key and (job.is_active or _has_result(workspace, job)):
                    return job
            for old in [job for job in jobs if not job.is_active][:-_KEPT_FINISHED]:
                remove(self.folder / f"{old.id}.json")
            if not self._reserve.exists():
                write_atomically(self._reserve, bytes(_RESERVE_BYTES))
            job = Job(kind=kind, title=title, arguments=arguments, actor=workspace.actor, key=key)
            job.expected_seconds = expected
            return self._write(job)

    def _write(self, job: Job) -> Job:
        path, content = self.folder / f"{job.id}.json", job.model_dump_json().encode()
        try:
            write_atomically(path, content)
        except OSError as error:
            if not is_disk_full(error) or job.is_active:
                raise
            remove(self._reserve)  # kept so that a job can still say that the disk is full
            write_atomically(path, content)
        return job

    def update(self, job_id: str, **changes: Any) -> Job | None:
        """A job that has ended stays as it ended."""
        with self._lock:
            job = self.get(job_id)
            return self._write(job.model_copy(update=changes)) if job and job.is_active else job

    def cancel(self, actor: Actor, job: Job) -> None:
        actor.require("analyst")
        self.update(job.id, state="cancelled", message=f"Cancelled by {actor.name}. Finished parts are kept.")

    def busy_uploads(self) -> set[str]:
        """The upload folders that jobs still need."""
        return {
            job.arguments["upload"] for job in self.all() if job.is_active and job.arguments.get("upload")
        }

    def forget_finished(self) -> None:
        """Their messages can name people who have been deleted."""
        with self._lock:
            for job in self.all():
                if not job.is_active:
                    remove(self.folder / f"{job.id}.json")


def _expected_seconds(workspace: Workspace, kind: str, arguments: dict[str, Any]) -> float | None:
    """A recipe over a limit is refused here, and not when its turn has come."""
    if kind not in ESTIMATED:
        return None
    # The server's start queues the demo, and must not wait for the libraries behind these.
    from engine.evaluation.limits import LimitError
    from engine.jobs.timing import expected_seconds

    try:
        return expected_seconds(workspace, kind, arguments)
    except LimitError:
        raise
    except InputError:  # an import ahead of it may yet bring its nights
        return None


def _fingerprint_of_all(workspace: Workspace) -> tuple[str, ...]:
    cohorts = (CohortFilter(source="real"), CohortFilter(source="demo"))
    return tuple(cohort_fingerprint(workspace, cohort, get_args(Attribute)) for cohort in cohorts)


def _has_result(workspace: Workspace, job: Job) -> bool:
    if job.state != "done" or job.kind not in _REPEATABLE:
        return False
    heads = [head for head in workspace.store.saved.all() if head.id == job.result.get("id")]
    return bool(heads) and not is_out_of_date(workspace, heads[0])
