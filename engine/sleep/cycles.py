"""Find NREM-REM cycles after Feinberg and Floyd (1979)."""

import numpy as np

from engine.domain.stages import Stage
from engine.support.arrays import Array, run_bounds

_MIN_NREM_MINUTES = 15
_MIN_REM_MINUTES = 5


def _rem_periods(is_rem: Array, min_gap: float) -> list[tuple[int, int]]:
    """Return each REM period's start and stop. Bouts under `min_gap` epochs apart are one period."""
    periods: list[tuple[int, int]] = []
    for start, stop in zip(*run_bounds(is_rem), strict=True):
        if not is_rem[start]:
            continue
        if periods and start - periods[-1][1] < min_gap:
            start = periods.pop()[0]
        periods.append((int(start), int(stop)))
    return periods


def cycle_minutes(stages: Array, seconds: float) -> list[float]:
    """Return the minutes of sleep in each complete cycle of (epochs,) stages.

    Wake neither counts towards a cycle nor interrupts it.
    """
    is_rem = stages[stages > 0] == Stage.REM
    epochs_per_minute = 60 / seconds
    min_nrem_epochs = _MIN_NREM_MINUTES * epochs_per_minute
    min_rem_epochs = _MIN_REM_MINUTES * epochs_per_minute
    lengths: list[float] = []
    cycle_start = 0
    for start, stop in _rem_periods(is_rem, min_nrem_epochs):
        if start - cycle_start < min_nrem_epochs:  # REM at sleep onset ends no cycle.
            cycle_start = stop
        elif not lengths or np.count_nonzero(is_rem[start:stop]) >= min_rem_epochs:
            lengths.append((stop - cycle_start) / epochs_per_minute)
            cycle_start = stop
    return lengths
