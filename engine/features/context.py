"""What an epoch's night says about it. Uses the night's own signal, never its labels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from engine.domain.feature_settings import Context
from engine.features.columns import Column
from engine.support.arrays import Array, column_medians, column_quantiles
from engine.support.words import counted

_CLIP = 1.5
_CLOCK_LABELS = ("Time of night (share)", "Time of night (epochs)")


@dataclass(frozen=True)
class ContextPlan:
    """The columns that a context makes of some base columns.

    Shifted copies are the bulk and add least, so only the lead channel's columns get them.
    """

    context: Context
    width: int
    shifted: Array

    @classmethod
    def of(cls, context: Context, columns: Sequence[Column], lead_channel: str) -> "ContextPlan":
        return cls(
            context, len(columns), np.flatnonzero([column.channel == lead_channel for column in columns])
        )

    def _parts(self) -> list[tuple[str, Array]]:
        every = np.arange(self.width)
        parts = [("", every)]
        if self.context.night_scaling:
            parts.append(("relative to the night", every))
        parts += [(f"smoothed over {width:g} epochs", every) for width in self.context.smoothing]
        for by in self.context.shifts:
            parts.append((f"{counted(abs(by), 'epoch')} {'later' if by > 0 else 'earlier'}", self.shifted))
        if self.context.time_of_night:
            parts += [(label, np.array([-1])) for label in _CLOCK_LABELS]
        return parts

    @property
    def sources(self) -> Array:
        """The base column behind each column; -1 for the time of night."""
        return np.concatenate([sources for _, sources in self._parts()])

    def labels(self, columns: Sequence[Column]) -> list[str]:
        return [
            note if at < 0 else f"{columns[at].label} ({note})" if note else columns[at].label
            for note, sources in self._parts()
            for at in sources
        ]

    def expand(self, values: Array, span: tuple[int, int]) -> Array:
        """Every epoch of a night with its context. Scale and clock are those of the `span`."""
        first, last = span
        values = impute_night_median(values, span)
        if self.context.is_empty:
            return values
        parts, scaled = [values], values
        if self.context.night_scaling:
            low, middle, high = column_quantiles(values[first:last], [0.05, 0.5, 0.95]).astype(np.float32)
            scaled = np.clip((values - middle) / np.where(high > low, high - low, 1), -_CLIP, _CLIP)
            parts.append(scaled)
        parts += [
            gaussian_filter1d(scaled, width, axis=0, mode="nearest") for width in self.context.smoothing
        ]
        epoch, lead = np.arange(len(values)), scaled[:, self.shifted]
        parts += [lead[np.clip(epoch + by, 0, len(values) - 1)] for by in self.context.shifts]
        if self.context.time_of_night:
            elapsed = np.clip(epoch - first, 0, last - first)
            parts.append(np.c_[elapsed / (last - first), elapsed / 1000])
        return np.hstack(parts, dtype=np.float32)


def impute_night_median(values: Array, span: tuple[int, int]) -> Array:
    """Missing values become the night's median, or the whole recording's where the span has none."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    within = column_medians(values[span[0] : span[1]])
    return np.where(missing, np.where(np.isnan(within), column_medians(values), within), values).astype(
        np.float32
    )
