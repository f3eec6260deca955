"""Decide which job may start now.

The main lane takes jobs in order, and the side lane lets a short one pass. The demo gives way to real nights.
"""

import time
from collections.abc import Sequence

from engine.jobs.queue import Job

_SECONDS_TO_LOAD = 5
"""A job that ends sooner than this is over before a second process has loaded its libraries."""


def _can_run_together(first: Job, second: Job) -> bool:
    return not (first.request.writes_recordings and second.request.writes_recordings)


def _ends_soon(job: Job) -> bool:
    is_brief = job.expected_seconds is not None and job.expected_seconds < _SECONDS_TO_LOAD
    return is_brief and time.time() - job.started < 2 * _SECONDS_TO_LOAD


def _goes_before_demo(job: Job) -> bool:
    return not job.request.makes_demo and (job.request.writes_recordings or job.is_on_real_nights)


def must_give_way(running: Job, waiting: Sequence[Job]) -> bool:
    """Return whether the main lane's job should be stopped, to be resumed after some of those waiting."""
    return running.request.makes_demo and any(map(_goes_before_demo, waiting))


def next_in_main_lane(waiting: Sequence[Job], in_side_lane: Job | None) -> Job | None:
    """Return the job that the free main lane may start, if any. `waiting` is sorted oldest first."""
    if not waiting:
        return None
    first = waiting[0]
    if any(job.request.makes_demo for job in waiting):
        first = next(filter(_goes_before_demo, waiting), first)
    if in_side_lane is None:
        return first
    # The cohort must not change under a job that is already running.
    if first.request.changes_cohort or not _can_run_together(first, in_side_lane):
        return None
    return first


def next_in_side_lane(waiting: Sequence[Job], in_main_lane: Job) -> Job | None:
    """Return the short job that may pass the running one, if any. `waiting` is sorted oldest first."""
    if _ends_soon(in_main_lane):
        return None
    ahead = [in_main_lane]
    demo_ahead = None
    for job in waiting:
        if job.request.makes_demo:
            demo_ahead = job
            continue
        is_short = job.request.is_short(job.expected_seconds)
        must_wait = any(job.request.depends_on(earlier.request) for earlier in ahead)
        if demo_ahead and job.request.depends_on(demo_ahead.request) and not _goes_before_demo(job):
            must_wait = True
        if is_short and not must_wait and _can_run_together(job, in_main_lane):
            return job
        ahead.append(job)
    return None
