"""What the commands `measures`, `compare` and `agreement` print, as plain values."""

from typing import Any

import pandas as pd

from engine.cohort.filtering import Where, parse_filter
from engine.evaluation.runs import SYNTHETIC_NOTE
from engine.exploration.comparisons import compare_all_measures, compare_measure
from engine.exploration.sample import CohortSample, select_sample
from engine.exploration.scorer_agreement import measure_agreement
from engine.exploration.summary import measure_table
from engine.store.workspace import Workspace

EVERY_MEASURE = "all"


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _about(sample: CohortSample, *notes: str) -> dict[str, Any]:
    first = [SYNTHETIC_NOTE] if sample.synthetic else []
    return {"synthetic": sample.synthetic, "notes": [*first, *sample.notes, *notes]}


def measures(workspace: Workspace, *, where: Where = (), cohort: str | None = None) -> dict[str, Any]:
    """Each scored night's attributes and sleep measures, under `nights`."""
    sample = select_sample(workspace, parse_filter(workspace, where, cohort))
    return {"nights": _rows(measure_table(sample))} | _about(sample)


def compare(
    workspace: Workspace, measure: str, by: str, *, where: Where = (), cohort: str | None = None
) -> dict[str, Any]:
    """A measure, or a feature's mean in a stage, against an attribute. "all" screens them all."""
    sample = select_sample(workspace, parse_filter(workspace, where, cohort))
    attribute = sample.table.find_column(by)
    if measure == EVERY_MEASURE:
        screen = compare_all_measures(sample, attribute)
        result = {"design": screen.design.kind, "levels": screen.design.levels, "sentence": screen.sentence}
        return result | {"table": _rows(screen.table)} | _about(sample, *screen.notes)
    found = compare_measure(sample, measure, attribute)
    return {
        "design": found.design.kind,
        "levels": found.design.levels,
        "n_people": found.n_people,
        "effect": found.effect.value,
        "effect_name": found.effect.name,
        "interval": list(found.interval),
        "p": found.effect.p,
        "test": found.effect.test,
        "sentence": found.sentence,
    } | _about(sample, *found.notes)


def agreement(workspace: Workspace, *, where: Where = (), cohort: str | None = None) -> dict[str, Any]:
    """How far the scorers agree, on the nights that have several."""
    sample = select_sample(workspace, parse_filter(workspace, where, cohort))
    found = measure_agreement(sample)
    return {
        "n_nights": len(found.nights),
        "scorers": sorted(found.scorers["scorer"]),
        "mean_pairwise_kappa": found.mean_pairwise_kappa,
        "f1_against_others": found.f1_against_others,
        "sentence": found.sentence,
        "per_pair": _rows(found.pairs),
        "per_scorer": _rows(found.scorers),
    } | _about(sample, *found.notes)
