"""A cohort summed up: its measures, its transitions, and the "Table 1" of a paper."""

import pandas as pd

from engine.cohort.night_table import column_label
from engine.domain.stages import STAGE_NAMES
from engine.exploration.designs import night_levels, sorted_levels
from engine.exploration.sample import CohortSample
from engine.exploration.variables import measure_variable
from engine.sleep.definitions import MEASURES
from engine.sleep.measures import night_transitions
from engine.store.records import lights_of
from engine.store.workspace import Workspace
from engine.support.arrays import Array, mean_of_defined, ratio
from engine.support.errors import InputError
from engine.support.words import counted

_IN_TABLE_ONE = (
    *("trt_min", "tst_min", "sleep_efficiency_pct", "sol_min", "rem_latency_min", "waso_min"),
    *("n1_pct", "n2_pct", "n3_pct", "rem_pct", "cycles", "fragmentation_per_h"),
)
_MOST_LEVELS = 5


def measure_table(sample: CohortSample) -> pd.DataFrame:
    """One row for each night, under the keys that `measures --json` has."""
    return sample.nights[["recording", "person", *sample.table.attributes, *MEASURES]].reset_index(drop=True)


def measure_summary(sample: CohortSample) -> pd.DataFrame:
    """Over people, each being the mean of their nights."""
    people = sample.nights.groupby("person")[list(MEASURES)].mean()
    low, middle, high = people.quantile([0.25, 0.5, 0.75]).to_numpy()
    variables = list(map(measure_variable, MEASURES))
    return pd.DataFrame(
        {
            "Measure": [variable.title for variable in variables],
            "People": people.count().to_numpy(),
            "Median": middle.round(1),
            "Lower quartile": low.round(1),
            "Upper quartile": high.round(1),
            "Definition": [variable.definition for variable in variables],
        }
    )


def _all_transitions(workspace: Workspace) -> pd.DataFrame:
    """A row for each night that is scored in five stages, with its flattened counts."""
    rows = {}
    for night in workspace.store.cohort.recordings().values():
        scoring = workspace.store.scorings.reference_of(night)
        if scoring and scoring.head.task == "five-stage":
            lights = lights_of(night, scoring.head)
            rows[night.id] = night_transitions(
                scoring.stages, night.grid.seconds, *lights, "five-stage"
            ).ravel()
    return pd.DataFrame.from_dict(rows, "index", columns=range(len(STAGE_NAMES) ** 2))


def mean_transitions(sample: CohortSample) -> tuple[Array, Array]:
    """(from, to) counts over all nights, and each row's shares as a mean over people."""
    every = sample.workspace.store.database.derived("transitions", lambda: _all_transitions(sample.workspace))
    own = every.reindex(sample.nights.index).dropna()
    if own.empty:
        raise InputError("Transitions", "no night is scored in five stages", "See each night's own report.")
    size = len(STAGE_NAMES)
    counts = own.groupby(sample.nights["person"]).sum().to_numpy(int).reshape(-1, size, size)
    shares = ratio(counts, counts.sum(axis=2, keepdims=True))
    return counts.sum(axis=0), mean_of_defined(shares, axis=0)


def _mean_and_sd(frame: pd.DataFrame, name: str) -> str:
    values = frame.groupby("person")[name].mean()
    known = values.dropna()
    text = (
        "none" if known.empty else f"{known.mean():.1f}" + (f" ({known.std():.1f})" if len(known) > 1 else "")
    )
    return text if len(known) in (0, len(values)) else f"{text}, of {len(known)}"


def _count_and_share(frame: pd.DataFrame, nights: pd.Series) -> str:
    count = frame["person"][nights].nunique()
    return f"{count} ({100 * count / frame['person'].nunique():.0f} %)"


def _column(sample: CohortSample, frame: pd.DataFrame, by: str | None) -> dict[str, str]:
    cells = {"People": f"{frame['person'].nunique():,}", "Nights": f"{len(frame):,}"}
    for name in (name for name in sample.table.attributes if name not in (by, "age_band")):
        if sample.table.is_numeric(name):
            cells[column_label(name)] = _mean_and_sd(frame, name)
        elif len(levels := sorted_levels(sample, name, sample.nights[name])) <= 2 * _MOST_LEVELS:
            for level in levels:
                cells[f"{column_label(name)}: {level}"] = _count_and_share(frame, frame[name] == level)
            if sample.nights[name].isna().any():
                cells[f"{column_label(name)}: not known"] = _count_and_share(frame, frame[name].isna())
    return cells | {measure_variable(key).title: _mean_and_sd(frame, key) for key in _IN_TABLE_ONE}


def splitting_attributes(sample: CohortSample) -> list[str]:
    """Those with a few levels, the likeliest for a "Table 1" first."""
    levels = {name: night_levels(sample, name) for name in sample.table.attributes}
    names = [name for name, own in levels.items() if own is not None and 1 < own.nunique() <= _MOST_LEVELS]
    return sorted(names, key=lambda name: name in ("sex", "age_band"))


def table_one(sample: CohortSample, by: str | None) -> tuple[pd.DataFrame, str]:
    """For everyone, and for each level of one of the `splitting_attributes`; and the table's legend."""
    columns = {"Everyone": _column(sample, sample.nights, by)}
    if by and (levels := night_levels(sample, by)) is not None:
        for level in sorted_levels(sample, by, levels):
            columns[f"{column_label(by)}: {level}"] = _column(sample, sample.nights[levels == level], by)
    people = counted(sample.nights["person"].nunique(), "person")
    legend = f"Mean (SD) over {people}, each the mean of their nights; or the number (share) of people."
    return pd.DataFrame(columns).rename_axis(" ").reset_index(), legend
