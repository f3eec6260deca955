"""The filter by attributes and measures: who passes it, how it reads, and how a user writes it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from engine.cohort.night_table import NightTable, column_label, night_table
from engine.domain.notices import Code, Notice
from engine.domain.recipe import CohortFilter
from engine.recordings.clock import parse_number
from engine.sleep.definitions import MEASURES
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.words import counted, listed

Where = str | Iterable[str] | Mapping[str, Any]
"""Conditions such as "sex=F", "study=a,b" and "age>=50", or values by attribute."""


def _meets(table: NightTable, cohort: CohortFilter, name: str) -> pd.Series:
    """By night. An attribute that nobody has is met by nobody."""
    if name not in table.frame or (name in cohort.within and not table.is_numeric(name)):
        return pd.Series(False, table.frame.index)
    column = table.frame[name]
    meets = column.notna()
    if name in cohort.where:
        values = cohort.where[name]
        meets &= column.isin(list(map(parse_number, values)) if table.is_numeric(name) else values)
    if name in cohort.within:
        low, high = cohort.within[name]
        meets &= column.between(-np.inf if low is None else low, np.inf if high is None else high)
    return meets


def filtered_by(cohort: CohortFilter) -> list[str]:
    return list(dict.fromkeys([*cohort.where, *cohort.within]))


def passing_nights(workspace: Workspace, cohort: CohortFilter) -> set[str] | None:
    """None if it filters by nothing."""
    if not (names := filtered_by(cohort)):
        return None
    table = night_table(workspace)
    return set(table.frame.index[np.all([_meets(table, cohort, name) for name in names], axis=0)])


def _condition(cohort: CohortFilter, name: str) -> str:
    if name in cohort.where:
        return f"{column_label(name)} is {' or '.join(cohort.where[name]) or 'nothing'}"
    (low, high), unit = cohort.within[name], MEASURES[name][1] if name in MEASURES else ""
    if low is None and high is None:
        return f"{column_label(name)} is known"
    span = (
        f"at most {high:g}"
        if low is None
        else f"at least {low:g}"
        if high is None
        else f"{low:g} to {high:g}"
    )
    return f"{column_label(name)} is {span} {unit}".strip()


def filter_in_words(cohort: CohortFilter) -> str:
    """Empty if it filters by nothing."""
    return "; ".join(_condition(cohort, name) for name in filtered_by(cohort))


def filter_notes(workspace: Workspace, cohort: CohortFilter, nights: Sequence[str]) -> list[Notice]:
    """Which of these nights each condition leaves out. A night is told under the first that it fails."""
    table, notes, remaining = night_table(workspace), [], pd.Index(nights, dtype="str")
    for name in filtered_by(cohort):
        failing = remaining[~_meets(table, cohort, name).reindex(remaining, fill_value=False)]
        remaining = remaining.difference(failing)
        lacking = len(failing) if name not in table.frame else table.frame[name].reindex(failing).isna().sum()
        if len(failing):
            why = f"; {lacking:,} of them for having no value" if lacking else ""
            notes.append(
                Notice(
                    Code.EXCLUDED,
                    f"Left out by the filter “{_condition(cohort, name)}”: "
                    f"{counted(len(failing), 'night')} ({listed(list(failing), 3)}){why}.",
                )
            )
    return notes


def _levels(table: NightTable, name: str, text: str) -> list[str]:
    """As they are stored, in whatever case they were typed."""
    if table.is_numeric(name):
        return [f"{_number(name, part):.10g}" for part in text.split(",")]
    known = {level.casefold(): level for level in sorted(table.frame[name].dropna().unique())}
    parts = [text] if text.casefold() in known else [part.strip() for part in text.split(",")]
    if unknown := [part for part in parts if part.casefold() not in known]:
        raise InputError(
            name, f"no night has the value {unknown[0]!r}", f"Choose from {listed(list(known.values()), 30)}."
        )
    return [known[part.casefold()] for part in parts]


def _number(name: str, text: str) -> float:
    if (number := parse_number(text.strip())) is None:
        raise InputError(name, f"{text!r} is not a number", f"Write it as in {name}>=50.")
    return number


def parse_filter(workspace: Workspace, where: Where, source: str | None) -> CohortFilter:
    """`source` is "real", "demo" or None."""
    if source not in (None, "real", "demo"):
        raise InputError("Cohort", f"there is none called {source!r}", "Choose real or demo.")
    if isinstance(where, Mapping):
        where = [f"{name}={','.join(map(str, np.atleast_1d(values)))}" for name, values in where.items()]
    table = night_table(workspace)
    levels: dict[str, list[str]] = {}
    ranges: dict[str, list[float | None]] = {}
    for condition in [where] if isinstance(where, str) else where:
        parts = re.fullmatch(r"([^<>=]+?)\s*(>=|<=|=)\s*(.+)", condition.strip())
        if not parts:
            raise InputError(condition, "it is no condition", "Write it as in sex=F, age>=50 or age<=70.")
        name = table.find_column(parts[1], include_measures=True)
        if parts[2] == "=":
            levels.setdefault(name, []).extend(_levels(table, name, parts[3]))
        elif table.is_numeric(name):
            ranges.setdefault(name, [None, None])[parts[2] == "<="] = _number(name, parts[3])
        else:
            raise InputError(name, "its values are not numbers", f"Name one, as in {name}=VALUE.")
    return CohortFilter.model_validate({"source": source or "auto", "where": levels, "within": ranges})
