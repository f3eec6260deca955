"""Provide the command `compare` as a function."""

from typing import Any

from engine.cohort.filtering import Where, parse_filter
from engine.exploration.api.results import common_keys, to_records
from engine.exploration.comparisons import compare_all_measures, compare_measure
from engine.exploration.sample import select_sample
from engine.store.workspace import Workspace

ALL_MEASURES = "all"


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
            "table": to_records(multiple.table),
        } | common_keys(sample, *multiple.notes)
    comparison = compare_measure(sample, measure, attribute)
    return {
        "design": comparison.design.kind,
        "levels": comparison.design.levels,
        "n_people": comparison.coverage.n_people,
        "n_nights": comparison.coverage.n_nights,
        "effect": comparison.effect.value,
        "effect_name": comparison.effect.name,
        "interval": list(comparison.effect.interval() or (None, None)),
        "p": comparison.effect.p,
        "test": comparison.effect.test,
        "sentence": comparison.sentence,
    } | common_keys(sample, *comparison.notes)
