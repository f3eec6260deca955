"""Keep the one queue for long work.

Each job is a small file, so watching progress never waits for the store.
"""

import time
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

from filelock import FileLock
from pydantic import BaseModel, Field, ValidationError

from engine.cohort.freshness import answers_again
from engine.cohort.inputs import uses_demo
from engine.cohort.provenance import workspace_provenance
from engine.domain.access import Actor
from engine.evaluation.limits import LimitError
from engine.jobs.kinds import JOB_KINDS, UnreadableRequest, parse_request
from engine.jobs.request import JobRequest, JobResult, ResultId
from engine.jobs.timing import expected_seconds
from engine.store.records import new_id
from engine.store.workspace import Workspace
from engine.support.errors import InputError, is_disk_full
from engine.support.files import read_with_retry, remove, write_atomically
from engine.support.hashing import stable_hash

JobState = Literal["queued", "running", "done", "failed", "cancelled"]
_MAX_ENDED_JOBS = 40
_RESERVE_BYTES = 1 << 20
# A job's pace says little about the time left until it has come this far and run this long.
_MIN_SHARE_FOR_PACE = 0.03
_MIN_SECONDS_FOR_PACE = 2


class Job(BaseModel):
    """Hold a request in the queue, with its progress and result, as its file holds it.

    The request and the result are parsed only when they are used, because the pages list all jobs every
    second and an import plan can be large.
    """

    id: str = Field(default_factory=new_id)
    kind: str
    title: str
    arguments: dict[str, Any]
    """These are the fields of `request`, as JSON."""
    actor: Actor
    key: str
    """This is a hash of the request, and for an analysis also of the workspace's provenance at submission."""
    state: JobState = "queued"
    submitted: float = Field(default_factory=time.time)
    expected_seconds: float | None = None
    is_on_real_nights: bool = False
    """This says whether it was submitted for real nights that were already stored."""
    started: float = 0
    attempts: int = 0
    share: float = 0
    """This is the fraction of the work that is done."""
    message: str = ""
    result_fields: dict[str, Any] = Field(default_factory=dict, alias="result")

    @classmethod
    def of(cls, request: JobRequest, **fields: Any) -> Self:
        return cls(kind=request.kind, arguments=request.model_dump(mode="json", by_alias=True), **fields)

    @cached_property
    def request(self) -> JobRequest:
        return parse_request(self.kind, self.arguments)

    @property
    def result(self) -> JobResult:
        """Return the result in its kind's type. It is empty unless the job is done."""
        result_type = JOB_KINDS.get(self.kind, UnreadableRequest).result_type
        try:
            return result_type.model_validate(self.result_fields)
        except ValidationError:
            return JobResult()

    @property
    def is_active(self) -> bool:
        return self.state in ("queued", "running")

    def summary(self) -> str:
        """Return what a finished job did, or else the job's latest message."""
        if self.state == "done":
            return self.result.summary()
        return self.message

    def seconds_left(self) -> float | None:
        """Return the time that a running job still needs at its pace so far, or None if that is unknown."""
        elapsed = time.time() - self.started
        if self.state != "running" or self.share <= _MIN_SHARE_FOR_PACE or elapsed <= _MIN_SECONDS_FOR_PACE:
            return None
        return elapsed * (1 - self.share) / self.share


