"""Change a channel's rate, either all at once or a piece at a time with the same result."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from scipy.signal import resample_poly

from engine.quality.long_channel import LongChannel
from engine.support.arrays import Array

Filter = Callable[[Array], Array]
"""Such a filter takes (samples,) at the channel's rate, and forgets its start in `_SETTLING_SECONDS`."""
_SETTLING_SECONDS = 8
_FILTER_REACH = 10  # SciPy's filter spans this many samples of the slower rate on either side.
_MAX_DOWNSAMPLING_FACTOR = 20_000


def _up_and_down_factors(rate: float, target: float) -> tuple[int, int]:
    return Fraction(target / rate).limit_denominator(_MAX_DOWNSAMPLING_FACTOR).as_integer_ratio()


def resample(values: Array, rate: float, target: float) -> Array:
    """Resample (samples,) without gaps from one rate in Hz to another, with a polyphase filter."""
    if rate == target:
        return values
    return resample_poly(values, *_up_and_down_factors(rate, target), padtype="line")


def resample_by_holding(values: Array, rate: float, target: float) -> Array:
    """Resample (samples,) by taking the latest sample at each moment, so that no new value is made up."""
    up, down = _up_and_down_factors(rate, target)
    return values[np.arange(math.ceil(len(values) * up / down)) * down // up]


def resample_in_pieces(samples: LongChannel, target: float, first_filter: Filter) -> Array:
    """Return a long channel at `target` Hz, (samples,). Its gaps are bridged before it is filtered."""
    up, down = _up_and_down_factors(samples.channel.rate, target)

    def length_at_target(count: int) -> int:
        return -(-count * up // down)  # This rounds up.

    result = np.zeros(length_at_target(samples.count))
    borders = _gap_borders(samples)
    if not len(borders[0]):
        return result
    # Pieces and margins begin at multiples of `down`, where the samples of both rates coincide.
    margin = down * (_FILTER_REACH // min(up, down) + 1)
    margin_at_target = margin * up // down
    settling = round(_SETTLING_SECONDS * samples.channel.rate)

    def read_filtered(first: int, last: int) -> Array:
        low = max(first - settling, 0)
        high = min(last + settling, samples.count)
        return first_filter(_read_bridged(samples, low, high, borders))[first - low : last - low]

    # Beyond the channel's ends runs the line through them, as with padtype "line".
    first_value = read_filtered(0, 1)[0]
    last_value = read_filtered(samples.count - 1, samples.count)[0]
    slope = (last_value - first_value) / max(samples.count - 1, 1)
    for first, last in samples.spans(down):
        low = max(first - margin, 0)
        high = min(last + margin, samples.count)
        before = first_value + slope * np.arange(first - margin, low)
        after = first_value + slope * np.arange(high, last + margin)
        values = np.r_[before, read_filtered(low, high), after]
        piece = result[first * up // down : length_at_target(last)]
        piece[:] = resample_poly(values, up, down)[margin_at_target : margin_at_target + len(piece)]
    return result


def _gap_borders(samples: LongChannel) -> tuple[Array, Array]:
    """Return the numbers and values of the recorded samples that border on a gap or on the end of a piece."""
    numbers = []
    values = []
    for first, last in samples.spans():
        piece = samples.read(first, last)
        missing = np.r_[True, np.isnan(piece), True]
        bordering = np.flatnonzero(~missing[1:-1] & (missing[:-2] | missing[2:]))
        numbers.append(first + bordering)
        values.append(piece[bordering])
    return np.concatenate(numbers), np.concatenate(values)


def _read_bridged(samples: LongChannel, first: int, last: int, borders: tuple[Array, Array]) -> Array:
    """Return the samples from `first` to the one before `last`, with straight lines across the gaps."""
    values = samples.read(first, last)
    missing = np.flatnonzero(np.isnan(values))
    values[missing] = np.interp(first + missing, *borders)
    return values
