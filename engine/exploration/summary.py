"""Summarise a cohort: its sleep measures, its stage transitions, and a paper's "Table 1"."""

from typing import NamedTuple

import pandas as pd

from engine.cohort.night_table import column_label
from engine.domain.notices import Code, Notice
from engine.domain.stages import STAGE_NAMES
from engine.exploration.coverage import SampleCoverage
from engine.exploration.designs import night_levels, sorted_levels
from engine.exploration.sample import CohortSample
from engine.exploration.variables import measure_variable
from engine.sleep.definitions import MEASURES
from engine.sleep.measures import night_transitions
from engine.store.database import MAX_WORKSPACES
from engine.store.records import lights_of
from engine.store.workspace import Workspace
from engine.support.arrays import Array, mean_of_defined, ratio
from engine.support.cache import Cache
from engine.support.errors import InputError
from engine.support.words import counted

_TABLE_ONE_MEASURES = (
    *("trt_min", "tst_min", "sleep_efficiency_pct", "sol_min", "rem_latency_min", "waso_min"),
    *("n1_pct", "n2_pct", "n3_pct", "rem_pct", "cycles", "fragmentation_per_h"),
)
_MAX_LEVELS_AS_COLUMNS = 5
_MAX_LEVELS_AS_ROWS = 10
_TRANSITIONS = Cache(MAX_WORKSPACES)


class CohortTransitions(NamedTuple):
    counts: Array
    """These are the (from, to) counts over all nights."""
    probabilities: Array
    """These are the (from, to) transition probabilities, averaged over people."""
    coverage: SampleCoverage
    notes: list[Notice]


def measure_summary(sample: CohortSample) -> pd.DataFrame:
    """Return each measure's median and quartiles over people, whose nights are averaged first."""
    by_person = sample.nights.groupby("person")[list(MEASURES)].mean()
    low, median, high = by_person.quantile([0.25, 0.5, 0.75]).to_numpy()
    variables = list(map(measure_variable, MEASURES))
    return pd.DataFrame(
        {
            "Measure": [variable.title for variable in variables],
            "People": by_person.count().to_numpy(),
            "Median": median.round(1),
            "Lower quartile": low.round(1),
            "Upper quartile": high.round(1),
            "Definition": [variable.definition for variable in variables],
        }
    )


def _transitions_by_night(workspace: Workspace) -> pd.DataFrame:
    """Return a row of flattened transition counts for each night that is scored in five stages."""
    rows = {}
    for recording in workspace.store.cohort.recordings().values():
        scoring = workspace.store.scorings.reference_of(recording)
        if scoring and scoring.head.task == "five-stage":
            lights = lights_of(recording, scoring.head)
            counts = night_transitions(scoring.stages, recording.grid.seconds, *lights, "five-stage")
            rows[recording.id] = counts.ravel()
    return pd.DataFrame.from_dict(rows, "index", columns=range(len(STAGE_NAMES) ** 2))


def mean_transitions(sample: CohortSample) -> CohortTransitions:
    """Return the transitions of the nights that are scored in five stages."""
    workspace = sample.workspace
    revision = workspace.store.scorings.references_revision()
    by_night = _TRANSITIONS.get(workspace.folder, revision, lambda: _transitions_by_night(workspace))
    by_night = by_night.reindex(sample.nights.index).dropna()
    if by_night.empty:
        raise InputError("Transitions", "no night is scored in five stages", "See each night's own report.")
    n_stages = len(STAGE_NAMES)
    counts = by_night.groupby(sample.nights["person"]).sum().to_numpy(int).reshape(-1, n_stages, n_stages)
    probabilities = ratio(counts, counts.sum(axis=2, keepdims=True))
    notes = []
    if n_coarse := len(sample.nights) - len(by_night):
        text = f"This leaves out {counted(n_coarse, 'night')} with fewer than five stages."
        notes.append(Notice(Code.EXCLUDED, text))
    coverage = sample.coverage(by_night.index, Code.METHOD)
    return CohortTransitions(counts.sum(axis=0), mean_of_defined(probabilities, axis=0), coverage, notes)


def _mean_and_sd(nights: pd.DataFrame, name: str) -> str:
    by_person = nights.groupby("person")[name].mean()
    known = by_person.dropna()
    if known.empty:
        return "none"
    text = f"{known.mean():.1f}"
    if len(known) > 1:
        text += f" ({known.std():.1f})"
    if len(known) < len(by_person):
        text += f", n = {len(known)}"
    return text


def _count_and_share(nights: pd.DataFrame, mask: pd.Series) -> str:
    n_people = nights["person"][mask].nunique()
    return f"{n_people} ({100 * n_people / nights['person'].nunique():.0f} %)"


def _table_one_column(sample: CohortSample, nights: pd.DataFrame, split_by: str | None) -> dict[str, str]:
    """Return the cells that describe `nights`, by row heading. The whole sample decides the rows."""
    cells = {"People": f"{nights['person'].nunique():,}", "Nights": f"{len(nights):,}"}
    for name in sample.table.attributes:
        if name in (split_by, "age_band"):
            continue
        label = column_label(name)
        if sample.table.is_numeric(name):
            cells[label] = _mean_and_sd(nights, name)
            continue
        levels = sorted_levels(sample.table, name, sample.nights[name])
        if len(levels) > _MAX_LEVELS_AS_ROWS:
            continue
        for level in levels:
            cells[f"{label}: {level}"] = _count_and_share(nights, nights[name] == level)
        if sample.nights[name].isna().any():
            cells[f"{label}: not known"] = _count_and_share(nights, nights[name].isna())
    for key in _TABLE_ONE_MEASURES:
        cells[measure_variable(key).title] = _mean_and_sd(nights, key)
    return cells


def splitting_attributes(sample: CohortSample) -> list[str]:
    """Return the attributes with few enough levels to split Table 1 by. Sex and age band come last."""
    names = []
    for name in sample.table.attributes:
        levels = night_levels(sample.table, name)
        if levels is not None and 1 < levels.nunique() <= _MAX_LEVELS_AS_COLUMNS:
            names.append(name)
    return sorted(names, key=lambda name: name in ("sex", "age_band"))


def table_one(sample: CohortSample, split_by: str | None) -> tuple[pd.DataFrame, str]:
    """Return Table 1 and its legend. It has a column for everyone, and one for each level of `split_by`."""
    columns = {"Everyone": _table_one_column(sample, sample.nights, split_by)}
    if split_by:
        levels = night_levels(sample.table, split_by)
        if levels is not None:
            for level in sorted_levels(sample.table, split_by, levels):
                heading = f"{column_label(split_by)}: {level}"
                columns[heading] = _table_one_column(sample, sample.nights[levels == level], split_by)
    people = counted(sample.nights["person"].nunique(), "person")
    legend = f"Values are the mean (SD) or number (%) of {people}. Each person's nights are averaged first."
    return pd.DataFrame(columns).rename_axis(" ").reset_index(), legend
