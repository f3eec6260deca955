"""Every hypnogram on one time axis."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.domain.notices import Code, Notice
from engine.domain.stages import STAGE_NAMES, UNSCORED_NAME, Stage
from engine.exploration.sample import CohortSample
from engine.store.records import Recording, Scoring, lights_of
from engine.store.workspace import Workspace
from engine.support.arrays import Array, run_bounds
from engine.support.errors import InputError
from engine.support.words import counted, listed

ALIGNMENTS = {"onset": "Sleep onset", "lights": "Lights-off", "clock": "Clock time"}
CODE_NAMES = (*STAGE_NAMES, "NREM", "Sleep", UNSCORED_NAME)
"""What a picture's codes stand for. The code after the last is no recording."""
OUTSIDE = len(CODE_NAMES)
_COLUMNS, _MARGIN_HOURS, _REACH_HOURS = 720, 0.5, 2
_UNDIVIDED = {"three-stage": "NREM", "sleep-wake": "Sleep"}


@dataclass(frozen=True)
class _Placed:
    codes: Array
    """(epochs + 2,) with `OUTSIDE` at both ends."""
    epoch_hours: float
    zeros: dict[str, float]
    """By alignment, the hour at which its first epoch begins."""
    sleep: tuple[float, float]
    """Onset and final awakening, in hours from its first epoch."""


@dataclass(frozen=True)
class HypnogramRaster:
    alignment: str
    nights: pd.DataFrame
    """From the top: `recording`, `person` and the `value` that they are sorted by."""
    hours: tuple[float, float]
    picture: Array
    """(nights, columns) codes of `CODE_NAMES`."""
    notes: list[Notice]
    placed: list[_Placed]

    def shares(self) -> pd.DataFrame:
        """The `share` of all these people in each `stage` at each `hour`. Their nights count equally."""
        counts = self.nights.groupby("person")["person"].transform("size").to_numpy()
        weights, step = 1 / counts / self.nights["person"].nunique(), 4
        hours, picture = _centres(self.hours)[::step].round(4), self.picture[:, ::step]
        shares = {name: weights @ (picture == code) for code, name in enumerate(CODE_NAMES)}
        parts = [
            pd.DataFrame({"hour": hours, "stage": name, "share": own})
            for name, own in shares.items()
            if own.any()
        ]
        return pd.concat(parts, ignore_index=True)

    def bouts(self) -> pd.DataFrame:
        """Exactly, and not as the picture's columns sample them."""
        parts = []
        for name, night in zip(self.nights["recording"], self.placed, strict=True):
            codes, zero = night.codes[1:-1], night.zeros[self.alignment]
            starts, stops = run_bounds(codes)
            times = {"from_h": zero + starts * night.epoch_hours, "to_h": zero + stops * night.epoch_hours}
            parts.append(
                pd.DataFrame({"recording": name, "stage": np.array(CODE_NAMES)[codes[starts]]} | times)
            )
        return pd.concat(parts).round(5)


def _centres(hours: tuple[float, float]) -> Array:
    return hours[0] + (np.arange(_COLUMNS) + 0.5) * (hours[1] - hours[0]) / _COLUMNS


def _place(night: Recording, scoring: Scoring) -> _Placed:
    stages, step = scoring.stages, night.grid.seconds / 3600
    codes = np.where(stages < 0, CODE_NAMES.index(UNSCORED_NAME), stages)
    if name := _UNDIVIDED.get(scoring.head.task):
        codes[(stages > 0) & ((stages != Stage.REM) | (name == "Sleep"))] = CODE_NAMES.index(name)
    lights_off, asleep = lights_of(night, scoring.head).off, np.flatnonzero(stages > 0)
    if lights_off is not None:  # as in the report, a nap before lights-off is no sleep onset
        asleep = asleep[asleep >= np.floor(lights_off / night.grid.seconds + 0.5)]
    sleep = (asleep[0] * step, (asleep[-1] + 1) * step) if len(asleep) else (0, len(stages) * step)
    zeros = {"onset": -sleep[0]} if len(asleep) else {}
    if lights_off is not None:
        zeros["lights"] = -lights_off / 3600
    if night.start is not None:  # on the day on which sleep begins between noon and noon
        zeros["clock"] = ((night.start + night.grid.offset) / 3600 + sleep[0] - 12) % 24 + 12 - sleep[0]
    return _Placed(np.r_[OUTSIDE, codes, OUTSIDE].astype(np.uint8), step, zeros, sleep)


def _all_placed(workspace: Workspace) -> dict[str, _Placed]:
    def place() -> dict[str, _Placed]:
        nights, scorings = workspace.store.cohort.recordings().values(), workspace.store.scorings
        return {night.id: _place(night, own) for night in nights if (own := scorings.reference_of(night))}

    return workspace.store.database.derived("placed nights", place)


def _window(sleep: Array) -> tuple[float, float]:
    """Hours that hold the (nights, 2) sleep periods, but for a few far out, such as those with a nap."""
    low, high = np.quantile(sleep, [0.25, 0.75], axis=0)
    reach = np.maximum(1.5 * (high - low), _REACH_HOURS)
    first, last = max(sleep.min(), low[0] - reach[0]), min(sleep.max(), high[1] + reach[1])
    margin = min(_MARGIN_HOURS, (last - first) / 15)
    return first - margin, last + margin


def hypnogram_raster(sample: CohortSample, alignment: str, sort_by: str | None) -> HypnogramRaster:
    """Sorted upwards by a measure or an attribute, with the nights that lack it last."""
    every, frame, notes = _all_placed(sample.workspace), sample.nights, []
    frame = frame.sort_values(sort_by, kind="stable") if sort_by else frame
    can = np.array([name in every and alignment in every[name].zeros for name in frame.index.tolist()])
    lacks = {"onset": "no sleep", "lights": "no known lights-off", "clock": "no known start time"}[alignment]
    if not can.any():
        raise InputError("These nights", f"they have {lacks}", "Align them another way.")
    if left := frame.index[~can].tolist():
        notes.append(
            Notice(
                Code.EXCLUDED,
                f"Not drawn for having {lacks}: {counted(len(left), 'night')} ({listed(left, 3)}).",
            )
        )
    frame = frame[can]
    placed = [every[name] for name in frame.index.tolist()]
    zeros, steps = np.array([(night.zeros[alignment], night.epoch_hours) for night in placed]).T
    sleep = np.array([night.sleep for night in placed]) + zeros[:, None]
    first, last = _window(sleep)
    if beyond := int(((sleep[:, 0] < first) | (sleep[:, 1] > last)).sum()):
        notes.append(
            Notice(
                Code.METHOD,
                f"The sleep of {counted(beyond, 'night')} reaches beyond the picture; the CSV has it all.",
            )
        )
    hours = (min(first, -0.05) if alignment == "lights" else first, last)
    places = ((_centres(hours) - zeros[:, None]) / steps[:, None] + 1).astype(np.int32)
    picture = np.array(
        [night.codes.take(own, mode="clip") for night, own in zip(placed, places, strict=True)]
    )
    nights = frame[["recording", "person"]].assign(value=frame[sort_by or "recording"]).reset_index(drop=True)
    return HypnogramRaster(alignment, nights, (float(hours[0]), float(hours[1])), picture, notes, placed)
