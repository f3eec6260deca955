"""Provide the command `measures` as a function."""

from typing import Any

from engine.cohort.filtering import Where, parse_filter
from engine.exploration.api.results import common_keys, to_records
from engine.exploration.sample import measure_table, select_sample
from engine.store.workspace import Workspace


def measures(workspace: Workspace, *, where: Where = (), cohort: str | None = None) -> dict[str, Any]:
    """Return each scored night's attributes and sleep measures, under the key `nights`."""
    sample = select_sample(workspace, parse_filter(workspace, where, cohort))
    return {"nights": to_records(measure_table(sample))} | common_keys(sample)
