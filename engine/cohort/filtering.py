"""Filter nights by attributes and measures, describe a filter in words, and parse one that a user wrote."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from engine.cohort.night_table import NightTable, column_label, night_table
from engine.domain.attributes import format_value, level_key
from engine.domain.notices import Code, Notice
from engine.domain.recipe import CohortFilter, check_source
from engine.recordings.clock import parse_number
from engine.sleep.definitions import MEASURES
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.words import counted, listed

Where = str | Iterable[str] | Mapping[str, Any]
"""A filter is given as conditions such as "sex=F", "study=a,b" and "age>=50", or as values by attribute."""

_CONDITION = re.compile(r"([^<>=]+?)\s*(>=|<=|=)\s*(.+)")


def _meets_condition(table: NightTable, cohort: CohortFilter, name: str) -> pd.Series:
    """Return whether each night meets the condition on a column. None meets one on an unknown attribute."""
    if name not in table.frame or (name in cohort.within and not table.is_numeric(name)):
        return pd.Series(False, table.frame.index)
    column = table.frame[name]
    meets = column.notna()
    if name in cohort.where:
        levels = cohort.where[name]
        if table.is_numeric(name):
            meets &= column.isin(list(map(parse_number, levels)))
        else:
            spellings = column.dropna().astype(str).map(level_key)
            meets &= spellings.isin(list(map(level_key, levels))).reindex(column.index, fill_value=False)
    if name in cohort.within:
        low, high = cohort.within[name]
        if low is not None:
            meets &= column >= low
        if high is not None:
            meets &= column <= high
    return meets


def filtered_by(cohort: CohortFilter) -> list[str]:
    """Return the attributes and measures on which a filter has a condition."""
    return list(dict.fromkeys([*cohort.where, *cohort.within]))


def passing_nights(workspace: Workspace, cohort: CohortFilter) -> set[str] | None:
    """Return the ids of the nights that meet all conditions, or None if the filter has none."""
    names = filtered_by(cohort)
    if not names:
        return None
    table = night_table(workspace)
    passes = np.all([_meets_condition(table, cohort, name) for name in names], axis=0)
    return set(table.frame.index[passes])


def _condition_text(cohort: CohortFilter, name: str) -> str:
    label = column_label(name)
    if name in cohort.where:
        return f"{label} is {' or '.join(cohort.where[name]) or 'nothing'}"
    low, high = cohort.within[name]
    if low is None and high is None:
        return f"{label} is known"
    if low is None:
        text = f"{label} is at most {high:g}"
    elif high is None:
        text = f"{label} is at least {low:g}"
    else:
        text = f"{label} is {low:g} to {high:g}"
    if name in MEASURES:
        text += f" {MEASURES[name].unit}"
    return text.strip()


def filter_in_words(cohort: CohortFilter) -> str:
    """Return the conditions as a user reads them, or an empty text if there are none."""
    return "; ".join(_condition_text(cohort, name) for name in filtered_by(cohort))


def filter_notes(workspace: Workspace, cohort: CohortFilter, recording_ids: Sequence[str]) -> list[Notice]:
    """Say which of these nights each condition leaves out. A night counts under the first that it fails."""
    table = night_table(workspace)
    remaining = pd.Index(recording_ids, dtype="str")
    notes = []
    for name in filtered_by(cohort):
        meets = _meets_condition(table, cohort, name).reindex(remaining, fill_value=False)
        failing = remaining[~meets]
        if failing.empty:
            continue
        remaining = remaining.difference(failing)
        n_without_value = len(failing)
        if name in table.frame:
            n_without_value = table.frame[name].reindex(failing).isna().sum()
        text = (
            f"The filter “{_condition_text(cohort, name)}” leaves out "
            f"{counted(len(failing), 'night')} ({listed(list(failing), 3)})"
        )
        if n_without_value:
            text += f", {n_without_value:,} of them for having no value"
        notes.append(Notice(Code.EXCLUDED, f"{text}."))
    return notes


def _parse_levels(table: NightTable, name: str, text: str) -> list[str]:
    """Return the values that a user listed as they are stored, in whatever case they were typed."""
    if table.is_numeric(name):
        return [format_value(_parse_bound(name, part)) for part in text.split(",")]
    known = {level_key(level): level for level in sorted(table.frame[name].dropna().unique())}
    if level_key(text) in known:  # a value may itself hold a comma
        return [known[level_key(text)]]
    levels = []
    for part in map(str.strip, text.split(",")):
        if level_key(part) not in known:
            remedy = f"Choose from {listed(list(known.values()), 30)}."
            raise InputError(name, f"no night has the value {part!r}", remedy)
        levels.append(known[level_key(part)])
    return levels


def _parse_bound(name: str, text: str) -> float:
    number = parse_number(text.strip())
    if number is None:
        raise InputError(name, f"{text!r} is not a number", f"Write it as in {name}>=50.")
    return number


def _as_conditions(where: Where) -> Iterable[str]:
    if isinstance(where, str):
        return [where]
    if isinstance(where, Mapping):
        return [f"{name}={','.join(map(str, np.atleast_1d(values)))}" for name, values in where.items()]
    return where


def parse_filter(workspace: Workspace, where: Where, source: str | None) -> CohortFilter:
    """Return the filter that a user's conditions mean. `source` is "real", "demo" or None."""
    check_source(source)
    table = night_table(workspace)
    levels: dict[str, list[str]] = {}
    ranges: dict[str, list[float | None]] = {}
    for condition in _as_conditions(where):
        match = _CONDITION.fullmatch(condition.strip())
        if not match:
            raise InputError(condition, "it is not a condition", "Write it as in sex=F, age>=50 or age<=70.")
        typed_name, operator, value = match.groups()
        name = table.find_column(typed_name, include_measures=True)
        if operator == "=":
            levels.setdefault(name, []).extend(_parse_levels(table, name, value))
        elif table.is_numeric(name):
            bounds = ranges.setdefault(name, [None, None])
            bounds[(">=", "<=").index(operator)] = _parse_bound(name, value)
        else:
            raise InputError(name, "its values are not numbers", f"Name one, as in {name}=VALUE.")
    return CohortFilter.model_validate({"source": source or "auto", "where": levels, "within": ranges})
