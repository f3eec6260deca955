"""Which job may start now. The main lane takes jobs in order; the side lane lets a short one pass."""

import time
from collections.abc import Sequence

from engine.jobs.queue import Job

SHORT_SECONDS = 60
SHORT_NIGHTS = 10
_SECONDS_TO_LOAD = 5
"""A job that ends sooner is over before a second process has loaded its libraries."""
_IMPORTING = ("demo-start", "demo", "sleep-edf", "import", "remap")


def _changes_nights(job: Job) -> bool:
    return job.kind in _IMPORTING or "plan" in job.arguments  # uploads are imported before they are scored


def _is_short(job: Job) -> bool:
    if job.kind == "score":
        uploaded = job.arguments.get("plan", {}).get("nights", [])
        return len(job.arguments.get("recordings", [])) + len(uploaded) <= SHORT_NIGHTS
    return job.expected_seconds is not None and job.expected_seconds <= SHORT_SECONDS


def _can_run_together(job: Job, running: Job | None) -> bool:
    return running is None or not (_changes_nights(job) and _changes_nights(running))


def _depends_on(job: Job, earlier: Job) -> bool:
    """Whether its result would differ if it went first."""
    if job.kind == "score":
        return earlier.kind == "remap"
    return earlier.kind in _IMPORTING


def _ends_soon(job: Job) -> bool:
    is_brief = job.expected_seconds is not None and job.expected_seconds < _SECONDS_TO_LOAD
    return is_brief and time.time() - job.started < 2 * _SECONDS_TO_LOAD


def next_in_main_lane(waiting: Sequence[Job], at_the_side: Job | None) -> Job | None:
    """`waiting` is oldest first."""
    if not waiting or not _can_run_together(waiting[0], at_the_side):
        return None
    if at_the_side and waiting[0].kind in _IMPORTING:  # nights do not change under a job that began earlier
        return None
    return waiting[0]


def next_in_side_lane(waiting: Sequence[Job], in_main_lane: Job) -> Job | None:
    """`waiting` is oldest first."""
    if _ends_soon(in_main_lane):
        return None
    for at, job in enumerate(waiting):
        must_wait = any(_depends_on(job, earlier) for earlier in (in_main_lane, *waiting[:at]))
        if _is_short(job) and not must_wait and _can_run_together(job, in_main_lane):
            return job
    return None
