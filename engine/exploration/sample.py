"""Choose the sample of nights that is being explored, with notes on the nights that are left out."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from engine.cohort.filtering import filter_notes, passing_nights
from engine.cohort.night_table import NightTable, night_table
from engine.domain.notices import Code, Notice
from engine.domain.recipe import CohortFilter
from engine.exploration.coverage import SampleCoverage
from engine.sleep.coverage import partly_scored_note
from engine.sleep.definitions import MEASURES
from engine.store.records import Recording
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.words import counted, listed

DAYTIME_MEASURES = ("trt_min", "w_min", "sleep_efficiency_pct", "sol_min", "lps_min")
"""These measures count from lights-off, so without one they include the day of a day-long recording."""
_SPECIFIC_CAVEATS = frozenset({Code.METHOD, Code.LIGHTS_UNKNOWN, Code.AMPLITUDE_UNIT})


@dataclass(frozen=True)
class CohortSample:
    """Hold the scored nights that pass a filter."""

    workspace: Workspace
    cohort: CohortFilter
    """This is the filter. Its source is "real" or "demo", never "auto"."""
    table: NightTable
    """The table holds these nights, with the attributes that at least one of them has."""
    exclusions: list[Notice]
    """These name the nights that do not pass, and say why."""

    @cached_property
    def notes(self) -> list[Notice]:
        return self.exclusions + _caveats(self.nights)

    @property
    def nights(self) -> pd.DataFrame:
        """Return a row of attributes and sleep measures for each night, indexed by recording id."""
        return self.table.frame

    @property
    def synthetic(self) -> bool:
        return self.cohort.source == "demo"

    @cached_property
    def recordings(self) -> list[Recording]:
        by_id = self.workspace.store.cohort.recordings()
        return [by_id[recording_id] for recording_id in self.nights.index.tolist() if recording_id in by_id]

    @property
    def size_text(self) -> str:
        """Return the sample size in words, such as "8 nights of 6 people"."""
        return SampleCoverage.of(self.nights["person"]).text

    def table_of(self, mask: pd.Series) -> NightTable:
        """Return the table of some of the nights."""
        return replace(self.table, frame=self.nights[mask])

    def coverage(self, recording_ids: Collection[str], *caveats: Code) -> SampleCoverage:
        """Describe the nights that a figure plots.

        Of the `_SPECIFIC_CAVEATS`, its notes hold only those `caveats` that bear on what is plotted.
        """
        nights = self.nights[self.nights.index.isin(recording_ids)]
        irrelevant = _SPECIFIC_CAVEATS.difference(caveats)
        notes = [note for note in _caveats(nights) if note.code not in irrelevant]
        return SampleCoverage.of(nights["person"], self.exclusions + notes)


def _keep(nights: pd.DataFrame, mask: pd.Series, reason: str, notes: list[Notice]) -> pd.DataFrame:
    """Return the nights in `mask`, and add a note that names the others."""
    if excluded := nights.index[~mask].tolist():
        notes.append(
            Notice(
                Code.EXCLUDED,
                f"This leaves out {counted(len(excluded), 'night')} ({listed(excluded, 3)}), as {reason}.",
            )
        )
    return nights[mask]


def _caveats(nights: pd.DataFrame) -> list[Notice]:
    """Return notes on what makes these nights' measures hard to compare."""
    notes = []
    epoch_lengths = sorted(nights["epoch_seconds"].unique())
    if len(epoch_lengths) > 1:
        seconds = " and ".join(f"{length:g}" for length in epoch_lengths)
        notes.append(
            Notice(
                Code.METHOD,
                f"Epochs last {seconds} s. Shorter epochs show more awakenings and shorter bouts.",
            )
        )
    if n_day_long := int(nights["includes_day"].sum()):
        notes.append(
            Notice(
                Code.LIGHTS_UNKNOWN,
                f"Lights-off is unknown for {counted(n_day_long, 'day-long recording')}. There, recording "
                "time, wake time, sleep efficiency and sleep latency include the day before.",
            )
        )
    if uncalibrated := nights.index[~nights["is_calibrated"]].tolist():
        notes.append(
            Notice(
                Code.AMPLITUDE_UNIT,
                f"The signals of {listed(uncalibrated, 3)} are uncalibrated, "
                "so their power and amplitude are not in true units.",
            )
        )
    if partly_automatic := nights.index[nights["by_model"]].tolist():
        notes.append(
            Notice(
                Code.MODEL_LABELS,
                f"The measures of {listed(partly_automatic, 3)} rest partly on a model's unreviewed labels.",
            )
        )
    if partly_scored := nights.index[nights["partly_scored"]].tolist():
        notes.append(partly_scored_note(partly_scored))
    return notes


def select_sample(workspace: Workspace, cohort: CohortFilter) -> CohortSample:
    """Return the scored nights that pass the filter, with or without signals.

    The source "auto" means the real nights if there are any, and otherwise the demo.
    """
    table = night_table(workspace)
    nights = table.frame
    if nights.empty:
        raise InputError("The cohort", "it has no nights", "Import some, or add the demo.")
    is_demo = cohort.source == "demo" or (cohort.source == "auto" and nights["synthetic"].all())
    nights = nights[nights["synthetic"] == is_demo]
    notes: list[Notice] = []
    nights = _keep(nights, nights["task"].notna(), "no person has scored them", notes)
    current_name = workspace.store.cohort.current_name
    if cohort.people:
        is_named = nights["person"].isin(set(map(current_name, cohort.people)))
        nights = _keep(nights, is_named, "the recipe names other people", notes)
    is_set_aside = nights["person"].isin(set(map(current_name, cohort.without)))
    nights = _keep(nights, ~is_set_aside, "their people are set aside", notes)
    if seconds := cohort.epoch_seconds:
        has_length = nights["epoch_seconds"] == seconds
        nights = _keep(nights, has_length, f"their epochs are not {seconds:g} s", notes)
    remedy = "Import scored nights."
    passing = passing_nights(workspace, cohort)
    if passing is not None:
        notes += filter_notes(workspace, cohort, nights.index.tolist())
        nights = nights[nights.index.isin(passing)]
        remedy = "Widen the filter."
    if nights.empty:
        raise InputError("The cohort", " ".join(["no scored night is left.", *notes]), remedy)
    attributes = [name for name in table.attributes if nights[name].notna().any()]
    resolved = cohort.model_copy(update={"source": "demo" if is_demo else "real"})
    return CohortSample(workspace, resolved, NightTable(nights, attributes), notes)


def measure_table(sample: CohortSample) -> pd.DataFrame:
    """Return a row for each night, with the keys of `measures --json` as columns."""
    columns = ["recording", "person", *sample.table.attributes, *MEASURES, "partly_scored"]
    return sample.nights[columns].reset_index(drop=True)
