"""Write hypnograms and features in formats that other programs read."""

import datetime as dt
import io
from collections.abc import Mapping, Sequence
from pathlib import Path

import edfio
import numpy as np
import pandas as pd

from engine.cohort.table import FeatureTable
from engine.domain.stages import ORIGIN_NAMES, TASKS, Origin, stage_names
from engine.recordings.epoch_grid import EpochGrid
from engine.recordings.hypnograms import origins
from engine.recordings.signals.edf import OWN_EQUIPMENT
from engine.recordings.signals.formats import open_signals
from engine.store.records import Recording, Scoring, coverage_of, epoch_time, lights_of
from engine.support.arrays import Array, run_bounds
from engine.support.errors import InputError
from engine.support.files import csv_bytes

_STANDARD_TEXTS = {"N1": "1", "N2": "2", "N3": "3", "REM": "R", "NREM": "N"}
"""These are the EDF+ standard's names for stages as Sleep-EDF uses them, which most programs know."""
_EDF_YEARS = range(1985, 2085)
"""These are the years that an EDF header can hold."""


def start_date(path: Path) -> dt.date | None:
    """Read a recording's date from its file, as the store keeps no dates. Return None if there is none."""
    try:
        start = open_signals(path).start
    except (InputError, OSError):
        return None
    if start and start.dates and start.dates[0].year in _EDF_YEARS:
        return start.dates[0]
    return None


def _lights(scoring: Scoring, recording: Recording) -> dict[str, float]:
    """Return the text of each known lights event, with its seconds from the start of the first epoch."""
    events = zip(("Lights off", "Lights on"), lights_of(recording, scoring.head), strict=True)
    return {text: seconds for text, seconds in events if seconds is not None}


def hypnogram_table(scoring: Scoring, recording: Recording) -> pd.DataFrame:
    """Return a row for each epoch, with its onset, duration, stage and any probabilities.

    Readers take a table with probabilities for a model's, and one without for a scorer's. An origin column
    is added only where that would be wrong. Two more columns mark any artefacts and a partly scored night.
    """
    grid = recording.grid
    onsets = grid.onsets()
    table = pd.DataFrame(
        {
            "epoch": np.arange(grid.count),
            "onset": onsets.astype(int) if grid.offset == int(grid.offset) else onsets.round(3),
            "duration": int(grid.seconds),
            "stage": TASKS[scoring.head.task].names(scoring.stages),
        }
    )
    needs_origins = scoring.has_model_labels
    if scoring.probabilities is not None:
        table[[f"p_{name}" for name in scoring.head.classes]] = scoring.probabilities.astype(float).round(5)
        needs_origins = bool((scoring.origins != Origin.MODEL).any())
    for text, seconds in _lights(scoring, recording).items():
        nearest_epoch = int(np.floor(seconds / grid.seconds + 0.5))
        if 0 <= nearest_epoch < grid.count:
            table["note"] = np.where(table["epoch"] == nearest_epoch, text, table.get("note", ""))
    if needs_origins:
        table[origins.ORIGIN_COLUMN] = np.array(ORIGIN_NAMES)[scoring.origins]
    if scoring.is_artefact.any():
        table[origins.ARTEFACT_COLUMN] = scoring.is_artefact
    if coverage_of(recording, scoring).is_partial:
        table[origins.PARTIAL_COLUMN] = True
    return table


def with_screen_columns(table: pd.DataFrame, recordings: Mapping[str, Recording]) -> pd.DataFrame:
    """Add the epoch number that pages show, and the clock time, to a table of `recording` and `epoch`.

    They come last, so that no column moves. The time is empty where the night's start is unknown.
    """
    times = np.full(len(table), "", object)
    for recording_id, rows in table.groupby("recording").indices.items():
        recording = recordings.get(str(recording_id))
        if recording and recording.start is not None:
            times[rows] = [epoch_time(recording, epoch) for epoch in table["epoch"].iloc[rows].tolist()]
    return table.assign(epoch_on_screen=table["epoch"] + 1, clock_time=times)


