"""Build a raster of hypnograms, with a row for each night, all on one time axis."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.domain.notices import Code, Notice
from engine.domain.stages import STAGE_NAMES, UNSCORED_NAME, Stage
from engine.exploration.coverage import SampleCoverage
from engine.exploration.sample import CohortSample
from engine.store.database import MAX_WORKSPACES
from engine.store.records import Recording, Scoring, lights_of
from engine.store.workspace import Workspace
from engine.support.arrays import Array, run_bounds
from engine.support.cache import Cache
from engine.support.errors import InputError
from engine.support.words import counted, listed, was_or_were

ALIGNMENTS = {"onset": "Sleep onset", "lights": "Lights-off", "clock": "Clock time"}
CODE_NAMES = (*STAGE_NAMES, "NREM", "Sleep", UNSCORED_NAME)
"""It holds the stage that each code of a raster stands for."""
OUTSIDE = len(CODE_NAMES)
"""This is the code for a time before or after the recording."""
_N_COLUMNS = 720
_COLUMNS_PER_SHARE = 4
_MAX_MARGIN_HOURS = 0.5
_MIN_FENCE_HOURS = 2
_HOURS_BEFORE_LIGHTS_OFF = 0.05
_UNDIVIDED_SLEEP = {"three-stage": "NREM", "sleep-wake": "Sleep"}
_CANNOT_ALIGN = {"onset": "no sleep", "lights": "no known lights-off", "clock": "no known start time"}
_PLACED_NIGHTS = Cache(MAX_WORKSPACES)


@dataclass(frozen=True)
class _TimedHypnogram:
    codes: Array
    """The shape is (epochs + 2,), with `OUTSIDE` at both ends."""
    epoch_hours: float
    start_hours: dict[str, float]
    """It holds the hour at which the first epoch begins, under each alignment that this night allows."""
    sleep_period: tuple[float, float]
    """It holds sleep onset and the final awakening, in hours from the first epoch."""


@dataclass(frozen=True)
class HypnogramRaster:
    alignment: str
    nights: pd.DataFrame
    """These are the rows from the top: `recording`, `person` and the `value` that they are sorted by."""
    hours: tuple[float, float]
    """These are the limits of the time axis."""
    picture: Array
    """These are indices into `CODE_NAMES`, of shape (nights, columns)."""
    coverage: SampleCoverage
    notes: list[Notice]
    hypnograms: list[_TimedHypnogram]

    def shares(self) -> pd.DataFrame:
        """Return the `share` of people in each `stage` at each `hour`. Each person has the same weight."""
        nights_per_person = self.nights.groupby("person")["person"].transform("size").to_numpy()
        weights = 1 / nights_per_person / self.nights["person"].nunique()
        hours = _column_centres(self.hours)[::_COLUMNS_PER_SHARE].round(4)
        codes = self.picture[:, ::_COLUMNS_PER_SHARE]
        tables = []
        for code, stage in enumerate(CODE_NAMES):
            shares = weights @ (codes == code)
            if shares.any():
                tables.append(pd.DataFrame({"hour": hours, "stage": stage, "share": shares}))
        return pd.concat(tables, ignore_index=True)

    def bouts(self) -> pd.DataFrame:
        """Return every bout of every night with its exact times, which the picture only samples."""
        tables = []
        for recording_id, hypnogram in zip(self.nights["recording"], self.hypnograms, strict=True):
            codes = hypnogram.codes[1:-1]
            start_hour = hypnogram.start_hours[self.alignment]
            starts, stops = run_bounds(codes)
            table = {
                "recording": recording_id,
                "stage": np.array(CODE_NAMES)[codes[starts]],
                "from_h": start_hour + starts * hypnogram.epoch_hours,
                "to_h": start_hour + stops * hypnogram.epoch_hours,
            }
            tables.append(pd.DataFrame(table))
        return pd.concat(tables).round(5)


def _column_centres(hours: tuple[float, float]) -> Array:
    return hours[0] + (np.arange(_N_COLUMNS) + 0.5) * (hours[1] - hours[0]) / _N_COLUMNS


def _stage_codes(scoring: Scoring) -> Array:
    """Return indices into `CODE_NAMES`, (epochs,)."""
    stages = scoring.stages
    codes = np.where(stages < 0, CODE_NAMES.index(UNSCORED_NAME), stages)
    if name := _UNDIVIDED_SLEEP.get(scoring.head.task):
        is_undivided = stages > 0
        if name == "NREM":
            is_undivided &= stages != Stage.REM
        codes[is_undivided] = CODE_NAMES.index(name)
    return codes


def _timed_hypnogram(recording: Recording, scoring: Scoring) -> _TimedHypnogram:
    epoch_hours = recording.grid.seconds / 3600
    start_hours = {}
    sleep_epochs = np.flatnonzero(scoring.stages > 0)
    lights_off = lights_of(recording, scoring.head).off
    if lights_off is not None:
        start_hours["lights"] = -lights_off / 3600
        # As in the sleep report, a nap before lights-off is not the sleep onset.
        sleep_epochs = sleep_epochs[sleep_epochs >= np.floor(lights_off / recording.grid.seconds + 0.5)]
    onset = 0.0
    awakening = len(scoring.stages) * epoch_hours
    if len(sleep_epochs):
        onset = sleep_epochs[0] * epoch_hours
        awakening = (sleep_epochs[-1] + 1) * epoch_hours
        start_hours["onset"] = -onset
    if recording.start is not None:
        # The clock axis runs from noon to noon, on the day on which sleep begins.
        clock_onset = (recording.start + recording.grid.offset) / 3600 + onset
        start_hours["clock"] = (clock_onset - 12) % 24 + 12 - onset
    codes = np.r_[OUTSIDE, _stage_codes(scoring), OUTSIDE].astype(np.uint8)
    return _TimedHypnogram(codes, epoch_hours, start_hours, (onset, awakening))


def _reference_hypnograms(workspace: Workspace) -> dict[str, _TimedHypnogram]:
    """Return the reference scoring of every night that has one, by recording id."""

    def compute() -> dict[str, _TimedHypnogram]:
        hypnograms = {}
        for recording in workspace.store.cohort.recordings().values():
            if reference := workspace.store.scorings.reference_of(recording):
                hypnograms[recording.id] = _timed_hypnogram(recording, reference)
        return hypnograms

    return _PLACED_NIGHTS.get(workspace.folder, workspace.store.scorings.references_revision(), compute)


def _axis_limits(sleep_periods: Array) -> tuple[float, float]:
    """Return the hours that span the (nights, 2) sleep periods, less outliers such as a night with a nap."""
    low, high = np.quantile(sleep_periods, [0.25, 0.75], axis=0)
    fence = np.maximum(1.5 * (high - low), _MIN_FENCE_HOURS)
    first = max(sleep_periods.min(), low[0] - fence[0])
    last = min(sleep_periods.max(), high[1] + fence[1])
    margin = min(_MAX_MARGIN_HOURS, (last - first) / 15)
    return first - margin, last + margin


def _rasterise(hypnograms: list[_TimedHypnogram], alignment: str, hours: tuple[float, float]) -> Array:
    """Return the code at the centre of each column, (nights, columns)."""
    centres = _column_centres(hours)
    rows = []
    for hypnogram in hypnograms:
        indices = (centres - hypnogram.start_hours[alignment]) / hypnogram.epoch_hours + 1
        rows.append(hypnogram.codes.take(indices.astype(np.int32), mode="clip"))
    return np.array(rows)


def hypnogram_raster(sample: CohortSample, alignment: str, sort_by: str | None) -> HypnogramRaster:
    """Align the hypnograms, in ascending order of a measure or attribute. Nights that lack it come last."""
    by_id = _reference_hypnograms(sample.workspace)
    nights = sample.nights
    if sort_by:
        nights = nights.sort_values(sort_by, kind="stable")
    can_align = np.array(
        [key in by_id and alignment in by_id[key].start_hours for key in nights.index.tolist()]
    )
    obstacle = _CANNOT_ALIGN[alignment]
    if not can_align.any():
        raise InputError("These nights", f"they have {obstacle}", "Align them another way.")
    notes = []
    if excluded := nights.index[~can_align].tolist():
        nights_were = f"{counted(len(excluded), 'night')} {was_or_were(len(excluded))}"
        text = f"{nights_were} left out for having {obstacle}: {listed(excluded, 3)}."
        notes.append(Notice(Code.EXCLUDED, text))
    nights = nights[can_align]
    hypnograms = [by_id[recording_id] for recording_id in nights.index.tolist()]
    start_hours = np.array([hypnogram.start_hours[alignment] for hypnogram in hypnograms])
    sleep_periods = np.array([hypnogram.sleep_period for hypnogram in hypnograms]) + start_hours[:, None]
    first, last = _axis_limits(sleep_periods)
    if n_cut_off := int(((sleep_periods[:, 0] < first) | (sleep_periods[:, 1] > last)).sum()):
        notes.append(
            Notice(
                Code.METHOD,
                f"The sleep of {counted(n_cut_off, 'night')} extends beyond the chart. The CSV has it all.",
            )
        )
    if alignment == "lights":
        first = min(first, -_HOURS_BEFORE_LIGHTS_OFF)
    hours = (float(first), float(last))
    rows = nights[["recording", "person"]].assign(value=nights[sort_by or "recording"]).reset_index(drop=True)
    picture = _rasterise(hypnograms, alignment, hours)
    return HypnogramRaster(alignment, rows, hours, picture, sample.coverage(nights.index), notes, hypnograms)
