"""Estimate a job's time on this server: its formula's figure, times one correction factor for each kind."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock
from pydantic import Field, TypeAdapter, ValidationError

from engine.domain.feature_settings import FrozenModel
from engine.jobs.request import JobRequest
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.files import read_if_present, write_atomically

FILE_NAME = "timings.json"
_JOBS_PER_KIND = 20
_PRIOR_SECONDS = 10
"""The formula counts as one job of this length that it got right, so that brief jobs move a factor little."""


class JobDuration(FrozenModel):
    estimated_seconds: float = Field(ge=0)
    actual_seconds: float = Field(ge=0)


_FILE = TypeAdapter(dict[str, list[JobDuration]])


def expected_seconds(workspace: Workspace, request: JobRequest) -> float | None:
    """Return the corrected estimate, or None if the request's kind has no formula."""
    seconds = request.estimate_seconds(workspace)
    if seconds is None:
        return None
    return seconds * correction_factor(workspace.folder, request.kind)


def correction_factor(folder: Path, kind: str) -> float:
    """Return the total time that a kind's latest jobs took, divided by the total of their estimates."""
    durations = _read_durations(folder).get(kind, [])
    actual = sum(duration.actual_seconds for duration in durations)
    estimated = sum(duration.estimated_seconds for duration in durations)
    return (_PRIOR_SECONDS + actual) / (_PRIOR_SECONDS + estimated)


@contextmanager
def recording_duration(workspace: Workspace, request: JobRequest) -> Iterator[None]:
    """Record how long the enclosed job takes, if it has an estimate and succeeds."""
    try:
        # Estimated beforehand, because afterwards no feature is left to compute.
        estimated = request.estimate_seconds(workspace)
    except InputError:  # the job itself reports what is wrong
        estimated = None
    started = time.perf_counter()
    yield
    if estimated is not None:
        duration = JobDuration(estimated_seconds=estimated, actual_seconds=time.perf_counter() - started)
        with suppress(OSError):  # a full disk must not fail a job that has stored its result
            record_duration(workspace.folder, request.kind, duration)


def record_duration(folder: Path, kind: str, duration: JobDuration) -> None:
    path = folder / FILE_NAME
    with FileLock(path.with_suffix(".lock")):
        durations = _read_durations(folder)
        durations[kind] = [*durations.get(kind, []), duration][-_JOBS_PER_KIND:]
        write_atomically(path, _FILE.dump_json(durations))


def _read_durations(folder: Path) -> dict[str, list[JobDuration]]:
    """Return each kind's durations, oldest first. A file in any other format counts as empty."""
    try:
        return _FILE.validate_json(read_if_present(folder / FILE_NAME) or b"{}")
    except ValidationError:
        return {}


def describe_duration(seconds: float) -> str:
    """Return a time as a phrase that is no more exact than an estimate is, such as "about 3 minutes"."""
    if seconds < 8:
        return "a few seconds"
    if seconds < 80:
        return f"about {round(seconds / 10) * 10} seconds"
    if seconds < 90 * 60:
        return f"about {max(2, round(seconds / 60))} minutes"
    return f"about {seconds / 3600:.0f} hours"
