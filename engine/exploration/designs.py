"""From nights to people, arranged as their attribute calls for: correlation, groups or pairs."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from engine.cohort.night_table import column_label
from engine.domain.notices import Code, Notice
from engine.exploration.sample import CohortSample
from engine.support.arrays import Array
from engine.support.errors import InputError
from engine.support.words import counted, listed

MIN_PEOPLE_PER_LEVEL = 2
_FEWEST_TO_CORRELATE = 4


@dataclass(frozen=True)
class Design:
    kind: Literal["correlation", "groups", "paired"]
    people: list[str]
    levels: list[str]
    """Empty for a correlation."""
    values: Array
    """(people, levels, variables), missing where a person has no such night.

    For a correlation, the two "levels" are the attribute and the variable.
    """
    notes: list[Notice] = field(default_factory=list)


def night_levels(sample: CohortSample, attribute: str) -> pd.Series | None:
    """Each night's level as text, or None for a number that has more than two values."""
    column = sample.nights[attribute]
    if not sample.table.is_numeric(attribute):
        return column
    return column.map("{:.10g}".format, na_action="ignore") if column.nunique() <= 2 else None


def sorted_levels(sample: CohortSample, attribute: str, levels: pd.Series) -> list[str]:
    """By the alphabet; numbers and age bands by size."""
    names = levels.dropna().unique().tolist()
    if sample.table.is_numeric(attribute):
        return sorted(names, key=float)
    return sorted(names, key=lambda name: (attribute != "age_band" or name != "under 18", name.casefold()))


def _correlation(
    people: pd.Series, attribute: pd.Series, values: pd.DataFrame, notes: list[Notice]
) -> Design:
    # Each variable meets the attribute of just those nights that have the variable.
    beside = pd.DataFrame(np.where(values.notna(), attribute.to_numpy()[:, None], np.nan), values.index)
    x, y = (table.groupby(people).mean() for table in (beside, values))
    return Design("correlation", y.index.tolist(), [], np.stack([x.to_numpy(), y.to_numpy()], axis=1), notes)


def _by_levels(people: pd.Series, levels: pd.Series, order: list[str], values: pd.DataFrame) -> Design:
    means = values.groupby([people, levels]).mean()
    rows, names = pd.factorize(means.index.get_level_values(0))
    columns = pd.Index(order).get_indexer(means.index.get_level_values(1))
    table = np.full((len(names), len(order), values.shape[1]), np.nan)
    has = np.zeros(table.shape[:2], bool)
    table[rows, columns], has[rows, columns] = means.to_numpy(), True
    at_all, at_one = has.all(axis=1), has.sum(axis=1) == 1
    is_paired = at_all.sum() >= max(MIN_PEOPLE_PER_LEVEL, has[at_one].sum(axis=0).min())
    kept, notes = at_all if is_paired else at_one, []
    if left := names[~kept].tolist():
        why = "for lacking a night at some level" if is_paired else "for having nights at several levels"
        notes.append(
            Notice(Code.EXCLUDED, f"Left out {why}: {counted(len(left), 'person')} ({listed(left, 3)}).")
        )
    return Design("paired" if is_paired else "groups", names[kept].tolist(), order, table[kept], notes)


def build_design(sample: CohortSample, attribute: str, values: pd.DataFrame) -> Design:
    """`values` is (the group's nights, variables). A person's nights are averaged first."""
    label, known = column_label(attribute), sample.nights[attribute].notna()
    notes = []
    if lacking := sample.nights.index[~known].tolist():
        notes.append(
            Notice(
                Code.EXCLUDED, f"Left out for having no {label.lower()}: {counted(len(lacking), 'night')}."
            )
        )
    people, values = sample.nights["person"][known], values[known]
    if people.nunique() < 2:
        raise InputError(label, "it is known for one person only", "A comparison needs more people.")
    levels = night_levels(sample, attribute)
    if levels is None:
        if people.nunique() < _FEWEST_TO_CORRELATE:
            raise InputError(
                label,
                f"it is known for {people.nunique()} people",
                f"A correlation needs {_FEWEST_TO_CORRELATE}.",
            )
        return _correlation(people, sample.nights[attribute][known], values, notes)
    levels, order = levels[known], sorted_levels(sample, attribute, levels)
    if len(order) == 1:
        raise InputError(
            label, f"it is {order[0]} for everyone here, which makes one group", "Choose another attribute."
        )
    sizes = people.groupby(levels).nunique()
    if rare := [level for level in order if sizes[level] < MIN_PEOPLE_PER_LEVEL]:
        notes.append(Notice(Code.EXCLUDED, f"Left out for having one person only: {listed(rare, 5)}."))
        order = [level for level in order if level not in rare]
    if len(order) < 2:
        raise InputError(
            label, "fewer than two of its groups have two people or more", "Choose another attribute."
        )
    used = levels.isin(order)
    design = _by_levels(people[used], levels[used], order, values[used])
    design.notes[:0] = notes
    return design
