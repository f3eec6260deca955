"""Changing a channel's rate: all at once, or a piece at a time with the same result."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
from scipy.signal import resample_poly

from engine.quality.long_channel import LongChannel
from engine.support.arrays import Array

Filter = Callable[[Array], Array]
"""Of (samples,) at the channel's own rate. It must forget its start within `_SETTLING_SECONDS`."""
_SETTLING_SECONDS = 8
_FILTER_REACH = 10  # SciPy's filter spans this many samples of the slower rate on either side


def _ratio(rate: float, target: float) -> tuple[int, int]:
    return Fraction(target / rate).limit_denominator(20_000).as_integer_ratio()


def resample(values: Array, rate: float, target: float) -> Array:
    """(samples,) without gaps, from one rate in Hz to another."""
    if rate == target:
        return values
    return resample_poly(values, *_ratio(rate, target), padtype="line")


def resample_in_pieces(samples: LongChannel, target: float, first_filter: Filter) -> Array:
    """(samples at `target` Hz,) in µV, with straight lines across the gaps."""
    up, down = _ratio(samples.channel.rate, target)
    result = np.zeros(-(-samples.count * up // down))
    edges = _edges(samples)
    if not len(edges[0]):
        return result
    # Pieces and margins begin at multiples of `down`, where the samples of both rates coincide.
    margin = down * (_FILTER_REACH // min(up, down) + 1)
    skip = margin * up // down

    def read(first: int, last: int) -> Array:
        settling = round(_SETTLING_SECONDS * samples.channel.rate)
        low, high = max(first - settling, 0), min(last + settling, samples.count)
        return first_filter(_bridged(samples, low, high, edges))[first - low : last - low]

    # Beyond the channel's ends runs the line through them, as with padtype "line".
    start, end = read(0, 1)[0], read(samples.count - 1, samples.count)[0]
    slope = (end - start) / max(samples.count - 1, 1)
    for first, last in samples.spans(down):
        low, high = max(first - margin, 0), min(last + margin, samples.count)
        before, after = np.arange(first - margin, low), np.arange(high, last + margin)
        values = np.r_[start + slope * before, read(low, high), start + slope * after]
        own = result[first * up // down : -(-last * up // down)]
        own[:] = resample_poly(values, up, down)[skip : skip + len(own)]
    return result


def _edges(samples: LongChannel) -> tuple[Array, Array]:
    """The numbers and values of recorded samples that border on a gap or on the end of a piece."""
    places, values = [], []
    for first, last in samples.spans():
        piece = samples.read(first, last)
        missing = np.r_[True, np.isnan(piece), True]
        at = np.flatnonzero(~missing[1:-1] & (missing[:-2] | missing[2:]))
        places.append(first + at)
        values.append(piece[at])
    return np.concatenate(places), np.concatenate(values)


def _bridged(samples: LongChannel, first: int, last: int, edges: tuple[Array, Array]) -> Array:
    """(last - first,)"""
    values = samples.read(first, last)
    missing = np.flatnonzero(np.isnan(values))
    values[missing] = np.interp(first + missing, *edges)
    return values
