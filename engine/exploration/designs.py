"""Choose the study design that an attribute calls for: a correlation, independent groups or paired levels."""

from dataclasses import dataclass
from itertools import compress
from typing import Literal

import numpy as np
import pandas as pd

from engine.cohort.night_table import NightTable, column_label
from engine.domain.attributes import AGE_BANDS
from engine.domain.notices import Code, Notice
from engine.exploration.sample import CohortSample
from engine.support.arrays import Array
from engine.support.errors import InputError
from engine.support.words import counted, listed, was_or_were

MIN_PEOPLE_PER_LEVEL = 2
MIN_PEOPLE_TO_CORRELATE = 4
_STRAY_REASONS = {
    "groups": "a group needs two people of its own",
    "paired": "too few of the paired people have such a night",
}
_MISFIT_REASONS = {
    "groups": "they have nights in several groups",
    "paired": "they lack a night in one of the conditions",
}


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
    recording_ids: pd.Index
    """These are the nights that were averaged."""
    notes: list[Notice]


def _is_repeated_condition(column: pd.Series, people: pd.Series) -> bool:
    """Return whether most people have nights at the same two values, as with the doses of a trial."""
    n_people = people[column.notna()].nunique()
    people_by_value = people.groupby(column).nunique()
    return bool(people_by_value.nlargest(2).min() > n_people / 2)


def night_levels(table: NightTable, attribute: str) -> pd.Series | None:
    """Return each night's level as text, or None for a numeric attribute that calls for a correlation."""
    column = table.frame[attribute]
    if not table.is_numeric(attribute):
        return column
    if column.nunique() > 2 and not _is_repeated_condition(column, table.frame["person"]):
        return None
    return column.map("{:.10g}".format, na_action="ignore")


def sorted_levels(table: NightTable, attribute: str, levels: pd.Series) -> list[str]:
    """Return the distinct levels in alphabetical order, or by size for numbers and age bands."""
    names = levels.dropna().unique().tolist()
    if table.is_numeric(attribute):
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
    table = np.stack([x.to_numpy(), y.to_numpy()], axis=1)
    return Design("correlation", y.index.tolist(), [], table, values.index, notes)


def _paired_levels(has_level: Array) -> Array:
    """Return the (levels,) mask of those to compare within people, given who has which, (people, levels).

    It is the largest set of levels that keeps over half of the people whom any set would keep. So a stray
    level on a few nights does not cost the comparison. The mask is empty if nobody has two levels.
    """
    candidates = np.unique(has_level[has_level.sum(axis=1) > 1], axis=0)
    if not len(candidates):
        return np.zeros(has_level.shape[1], bool)
    n_levels = candidates.sum(axis=1)
    n_complete = (has_level.astype(float) @ candidates.T == n_levels).sum(axis=0)
    eligible = np.flatnonzero(n_complete > n_complete.max() / 2)
    best = max(eligible, key=lambda index: (n_levels[index], n_complete[index]))
    return np.asarray(candidates[best])


def _choose_design(has_level: Array) -> tuple[Literal["groups", "paired"], Array, Array]:
    """Return the kind of design, and the masks of the people and of the levels that fit it.

    Levels are paired unless two independent groups each hold more people than the pairing does.
    """
    group_sizes = has_level[has_level.sum(axis=1) == 1].sum(axis=0)
    is_paired = _paired_levels(has_level)
    is_complete = np.asarray(has_level[:, is_paired].all(axis=1))
    if is_paired.any() and is_complete.sum() >= max(MIN_PEOPLE_PER_LEVEL, np.sort(group_sizes)[-2]):
        return "paired", is_complete, is_paired
    is_group = group_sizes >= MIN_PEOPLE_PER_LEVEL
    return "groups", has_level[:, is_group].sum(axis=1) == 1, is_group


def _level_design(
    label: str,
    people: pd.Series,
    levels: pd.Series,
    order: list[str],
    values: pd.DataFrame,
    notes: list[Notice],
) -> Design:
    """Arrange the values by level, and add to `notes` the levels and the people that do not fit."""
    means = values.groupby([people, levels]).mean()
    rows, names = pd.factorize(means.index.get_level_values(0))
    columns = pd.Index(order).get_indexer(means.index.get_level_values(1))
    table = np.full((len(names), len(order), values.shape[1]), np.nan)
    table[rows, columns] = means.to_numpy()
    has_level = np.zeros(table.shape[:2], bool)
    has_level[rows, columns] = True
    kind, is_included, is_compared = _choose_design(has_level)
    compared = list(compress(order, is_compared))
    if len(compared) < 2:
        cause = "fewer than two of its groups have two people or more, and too few people can be paired"
        raise InputError(label, cause, "Choose another attribute.")
    if stray := list(compress(order, ~is_compared)):
        nights = counted(int(levels.isin(stray).sum()), "night")
        text = f"This leaves out {nights} with {label.lower()} {listed(stray, 5)}, as {_STRAY_REASONS[kind]}."
        notes.append(Notice(Code.EXCLUDED, text))
    if excluded := names[~is_included & has_level[:, is_compared].any(axis=1)].tolist():
        who = f"{counted(len(excluded), 'person')} ({listed(excluded, 3)})"
        notes.append(Notice(Code.EXCLUDED, f"This leaves out {who}, as {_MISFIT_REASONS[kind]}."))
    included = names[is_included].tolist()
    recording_ids = values.index[people.isin(included) & levels.isin(compared)]
    return Design(kind, included, compared, table[is_included][:, is_compared], recording_ids, notes)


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
    levels = night_levels(sample.table, attribute)
    if levels is None:
        if people.nunique() < MIN_PEOPLE_TO_CORRELATE:
            raise InputError(
                label,
                f"it is known for {people.nunique()} people",
                f"A correlation needs at least {MIN_PEOPLE_TO_CORRELATE}.",
            )
        return _correlation_design(people, sample.nights[attribute][is_known], values, notes)
    order = sorted_levels(sample.table, attribute, levels)
    levels = levels[is_known]
    if len(order) == 1:
        raise InputError(
            label, f"it is {order[0]} for everyone, so there is only one group", "Choose another attribute."
        )
    return _level_design(label, people, levels, order, values, notes)