def hypnogram_csv(scoring: Scoring, recording: Recording, *, for_a_page: bool = False) -> bytes:
    """Return `hypnogram_table` as CSV. A download from a page also has the screen's columns."""
    table = hypnogram_table(scoring, recording)
    if for_a_page:
        table = with_screen_columns(table.assign(recording=recording.id), {recording.id: recording})
        del table["recording"]
    return csv_bytes(table)


def _stretch_annotations(values: Array, texts: Sequence[str], grid: EpochGrid) -> list[edfio.EdfAnnotation]:
    """Annotate each run of equal (epochs,) values with the text that they index, unless that is empty."""
    onsets = grid.onsets().round(3)
    annotations = []
    for first, stop in zip(*run_bounds(values), strict=True):
        if text := texts[int(values[first])]:
            duration = float(stop - first) * grid.seconds
            annotations.append(edfio.EdfAnnotation(float(onsets[first]), duration, text))
    return annotations


def hypnogram_edf(scoring: Scoring, recording: Recording, date: dt.date | None = None) -> bytes:
    """Return an EDF+ file that has an annotation for each epoch and starts when the recording does.

    It names nobody. A model's scoring is sealed as such in the header, and mixed origins are annotated.
    So are artefacts, whose stage is "?", and a night that is only partly scored.
    """
    grid = recording.grid
    names = TASKS[scoring.head.task].names(scoring.stages)
    labels = [origins.STAGE_PREFIX + _STANDARD_TEXTS.get(name, name) for name in names]
    annotations = []
    for onset, label in zip(grid.onsets(), labels, strict=True):
        annotations.append(edfio.EdfAnnotation(round(float(onset), 3), grid.seconds, label))
    for text, seconds in _lights(scoring, recording).items():
        annotations.append(edfio.EdfAnnotation(max(0.0, grid.offset + seconds), None, text))
    seals = []
    if (scoring.origins == Origin.MODEL).all():
        seals.append(origins.model_seal(labels))
    elif scoring.has_model_labels:
        texts = [origins.ORIGIN_PREFIX + name for name in ORIGIN_NAMES]
        annotations += _stretch_annotations(scoring.origins, texts, grid)
    annotations += _stretch_annotations(scoring.is_artefact, ["", origins.ARTEFACT_LABEL], grid)
    coverage = coverage_of(recording, scoring)
    if coverage.is_partial:
        annotations.append(
            edfio.EdfAnnotation(max(0.0, grid.offset), None, f"Partly scored: {coverage.text}")
        )
    start = (dt.datetime.min + dt.timedelta(seconds=recording.start or 0)).time()
    header = edfio.Recording(startdate=date, equipment_code=OWN_EQUIPMENT, additional=seals)
    buffer = io.BytesIO()
    edfio.Edf([], recording=header, starttime=start, annotations=annotations).write(buffer)
    return buffer.getvalue()


def feature_frame(table: FeatureTable) -> pd.DataFrame:
    """Return a row for each analysed epoch, with its person, night, stage and feature values."""
    keys = [column.key for column in table.columns]
    frames = []
    recordings = {}
    for night_features in table.nights:
        recording = night_features.recording
        recordings[recording.id] = recording
        span = slice(*night_features.span)
        labels = pd.DataFrame(
            {
                "subject": night_features.person.id,
                "recording": recording.id,
                "epoch": np.arange(*night_features.span),
                "stage": stage_names(night_features.stages[span]),
            }
        )
        values = pd.DataFrame(night_features.values[span], columns=keys)
        frames.append(pd.concat([labels, values], axis=1))
    return with_screen_columns(pd.concat(frames, ignore_index=True), recordings)


def features_csv(table: FeatureTable) -> bytes:
    return csv_bytes(feature_frame(table))


def features_parquet(table: FeatureTable) -> bytes:
    return feature_frame(table).to_parquet(index=False)
