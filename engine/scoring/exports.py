"""Hypnograms and features as files that other programs read."""

import datetime as dt
import io
from collections.abc import Mapping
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
from engine.store.records import Recording, Scoring, epoch_time, lights_of
from engine.support.arrays import run_bounds
from engine.support.errors import InputError
from engine.support.files import csv_bytes

_STANDARD_TEXTS = {"N1": "1", "N2": "2", "N3": "3", "REM": "R", "NREM": "N"}
"""Of the EDF+ standard's texts, those that Sleep-EDF uses, and so most programs know."""


def start_date(path: Path) -> dt.date | None:
    """A recording's, read from its file, as the store keeps no dates. None if withheld or unreadable."""
    try:
        start = open_signals(path).start
    except (InputError, OSError):
        return None
    return start.dates[0] if start and start.dates and 1985 <= start.dates[0].year <= 2084 else None


def _lights(scoring: Scoring, recording: Recording) -> dict[str, float]:
    """Seconds from the start of the first epoch."""
    noted = zip(("Lights off", "Lights on"), lights_of(recording, scoring.head), strict=True)
    return {text: at for text, at in noted if at is not None}


def hypnogram_table(scoring: Scoring, recording: Recording) -> pd.DataFrame:
    """It has an origin column, unless it is all a scorer's, or all a model's and has probabilities."""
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
    implied = Origin.SCORER
    if scoring.probabilities is not None:
        table[[f"p_{name}" for name in scoring.head.classes]] = scoring.probabilities.astype(float).round(5)
        implied = Origin.MODEL
    for text, at in _lights(scoring, recording).items():
        if 0 <= (row := int(np.floor(at / grid.seconds + 0.5))) < grid.count:
            table["note"] = np.where(table["epoch"] == row, text, table.get("note", ""))
    if (scoring.origins != implied).any():
        table[origins.ORIGIN_COLUMN] = np.array(ORIGIN_NAMES)[scoring.origins]
    return table


def with_screen_columns(table: pd.DataFrame, recordings: Mapping[str, Recording]) -> pd.DataFrame:
    """A table of `recording` and `epoch`, with the number that pages give the epoch and its clock time.

    They come last, so that no column moves. The time is empty where the night's start is unknown.
    """
    times = np.full(len(table), "", object)
    for name, rows in table.groupby("recording").indices.items():
        night = recordings.get(str(name))
        if night and night.start is not None:
            times[rows] = [epoch_time(night, epoch) for epoch in table["epoch"].iloc[rows].tolist()]
    return table.assign(epoch_on_screen=table["epoch"] + 1, clock_time=times)


def hypnogram_csv(scoring: Scoring, recording: Recording, *, for_a_page: bool = False) -> bytes:
    table = hypnogram_table(scoring, recording)
    if for_a_page:
        table = with_screen_columns(table.assign(recording=recording.id), {recording.id: recording})
        del table["recording"]
    return csv_bytes(table)


def _origin_notes(scoring: Scoring, grid: EpochGrid) -> list[edfio.EdfAnnotation]:
    onsets = grid.onsets().round(3)
    return [
        edfio.EdfAnnotation(
            float(onsets[first]),
            float(last - first) * grid.seconds,
            origins.ORIGIN_PREFIX + ORIGIN_NAMES[scoring.origins[first]],
        )
        for first, last in zip(*run_bounds(scoring.origins), strict=True)
    ]


def hypnogram_edf(scoring: Scoring, recording: Recording, date: dt.date | None = None) -> bytes:
    """An EDF+ annotation for each epoch, starting exactly when the recording does. No name is in it.

    A model's is sealed as such in the header. One with mixed origins has an annotation for each stretch.
    """
    grid = recording.grid
    names = TASKS[scoring.head.task].names(scoring.stages)
    labels = [origins.STAGE_PREFIX + _STANDARD_TEXTS.get(name, name) for name in names]
    notes = [
        edfio.EdfAnnotation(round(float(onset), 3), grid.seconds, label)
        for onset, label in zip(grid.onsets(), labels, strict=True)
    ]
    for text, at in _lights(scoring, recording).items():
        notes.append(edfio.EdfAnnotation(max(0.0, grid.offset + at), None, text))
    seals = []
    if (scoring.origins == Origin.MODEL).all():
        seals.append(origins.model_seal(labels))
    elif scoring.origins.any():
        notes += _origin_notes(scoring, grid)
    start = (dt.datetime.min + dt.timedelta(seconds=recording.start or 0)).time()
    maker = edfio.Recording(startdate=date, equipment_code=OWN_EQUIPMENT, additional=seals)
    buffer = io.BytesIO()
    edfio.Edf([], recording=maker, starttime=start, annotations=notes).write(buffer)
    return buffer.getvalue()


def feature_frame(table: FeatureTable) -> pd.DataFrame:
    frames = []
    for night in table.nights:
        span = slice(*night.span)
        heads = {"subject": night.person.id, "recording": night.recording.id, "epoch": np.arange(*night.span)}
        values = pd.DataFrame(night.values[span], columns=[column.key for column in table.columns])
        frames.append(
            pd.concat([pd.DataFrame(heads | {"stage": stage_names(night.stages[span])}), values], axis=1)
        )
    nights = {night.recording.id: night.recording for night in table.nights}
    return with_screen_columns(pd.concat(frames, ignore_index=True), nights)


def features_csv(table: FeatureTable) -> bytes:
    return csv_bytes(feature_frame(table))


def features_parquet(table: FeatureTable) -> bytes:
    return feature_frame(table).to_parquet(index=False)
