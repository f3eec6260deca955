"""Zero-phase filtering of a whole night."""

import numpy as np
from scipy.signal import sosfilt, sosfilt_zi

from engine.support.arrays import Array
from engine.support.compiled import kernel

_LANES, _BLOCK = 32, 2048
_FORGOTTEN = 1e-15
_WORTH_COMPILING = 500_000
"""Samples. Below this, SciPy has finished before the kernel is loaded."""


def settling_samples(sections: Array) -> int:
    """After this many, what a filter's state once held is below rounding error."""
    slowest = max(np.abs(np.roots(section[3:])).max(initial=0.5) for section in sections)
    return int(np.log(_FORGOTTEN) / np.log(min(slowest, 1 - 1e-12))) + 1


@kernel
def _step_lanes(sections: Array, first: Array, second: Array, block: Array) -> None:
    """Filters (samples, lanes) in place. `first` and `second` are the (sections, lanes) states."""
    for at in range(len(block)):
        for k in range(len(sections)):
            b0, b1, b2 = sections[k, 0], sections[k, 1], sections[k, 2]
            a1, a2 = sections[k, 4], sections[k, 5]
            for lane in range(block.shape[1]):
                given = block[at, lane]
                result = b0 * given + first[k, lane]
                first[k, lane] = b1 * given - a1 * result + second[k, lane]
                second[k, lane] = b2 * given - a2 * result
                block[at, lane] = result


def _in_lanes(sections: Array, values: Array, settling: int) -> None:
    """Filters (samples,) in place.

    A filter must wait for each sample before the next. So the night is cut into stretches that go side by
    side, each of which first runs over enough of the one before to forget how it began.
    """
    length = len(values) // _LANES
    lanes = values[: length * _LANES].reshape(_LANES, length)
    run_up = np.empty((settling, _LANES))
    run_up[:, 0], run_up[:, 1:] = values[0], lanes[:-1, -settling:].T
    first, second = (np.outer(state, run_up[0]) for state in sosfilt_zi(sections).T)
    _step_lanes(sections, first, second, run_up)
    for start in range(0, length, _BLOCK):
        part = lanes[:, start : start + _BLOCK].T
        block = np.ascontiguousarray(part)
        _step_lanes(sections, first, second, block)
        part[:] = block
    if len(rest := values[length * _LANES :]):
        rest[:] = sosfilt(sections, rest, zi=np.c_[first[:, -1], second[:, -1]])[0]


def filter_zero_phase(sections: Array, values: Array, padding: int) -> Array:
    """SciPy's sosfiltfilt of (samples,) in one buffer, as its copies cost as much as the filtering."""
    padded = np.pad(np.asarray(values, float), min(padding, len(values) - 1), "reflect", reflect_type="odd")
    settling = settling_samples(sections) if len(padded) > _WORTH_COMPILING else len(padded)
    for ordered in (padded, padded[::-1]):
        if settling < len(padded) // _LANES:
            _in_lanes(sections, ordered, settling)
        else:
            ordered[:] = sosfilt(sections, ordered, zi=sosfilt_zi(sections) * ordered[0])[0]
    margin = (len(padded) - len(values)) // 2
    return padded[margin : margin + len(values)]
