"""What the commands `measures`, `compare` and `agreement` print, as plain values."""

from typing import Any

import pandas as pd

from engine.cohort.filtering import Where, parse_filter
from engine.evaluation.runs import SYNTHETIC_NOTE
from engine.exploration.comparing import compare_by, screen_by
from engine.exploration.group import Group, group_of
from engine.exploration.scorer_agreement import agreement_of
from engine.exploration.summary import measure_table
from engine.store.workspace import Workspace

EVERY_MEASURE = "all"


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _about(group: Group, *notes: str) -> dict[str, Any]:
    first = [SYNTHETIC_NOTE] if group.synthetic else []
    return {"synthetic": group.synthetic, "notes": [*first, *group.notes, *notes]}


def measures(workspace: Workspace, *, where: Where = (), cohort: str | None = None) -> dict[str, Any]:
    """Each scored night's attributes and sleep measures, under `nights`."""
    group = group_of(workspace, parse_filter(workspace, where, cohort))
    return {"nights": _rows(measure_table(group))} | _about(group)


def compare(
    workspace: Workspace, measure: str, by: str, *, where: Where = (), cohort: str | None = None
) -> dict[str, Any]:
    """A measure, or a feature's mean in a stage, against an attribute. "all" screens them all."""
    group = group_of(workspace, parse_filter(workspace, where, cohort))
    attribute = group.table.named(by)
    if measure == EVERY_MEASURE:
        screen = screen_by(group, attribute)
        result = {"design": screen.design.kind, "levels": screen.design.levels, "sentence": screen.sentence}
        return result | {"table": _rows(screen.table)} | _about(group, *screen.notes)
    found = compare_by(group, measure, attribute)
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
    } | _about(group, *found.notes)


def agreement(workspace: Workspace, *, where: Where = (), cohort: str | None = None) -> dict[str, Any]:
    """How far the scorers agree, on the nights that have several."""
    group = group_of(workspace, parse_filter(workspace, where, cohort))
    found = agreement_of(group)
    return {
        "n_nights": len(found.nights),
        "scorers": sorted(found.scorers["scorer"]),
        "mean_pairwise_kappa": found.mean_pairwise_kappa,
        "f1_against_others": found.f1_against_others,
        "sentence": found.sentence,
        "per_pair": _rows(found.pairs),
        "per_scorer": _rows(found.scorers),
    } | _about(group, *found.notes)
