"""Word the details of the activity log's entries about scorings.

Each begins with its night's id and a comma. When the night is deleted, `redact_log` cuts off the rest.
"""

from engine.store.records import Scoring


def _quoted_name(scoring: Scoring | None) -> str:
    return f"“{scoring.head.label}”" if scoring else "none"


def scoring_subject(scoring: Scoring) -> str:
    return f"{scoring.head.recording}, {_quoted_name(scoring)}"


def reference_subject(old: Scoring | None, new: Scoring) -> str:
    return f"{new.head.recording}, from {_quoted_name(old)} to {_quoted_name(new)}"
