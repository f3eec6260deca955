"""The functions behind the commands `measures`, `compare` and `agreement`. Each returns JSON values."""

from typing import Any

import pandas as pd

from engine.cohort.filtering import Where, parse_filter
from engine.evaluation.runs import SYNTHETIC_NOTE
from engine.exploration.comparisons import compare_all_measures, compare_measure
from engine.exploration.sample import CohortSample, select_sample
from engine.exploration.scorer_agreement import measure_agreement
from engine.exploration.summary import measure_table
from engine.store.workspace import Workspace

ALL_MEASURES = "all"


def _to_records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _common_keys(sample: CohortSample, *notes: str) -> dict[str, Any]:
    all_notes = [*sample.notes, *notes]
    if sample.synthetic:
        all_notes.insert(0, SYNTHETIC_NOTE)
    return {"synthetic": sample.synthetic, "notes": all_notes}


def measures(workspace: Workspace, *, where: Where = (), cohort: str | None = None) -> dict[str, Any]:
    """Return each scored night's attributes and sleep measures, under the key `nights`."""
    sample = select_sample(workspace, parse_filter(workspace, where, cohort))
    return {"nights": _to_records(measure_table(sample))} | _common_keys(sample)


def compare(
    workspace: Workspace, measure: str, by: str, *, where: Where = (), cohort: str | None = None
) -> dict[str, Any]:
    """Test a sleep measure, or a feature's mean in a stage, against the attribute `by`.

    With the measure "all", test every measure and control the false discovery rate.
    """
    sample = select_sample(workspace, parse_filter(workspace, where, cohort))
    attribute = sample.table.find_column(by)
    if measure == ALL_MEASURES:
        multiple = compare_all_measures(sample, attribute)
        return {
            "design": multiple.design.kind,
            "levels": multiple.design.levels,
            "sentence": multiple.sentence,
            "table": _to_records(multiple.table),
        } | _common_keys(sample, *multiple.notes)
    comparison = compare_measure(sample, measure, attribute)
    return {
        "design": comparison.design.kind,
        "levels": comparison.design.levels,
        "n_people": comparison.n_people,
        "effect": comparison.effect.value,
        "effect_name": comparison.effect.name,
        "interval": list(comparison.interval),
        "p": comparison.effect.p,
        "test": comparison.effect.test,
        "sentence": comparison.sentence,
    } | _common_keys(sample, *comparison.notes)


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
        "per_pair": _to_records(result.pairs),
        "per_scorer": _to_records(result.scorers),
    } | _common_keys(sample, *result.notes)
