"""Add context columns, which relate an epoch to its night.

They use the night's signal, and never its labels.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from engine.domain.feature_settings import Context
from engine.features.columns import Column
from engine.support.arrays import Array, column_medians, column_quantiles
from engine.support.words import counted

_MAX_SCALED_VALUE = 1.5
_CLOCK_UNIT_EPOCHS = 1000
_CLOCK_LABELS = ("Time of night (share)", "Time of night (epochs)")


@dataclass(frozen=True)
class ContextPlan:
    """Describe the columns that a context makes of some base columns."""

    context: Context
    width: int
    """This is the number of base columns."""
    shifted: Array
    """These are the base columns that get shifted copies.

    These add least, so only the lead channel's get them.
    """

    @classmethod
    def of(cls, context: Context, columns: Sequence[Column], lead_channel: str) -> "ContextPlan":
        is_of_lead_channel = [column.channel == lead_channel for column in columns]
        return cls(context, len(columns), np.flatnonzero(is_of_lead_channel))

    def _groups(self) -> list[tuple[str, Array]]:
        """Return each group of columns in order, as its description and the base columns behind it."""
        base = np.arange(self.width)
        groups = [("", base)]
        if self.context.night_scaling:
            groups.append(("relative to the night", base))
        for width in self.context.smoothing:
            groups.append((f"smoothed over {width:g} epochs", base))
        for shift in self.context.shifts:
            direction = "later" if shift > 0 else "earlier"
            groups.append((f"{counted(abs(shift), 'epoch')} {direction}", self.shifted))
        if self.context.time_of_night:
            groups += [(label, np.array([-1])) for label in _CLOCK_LABELS]
        return groups

    @property
    def sources(self) -> Array:
        """Return the base column behind each column, or -1 for the time of night."""
        return np.concatenate([sources for _, sources in self._groups()])

    def labels(self, columns: Sequence[Column]) -> list[str]:
        """Return the label of each column, given the base columns."""
        labels = []
        for description, sources in self._groups():
            for source in sources:
                if source < 0:
                    labels.append(description)
                elif description:
                    labels.append(f"{columns[source].label} ({description})")
                else:
                    labels.append(columns[source].label)
        return labels

    def expand(self, values: Array, span: tuple[int, int]) -> Array:
        """Add the context to a night's (epochs, base columns), to give (epochs, columns).

        The scaling and the time of night are measured within the `span` of epochs.
        """
        first, last = span
        values = impute_night_median(values, span)
        if self.context.is_empty:
            return values
        parts = [values]
        scaled = values
        if self.context.night_scaling:
            low, median, high = column_quantiles(values[first:last], [0.05, 0.5, 0.95]).astype(np.float32)
            extent = np.where(high > low, high - low, 1)
            scaled = np.clip((values - median) / extent, -_MAX_SCALED_VALUE, _MAX_SCALED_VALUE)
            parts.append(scaled)
        for width in self.context.smoothing:
            parts.append(gaussian_filter1d(scaled, width, axis=0, mode="nearest"))
        epoch = np.arange(len(values))
        to_shift = scaled[:, self.shifted]
        for shift in self.context.shifts:
            parts.append(to_shift[np.clip(epoch + shift, 0, len(values) - 1)])
        if self.context.time_of_night:
            elapsed = np.clip(epoch - first, 0, last - first)
            parts.append(np.c_[elapsed / (last - first), elapsed / _CLOCK_UNIT_EPOCHS])
        return np.hstack(parts, dtype=np.float32)


def impute_night_median(values: Array, span: tuple[int, int]) -> Array:
    """Fill the gaps of (epochs, columns) with the median within the span, or else with that of all epochs."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    medians = column_medians(values[span[0] : span[1]])
    medians = np.where(np.isnan(medians), column_medians(values), medians)
    return np.where(missing, medians, values).astype(np.float32)
