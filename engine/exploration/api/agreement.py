"""Provide the command `agreement` as a function."""

from typing import Any

from engine.cohort.filtering import Where, parse_filter
from engine.exploration.api.results import common_keys, to_records
from engine.exploration.sample import select_sample
from engine.exploration.scorer_agreement import measure_agreement
from engine.store.workspace import Workspace


def agreement(workspace: Workspace, *, where: Where = (), cohort: str | None = None) -> dict[str, Any]:
    """Return the inter-scorer agreement on the nights that have several scorers."""
    sample = select_sample(workspace, parse_filter(workspace, where, cohort))
    result = measure_agreement(sample)
    return {
        "n_nights": len(result.recording_ids),
        "scorers": sorted(result.scorers["scorer"]),
        "mean_pairwise_kappa": result.mean_pairwise_kappa,
        "f1_against_others": result.f1_against_others,
        "sentence": result.sentence,
        "per_pair": to_records(result.pairs),
        "per_scorer": to_records(result.scorers),
    } | common_keys(sample, *result.notes)
