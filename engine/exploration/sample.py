"""The nights that are being explored, and who is left out."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from engine.cohort.filtering import filter_notes, passing_nights
from engine.cohort.night_table import NightTable, night_table
from engine.domain.notices import Code, Notice
from engine.domain.recipe import CohortFilter
from engine.store.records import Recording
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.words import counted, listed


@dataclass(frozen=True)
class CohortSample:
    workspace: Workspace
    cohort: CohortFilter
    """With its source settled."""
    table: NightTable
    """Of these nights, with the attributes that any of them has."""
    notes: list[Notice]

    @property
    def nights(self) -> pd.DataFrame:
        return self.table.frame

    @property
    def synthetic(self) -> bool:
        return self.cohort.source == "demo"

    @cached_property
    def recordings(self) -> list[Recording]:
        every = self.workspace.store.cohort.recordings()
        return [every[name] for name in self.nights.index.tolist() if name in every]

    @property
    def size_text(self) -> str:
        return f"{counted(len(self.nights), 'night')} of {counted(self.nights['person'].nunique(), 'person')}"


def _keeping(frame: pd.DataFrame, kept: pd.Series, reason: str, notes: list[Notice]) -> pd.DataFrame:
    if left := frame.index[~kept].tolist():
        notes.append(
            Notice(Code.EXCLUDED, f"Left out {reason}: {counted(len(left), 'night')} ({listed(left, 3)}).")
        )
    return frame[kept]


def _cautions(frame: pd.DataFrame) -> list[Notice]:
    notes = []
    if len(lengths := sorted(frame["epoch_seconds"].unique())) > 1:
        seconds = " and ".join(f"{length:g}" for length in lengths)
        notes.append(
            Notice(
                Code.METHOD,
                f"Epochs last {seconds} s, and shorter ones show more awakenings and shorter bouts.",
            )
        )
    if days := int(frame["includes_day"].sum()):
        notes.append(
            Notice(
                Code.LIGHTS_UNKNOWN,
                f"Day-long and without lights-off: {counted(days, 'night')}. Their recording time, wake, "
                "efficiency and latency to sleep include the day before.",
            )
        )
    if scaled := frame.index[~frame["is_calibrated"]].tolist():
        notes.append(
            Notice(
                Code.AMPLITUDE_UNIT,
                f"Uncalibrated, so that power and amplitude are not true: {listed(scaled, 3)}.",
            )
        )
    if partly := frame.index[frame["by_model"]].tolist():
        notes.append(
            Notice(
                Code.MODEL_LABELS,
                f"The measures of {listed(partly, 3)} rest partly on a model's unreviewed labels.",
            )
        )
    return notes


def select_sample(workspace: Workspace, cohort: CohortFilter) -> CohortSample:
    """Nights without signals count too. Left to itself, it takes the real nights if there are any."""
    table, store, notes = night_table(workspace), workspace.store.cohort, list[Notice]()
    frame = table.frame
    if frame.empty:
        raise InputError("The cohort", "it has no nights", "Import some, or add the demo.")
    is_demo = frame["synthetic"].all() if cohort.source == "auto" else cohort.source == "demo"
    frame = frame[frame["synthetic"] == is_demo]
    frame = _keeping(frame, frame["task"].notna(), "as no person has scored them", notes)
    wanted, unwanted = (set(map(store.current_name, names)) for names in (cohort.people, cohort.without))
    if wanted:
        frame = _keeping(frame, frame["person"].isin(wanted), "as the recipe names other people", notes)
    frame = _keeping(frame, ~frame["person"].isin(unwanted), "as their people are set aside", notes)
    if seconds := cohort.epoch_seconds:
        frame = _keeping(
            frame, frame["epoch_seconds"] == seconds, f"as their epochs are not {seconds:g} s", notes
        )
    if (passing := passing_nights(workspace, cohort)) is not None:
        notes += filter_notes(workspace, cohort, frame.index.tolist())
        frame = frame[frame.index.isin(passing)]
    if frame.empty:
        remedy = "Import scored nights." if passing is None else "Widen the filter."
        raise InputError("The cohort", " ".join(["no scored night is left.", *notes]), remedy)
    attributes = [name for name in table.attributes if frame[name].notna().any()]
    settled = cohort.model_copy(update={"source": "demo" if is_demo else "real"})
    return CohortSample(workspace, settled, NightTable(frame, attributes), notes + _cautions(frame))
