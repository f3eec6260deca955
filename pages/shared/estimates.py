"""How long a job will take, in words."""

from typing import Any

from engine.evaluation.estimate import in_words
from engine.jobs.timing import expected_seconds
from pages.shared import session


def time_of(kind: str, arguments: dict[str, Any]) -> str:
    """Raises the `InputError` that the job would, if its recipe does not suit the cohort."""
    return in_words(expected_seconds(session.workspace(), kind, arguments))
