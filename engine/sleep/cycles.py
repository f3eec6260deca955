"""NREM-REM cycles after Feinberg and Floyd (1979)."""

import numpy as np

from engine.domain.stages import Stage
from engine.support.arrays import Array, run_bounds

_NREM_MINUTES, _REM_MINUTES = 15, 5


def _rem_periods(is_rem: Array, longest_gap: float) -> list[tuple[int, int]]:
    """Starts and ends among the sleep epochs. REM that returns sooner than the gap is the same period."""
    periods: list[tuple[int, int]] = []
    for start, stop in zip(*run_bounds(is_rem), strict=True):
        if not is_rem[start]:
            continue
        if periods and start - periods[-1][1] < longest_gap:
            start = periods.pop()[0]
        periods.append((int(start), int(stop)))
    return periods


def cycle_minutes(stages: Array, seconds: float) -> list[float]:
    """The minutes of sleep in each complete cycle of (epochs,) stages. Wake neither counts nor interrupts."""
    is_rem, per_minute = stages[stages > 0] == Stage.REM, 60 / seconds
    lengths: list[float] = []
    begin = 0
    for start, stop in _rem_periods(is_rem, _NREM_MINUTES * per_minute):
        if start - begin < _NREM_MINUTES * per_minute:  # REM at sleep onset ends no cycle
            begin = stop
        elif not lengths or np.count_nonzero(is_rem[start:stop]) >= _REM_MINUTES * per_minute:
            lengths.append((stop - begin) / per_minute)
            begin = stop
    return lengths
