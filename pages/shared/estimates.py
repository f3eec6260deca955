"""Say in words how long a job will take."""

from engine.jobs.request import JobRequest
from engine.jobs.timing import describe_duration, expected_seconds
from pages.shared import session


def expected_duration(request: JobRequest) -> str:
    """Return the expected time as a phrase. Raise the job's `InputError` if it does not suit the cohort."""
    seconds = expected_seconds(session.workspace(), request)
    if seconds is None:
        return "an unknown time"
    return describe_duration(seconds)