class Queue:
    """A queue holds a workspace's jobs. Any process may read and change them."""

    def __init__(self, workspace_folder: Path) -> None:
        self.folder = workspace_folder / "jobs"
        self.folder.mkdir(parents=True, exist_ok=True)
        self._lock = FileLock(self.folder / "queue.lock")
        self._reserve = self.folder / "reserve"

    def _path(self, job_id: str) -> Path:
        return self.folder / f"{job_id}.json"

    def get(self, job_id: str) -> Job | None:
        if not job_id.isalnum():
            return None
        try:
            return Job.model_validate_json(read_with_retry(self._path(job_id)))
        except (FileNotFoundError, ValidationError):
            return None

    def ids(self) -> set[str]:
        return {path.stem for path in self.folder.glob("*.json")}

    def all(self) -> list[Job]:
        """Return every job, oldest first."""
        return sorted(filter(None, map(self.get, self.ids())), key=lambda job: job.submitted)

    def active(self) -> list[Job]:
        """Return the jobs that are queued or running, oldest first."""
        return [job for job in self.all() if job.is_active]

    def submit(self, workspace: Workspace, request: JobRequest, title: str = "") -> Job:
        """Queue a request, or return its duplicate if one is active or has a result that is still current."""
        workspace.actor.require("analyst")
        new_job = Job.of(
            request,
            title=title,
            actor=workspace.actor,
            key=_key_of(workspace, request),
            expected_seconds=_check_and_estimate(workspace, request),
            is_on_real_nights=_is_on_real_nights(workspace, request),
        )
        with self._lock:
            jobs = self.all()
            for job in jobs:
                if _is_duplicate(workspace, job, new_job):
                    return job
            ended = [job for job in jobs if not job.is_active]
            for job in ended[:-_MAX_ENDED_JOBS]:
                remove(self._path(job.id))
            if not self._reserve.exists():
                write_atomically(self._reserve, bytes(_RESERVE_BYTES))
            new_job.submitted = time.time()  # under the lock, so that jobs appear in this order
            return self._write(new_job)

    def _write(self, job: Job) -> Job:
        content = job.model_dump_json(by_alias=True).encode()
        try:
            write_atomically(self._path(job.id), content)
        except OSError as error:
            if not is_disk_full(error) or job.is_active:
                raise
            remove(self._reserve)  # frees the space that a job needs to report a full disk
            write_atomically(self._path(job.id), content)
        return job

    def update(self, job_id: str, **changes: Any) -> Job | None:
        """Change fields of an active job, and return the job. One that has ended stays as it ended."""
        with self._lock:
            job = self.get(job_id)
            if job is None or not job.is_active:
                return job
            return self._write(job.model_copy(update=changes))

    def finish(self, job_id: str, result: JobResult) -> None:
        self.update(job_id, state="done", share=1, message="", result_fields=result.model_dump(mode="json"))

    def fail(self, job_id: str, message: str) -> None:
        self.update(job_id, state="failed", message=message)

    def cancel(self, actor: Actor, job: Job) -> None:
        actor.require("analyst")
        self.update(job.id, state="cancelled", message=f"Cancelled by {actor.name}. Finished parts are kept.")

    def busy_uploads(self) -> set[str]:
        """Return the names of the upload folders that active jobs need."""
        return {job.request.needed_upload for job in self.active() if job.request.needed_upload}

    def forget_finished(self) -> None:
        """Delete the files of all jobs that have ended, which can name people who have been deleted."""
        with self._lock:
            # A file that cannot be parsed is no job, but still holds its text.
            for job_id in self.ids() - {job.id for job in self.active()}:
                remove(self._path(job_id))
            for unfinished in self.folder.glob(".*.partial"):  # Whoever writes one holds the lock.
                remove(unfinished)


def _check_and_estimate(workspace: Workspace, request: JobRequest) -> float | None:
    """Return the expected seconds. A recipe over a limit is refused here, rather than when its turn comes."""
    try:
        return expected_seconds(workspace, request)
    except LimitError:
        raise
    except InputError:  # an import ahead of it may still bring the nights that it needs
        return None


def _is_on_real_nights(workspace: Workspace, request: JobRequest) -> bool:
    if all(recording.synthetic for recording in workspace.store.cohort.recordings().values()):
        return False
    recipe = getattr(request, "recipe", None)
    return recipe is None or not uses_demo(workspace, recipe.cohort)


def _key_of(workspace: Workspace, request: JobRequest) -> str:
    provenance = None
    if request.result_is_reusable:
        provenance = workspace_provenance(workspace).key
    return stable_hash(request.kind, request.model_dump(mode="json", by_alias=True), provenance)


def _is_duplicate(workspace: Workspace, job: Job, new_job: Job) -> bool:
    """Return whether `job` will give, or has given, the result that `new_job` would.

    An active job has no result yet, so any change in the workspace counts. A finished one is judged by its
    result's own provenance.
    """
    if job.is_active:
        return job.key == new_job.key
    if (job.kind, job.arguments) != (new_job.kind, new_job.arguments):
        return False
    result = job.result
    if not job.request.result_is_reusable or not isinstance(result, ResultId):
        return False
    for head in workspace.store.saved.all():
        if head.id == result.id:
            return answers_again(workspace, head)
    return False
