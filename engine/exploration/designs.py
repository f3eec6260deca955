"""Choose the study design that an attribute calls for: a correlation, independent groups or paired levels."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from engine.cohort.night_table import column_label
from engine.domain.attributes import AGE_BANDS
from engine.domain.notices import Code, Notice
from engine.exploration.sample import CohortSample
from engine.support.arrays import Array
from engine.support.errors import InputError
from engine.support.words import counted, listed, was_or_were

MIN_PEOPLE_PER_LEVEL = 2
MIN_PEOPLE_TO_CORRELATE = 4


@dataclass(frozen=True)
class Design:
    """Hold each person's mean values, arranged for a test."""

    kind: Literal["correlation", "groups", "paired"]
    people: list[str]
    levels: list[str]
    """These are the attribute's levels. A correlation has none."""
    values: Array
    """The shape is (people, levels, variables), with NaN where a person has no night at a level.

    For a correlation, the second axis holds the attribute and then the variable.
    """
    notes: list[Notice] = field(default_factory=list)


def night_levels(sample: CohortSample, attribute: str) -> pd.Series | None:
    """Return each night's level as text, or None for a numeric attribute with more than two values."""
    column = sample.nights[attribute]
    if not sample.table.is_numeric(attribute):
        return column
    if column.nunique() > 2:
        return None
    return column.map("{:.10g}".format, na_action="ignore")


def sorted_levels(sample: CohortSample, attribute: str, levels: pd.Series) -> list[str]:
    """Return the distinct levels in alphabetical order, or by size for numbers and age bands."""
    names = levels.dropna().unique().tolist()
    if sample.table.is_numeric(attribute):
        return sorted(names, key=float)
    youngest = next(iter(AGE_BANDS)) if attribute == "age_band" else None  # The others begin with their age.
    return sorted(names, key=lambda name: (name != youngest, name.casefold()))


def _correlation_design(
    people: pd.Series, attribute: pd.Series, values: pd.DataFrame, notes: list[Notice]
) -> Design:
    # For each variable, the attribute is averaged over just those nights that have the variable.
    matched = pd.DataFrame(np.where(values.notna(), attribute.to_numpy()[:, None], np.nan), values.index)
    x = matched.groupby(people).mean()
    y = values.groupby(people).mean()
    return Design("correlation", y.index.tolist(), [], np.stack([x.to_numpy(), y.to_numpy()], axis=1), notes)


def _level_design(
    people: pd.Series, levels: pd.Series, order: list[str], values: pd.DataFrame, notes: list[Notice]
) -> Design:
    """Pair the levels if at least as many people have all of them as are in the smallest other group."""
    means = values.groupby([people, levels]).mean()
    rows, names = pd.factorize(means.index.get_level_values(0))
    columns = pd.Index(order).get_indexer(means.index.get_level_values(1))
    table = np.full((len(names), len(order), values.shape[1]), np.nan)
    table[rows, columns] = means.to_numpy()
    has_level = np.zeros(table.shape[:2], bool)
    has_level[rows, columns] = True
    has_all_levels = has_level.all(axis=1)
    has_one_level = has_level.sum(axis=1) == 1
    smallest_group = has_level[has_one_level].sum(axis=0).min()
    kind: Literal["groups", "paired"]
    if has_all_levels.sum() >= max(MIN_PEOPLE_PER_LEVEL, smallest_group):
        kind = "paired"
        included = has_all_levels
        reason = "they lack a night in one of the conditions"
    else:
        kind = "groups"
        included = has_one_level
        reason = "they have nights in several groups"
    if excluded := names[~included].tolist():
        notes.append(
            Notice(
                Code.EXCLUDED,
                f"This leaves out {counted(len(excluded), 'person')} ({listed(excluded, 3)}), as {reason}.",
            )
        )
    return Design(kind, names[included].tolist(), order, table[included], notes)


def build_design(sample: CohortSample, attribute: str, values: pd.DataFrame) -> Design:
    """Average `values`, (the sample's nights, variables), within each person and choose the design."""
    label = column_label(attribute)
    is_known = sample.nights[attribute].notna()
    notes = []
    if n_unknown := int((~is_known).sum()):
        nights_were = f"{counted(n_unknown, 'night')} {was_or_were(n_unknown)}"
        notes.append(Notice(Code.EXCLUDED, f"{nights_were} left out for having no {label.lower()}."))
    people = sample.nights["person"][is_known]
    values = values[is_known]
    if people.nunique() < 2:
        raise InputError(label, "it is known for one person only", "A comparison needs more people.")
    levels = night_levels(sample, attribute)
    if levels is None:
        if people.nunique() < MIN_PEOPLE_TO_CORRELATE:
            raise InputError(
                label,
                f"it is known for {people.nunique()} people",
                f"A correlation needs at least {MIN_PEOPLE_TO_CORRELATE}.",
            )
        return _correlation_design(people, sample.nights[attribute][is_known], values, notes)
    order = sorted_levels(sample, attribute, levels)
    levels = levels[is_known]
    if len(order) == 1:
        raise InputError(
            label, f"it is {order[0]} for everyone, so there is only one group", "Choose another attribute."
        )
    group_sizes = people.groupby(levels).nunique()
    too_small = [level for level in order if group_sizes[level] < MIN_PEOPLE_PER_LEVEL]
    if too_small:
        notes.append(
            Notice(Code.EXCLUDED, f"Groups of only one person are left out: {listed(too_small, 5)}.")
        )
        order = [level for level in order if level not in too_small]
    if len(order) < 2:
        raise InputError(
            label, "fewer than two of its groups have two people or more", "Choose another attribute."
        )
    included = levels.isin(order)
    return _level_design(people[included], levels[included], order, values[included], notes)
