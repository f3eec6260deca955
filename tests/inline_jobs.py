"""Run a workspace's jobs in this process, which saves the seconds that a job's own process takes to start."""

import time

from engine.jobs.process import run_job
from engine.jobs.queue import Queue


def run_queued_jobs(folder):
    """Run every queued job to its end, oldest first."""
    queue = Queue(folder)
    for job in queue.all():
        if job.state == "queued":
            run_job(folder, queue.update(job.id, state="running", started=time.time()))
