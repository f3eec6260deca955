"""Filter a whole night with zero phase."""

import numpy as np
from scipy.signal import sosfilt, sosfilt_zi

from engine.support.arrays import Array
from engine.support.compiled import kernel

_LANES = 32
_BLOCK_SAMPLES = 2048
_ROUNDING_ERROR = 1e-15
_MIN_SAMPLES_FOR_KERNEL = 500_000
"""Below this, SciPy has finished before the kernel is loaded."""


def _settling_samples(sections: Array) -> int:
    """Return the number of samples after which a filter's initial state has decayed below rounding error."""
    slowest_pole = max(np.abs(np.roots(section[3:])).max(initial=0.5) for section in sections)
    return int(np.log(_ROUNDING_ERROR) / np.log(min(slowest_pole, 1 - 1e-12))) + 1


@kernel
def _filter_block(sections: Array, first_state: Array, second_state: Array, block: Array) -> None:
    """Filter (samples, lanes) in place, in transposed direct form II. The states are (sections, lanes)."""
    for sample in range(len(block)):
        for k in range(len(sections)):
            b0 = sections[k, 0]
            b1 = sections[k, 1]
            b2 = sections[k, 2]
            a1 = sections[k, 4]
            a2 = sections[k, 5]
            for lane in range(block.shape[1]):
                x = block[sample, lane]
                y = b0 * x + first_state[k, lane]
                first_state[k, lane] = b1 * x - a1 * y + second_state[k, lane]
                second_state[k, lane] = b2 * x - a2 * y
                block[sample, lane] = y


def _filter_in_lanes(sections: Array, values: Array, settling: int) -> None:
    """Filter (samples,) in place.

    A recursive filter needs each sample's result for the next. So the night is cut into lanes that the
    processor filters side by side, and each first runs over enough of the one before to settle.
    """
    length = len(values) // _LANES
    lanes = values[: length * _LANES].reshape(_LANES, length)
    run_up = np.empty((settling, _LANES))
    run_up[:, 0] = values[0]
    run_up[:, 1:] = lanes[:-1, -settling:].T
    steady_state = sosfilt_zi(sections)
    first_state = np.outer(steady_state[:, 0], run_up[0])
    second_state = np.outer(steady_state[:, 1], run_up[0])
    _filter_block(sections, first_state, second_state, run_up)
    for start in range(0, length, _BLOCK_SAMPLES):
        view = lanes[:, start : start + _BLOCK_SAMPLES].T
        block = np.ascontiguousarray(view)
        _filter_block(sections, first_state, second_state, block)
        view[:] = block
    rest = values[length * _LANES :]
    if len(rest):
        rest[:] = sosfilt(sections, rest, zi=np.c_[first_state[:, -1], second_state[:, -1]])[0]


def filter_zero_phase(sections: Array, values: Array, padding: int) -> Array:
    """Return SciPy's sosfiltfilt of (samples,), computed in one buffer, as its copies double the cost."""
    padded = np.pad(np.asarray(values, float), min(padding, len(values) - 1), "reflect", reflect_type="odd")
    settling = len(padded)
    if len(padded) > _MIN_SAMPLES_FOR_KERNEL:
        settling = _settling_samples(sections)
    for view in (padded, padded[::-1]):
        if settling < len(padded) // _LANES:
            _filter_in_lanes(sections, view, settling)
        else:
            view[:] = sosfilt(sections, view, zi=sosfilt_zi(sections) * view[0])[0]
    margin = (len(padded) - len(values)) // 2
    return padded[margin : margin + len(values)]
