"""Hypnograms and features as files that other programs read."""

import datetime as dt
import io

import edfio
import numpy as np
import pandas as pd

from engine.cohort.table import FeatureTable
from engine.files import csv_bytes
from engine.recordings.alignment import EpochGrid
from engine.stages import TASKS, stage_names
from engine.store.records import Recording, Scoring


def _lights(scoring: Scoring) -> dict[str, float]:
    noted = {"Lights off": scoring.head.lights_off, "Lights on": scoring.head.lights_on}
    return {text: at for text, at in noted.items() if at is not None}


def hypnogram_table(scoring: Scoring, grid: EpochGrid) -> pd.DataFrame:
    onsets = grid.onsets()
    table = pd.DataFrame(
        {
            "epoch": np.arange(grid.count),
            "onset": onsets.astype(int) if grid.offset == int(grid.offset) else onsets.round(3),
            "duration": int(grid.seconds),
            "stage": TASKS[scoring.head.task].names(scoring.stages),
        }
    )
    if scoring.probabilities is not None:
        table[[f"p_{name}" for name in scoring.head.classes]] = scoring.probabilities.astype(float).round(5)
    for text, at in _lights(scoring).items():
        if 0 <= (row := int(np.floor(at / grid.seconds + 0.5))) < grid.count:
            table["note"] = np.where(table["epoch"] == row, text, table.get("note", ""))
    return table


def hypnogram_csv(scoring: Scoring, recording: Recording) -> bytes:
    return csv_bytes(hypnogram_table(scoring, recording.grid))


def hypnogram_edf(scoring: Scoring, recording: Recording) -> bytes:
    """EDF+ annotations, one an epoch, with the recording's time of day but no date and no name."""
    grid, names = recording.grid, TASKS[scoring.head.task].names(scoring.stages)
    notes = [
        edfio.EdfAnnotation(round(float(onset), 3), grid.seconds, f"Sleep stage {name}")
        for onset, name in zip(grid.onsets(), names, strict=True)
    ]
    notes += [
        edfio.EdfAnnotation(max(0.0, grid.offset + at), None, text) for text, at in _lights(scoring).items()
    ]
    start = (dt.datetime.min + dt.timedelta(seconds=int(recording.start or 0))).time()
    buffer = io.BytesIO()
    edfio.Edf([], starttime=start, annotations=notes).write(buffer)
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
    return pd.concat(frames, ignore_index=True)


def features_csv(table: FeatureTable) -> bytes:
    return csv_bytes(feature_frame(table))


def features_parquet(table: FeatureTable) -> bytes:
    return feature_frame(table).to_parquet(index=False)
