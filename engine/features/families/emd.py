"""Perform empirical mode decomposition with a compiled kernel, or with PyEMD as the reference.

The kernel keeps PyEMD's defaults: not-a-knot cubic envelopes through extrema mirrored two deep (Rilling,
Flandrin and Gonçalvès 2003), and its thresholds for stopping, which are absolute and assume µV.
"""

import numpy as np

from engine.support.arrays import Array
from engine.support.compiled import kernel

# Sifting a mode stops at any of these.
_MAX_SIFTS = 999
_ENERGY_RATIO = 0.2
_SCALED_VARIANCE = 0.001
_RELATIVE_CHANGE = 0.2
# The decomposition stops when the residue is smaller than either of these.
_SMALLEST_RANGE = 0.001
_SMALLEST_SUM = 0.005


def decompose(data: Array, max_modes: int, backend: str = "kernel") -> Array:
    """Decompose (epochs, samples) into intrinsic mode functions, (epochs, max_modes, samples), both in µV.

    The fastest mode comes first, and the modes that an epoch lacks are zero.
    """
    imfs = np.zeros((len(data), max_modes, data.shape[1]))
    if backend == "kernel":
        _decompose_all(np.ascontiguousarray(data, float), imfs)
        return imfs
    from PyEMD import EMD

    for epoch, modes in zip(data, imfs, strict=True):
        reference = EMD()
        reference.emd(epoch, max_imf=max_modes)
        modes[: len(reference.imfs)] = reference.imfs
    return imfs


@kernel
def _find_extrema(x: Array, peaks: Array, troughs: Array) -> tuple[int, int, int]:
    """Fill `peaks` and `troughs` with sample numbers of `x`. All three are (samples,).

    Return their counts and the number of zero crossings. A plateau counts as an extremum at its middle.
    """
    crossings = flat_steps = 0
    for i in range(len(x) - 1):
        crossings += (x[i] * x[i + 1] < 0) | ((x[i] != 0) & (x[i + 1] == 0))
        flat_steps += x[i] == x[i + 1]
    peak_count = trough_count = 0
    if not flat_steps:
        for i in range(1, len(x) - 1):  # This has no branches, as extrema come too irregularly to predict.
            rose = x[i] > x[i - 1]
            rises = x[i + 1] > x[i]
            peaks[peak_count] = i
            troughs[trough_count] = i
            peak_count += rose > rises
            trough_count += rose < rises
        return peak_count, trough_count, crossings
    first = 1
    while first < len(x) - 1:
        last = first
        while last < len(x) - 1 and x[last + 1] == x[first]:
            last += 1
        if last < len(x) - 1:
            middle = int(np.rint((first + last) / 2))
            if x[first - 1] < x[first] > x[last + 1]:
                peaks[peak_count] = middle
                peak_count += 1
            elif x[first - 1] > x[first] < x[last + 1]:
                troughs[trough_count] = middle
                trough_count += 1
        first = last + 1
    return peak_count, trough_count, crossings


@kernel
def _mirror(x: Array, near: Array, far: Array, edge: int, inward: int, images: Array) -> tuple[int, int, int]:
    """Choose the extrema to reflect beyond one edge, and the point to reflect them in.

    `near` are the extrema of the kind that comes first from that edge and `far` the others, both in order
    from the edge. Their sources go into the two rows of `images`, the nearest to the edge first.
    Return the sample to reflect in, and the number of images in each row.
    """
    far_count = min(len(far), 2)
    if (x[edge] - x[far[0]]) * (x[near[0]] - x[far[0]]) > 0:
        axis = near[0]
        near_count = min(len(near) - 1, 2)
        for i in range(far_count):
            images[1, i] = far[i]
        for i in range(near_count):
            images[0, i] = near[i + 1]
        reaches_edge = near_count > 0
        if reaches_edge:
            outermost = min(inward * images[0, near_count - 1], inward * images[1, far_count - 1])
            reaches_edge = 2 * inward * axis - outermost <= inward * edge
        if reaches_edge:
            return axis, near_count, far_count
    else:
        far_count = 2  # The edge lies beyond the far extremum, so it counts as one.
        images[1, 0] = edge
        images[1, 1] = far[0]
    for i in range(min(len(near), 2)):
        images[0, i] = near[i]
    return edge, min(len(near), 2), far_count


@kernel
def _knots(x: Array, extrema: Array, ends: Array, images: Array, times: Array, values: Array) -> int:
    """Fill `times` (in samples) and `values` (in µV) with one envelope's knots, and return their count.

    `ends` (axis, count) and `images` are (2, 2), and row 0 of each is the left edge.
    """
    count = 0
    for i in range(ends[0, 1] - 1, -1, -1):
        times[count] = 2 * ends[0, 0] - images[0, i]
        values[count] = x[images[0, i]]
        count += 1
    for sample in extrema:
        times[count] = sample
        values[count] = x[sample]
        count += 1
    for i in range(ends[1, 1]):
        times[count] = 2 * ends[1, 0] - images[1, i]
        values[count] = x[images[1, i]]
        count += 1
    return count


@kernel
def _subtract_half_spline(times: Array, values: Array, count: int, work: Array, out: Array) -> None:
    """Subtract half of the cubic spline through the first `count` knots from `out`, (samples,).

    This solves the tridiagonal system for the spline's slopes, and then evaluates it piece by piece.
    """
    width = work[0]
    chord = work[1]
    upper = work[2]
    slope = work[3]
    last = count - 1
    for i in range(last):
        width[i] = times[i + 1] - times[i]
        chord[i] = (values[i + 1] - values[i]) / width[i]
    if count > 3:
        span = width[0] + width[1]
        upper[0] = span / width[1]
        slope[0] = ((width[0] + 2 * span) * width[1] * chord[0] + width[0] ** 2 * chord[1]) / span / width[1]
        span = width[last - 1] + width[last - 2]
        end_lower = span
        end_diagonal = width[last - 2]
        end_value = width[last - 1] ** 2 * chord[last - 2]
        end_value = (end_value + (2 * span + width[last - 1]) * width[last - 2] * chord[last - 1]) / span
    else:  # There are too few knots for the not-a-knot condition, so the ends are natural.
        upper[0] = 0.5
        slope[0] = 1.5 * chord[0]
        end_lower = 1.0
        end_diagonal = 2.0
        end_value = 3 * chord[last - 1]
    for i in range(1, last):
        pivot = 1 / (2 * (width[i - 1] + width[i]) - width[i] * upper[i - 1])
        upper[i] = width[i - 1] * pivot
        slope[i] = (3 * (width[i] * chord[i - 1] + width[i - 1] * chord[i]) - width[i] * slope[i - 1]) * pivot
    slope[last] = (end_value - end_lower * slope[last - 1]) / (end_diagonal - end_lower * upper[last - 1])
    for i in range(last - 1, -1, -1):
        slope[i] -= upper[i] * slope[i + 1]

    for i in range(last):
        first = max(int(times[i]), 0)
        stop = len(out) if i == last - 1 else min(int(times[i + 1]), len(out))
        inverse = 1 / width[i]
        bend = (slope[i] + slope[i + 1] - 2 * chord[i]) * inverse
        cubic = 0.5 * bend * inverse
        square = 0.5 * ((chord[i] - slope[i]) * inverse - bend)
        linear = 0.5 * slope[i]
        constant = 0.5 * values[i]
        start = first - times[i]
        piece = out[first : max(stop, first)]
        for j in range(len(piece)):
            t = start + j
            piece[j] -= ((cubic * t + square) * t + linear) * t + constant


@kernel
def _has_settled(before: Array, after: Array) -> bool:
    """Return whether one sift changed a mode, (samples,) in µV, little enough by any of PyEMD's tests."""
    change = energy = new_energy = 0.0
    for i in range(len(after)):
        change += (after[i] - before[i]) ** 2
        energy += before[i] ** 2
        new_energy += after[i] ** 2
    if new_energy < 1e-10:
        return False
    if change < _ENERGY_RATIO * energy or change < _SCALED_VARIANCE * (before.max() - before.min()):
        return True
    relative = 0.0
    for i in range(len(after)):
        relative += ((after[i] - before[i]) / after[i]) ** 2
    return relative < _RELATIVE_CHANGE


@kernel
def _sift(mode: Array, before: Array, extrema: Array, work: Array) -> bool:
    """Sift `mode`, (samples,) in µV, in place. Return False if it has too few extrema to be an IMF.

    The other arrays are scratch space.
    """
    ends = np.empty((2, 2, 2), np.int64)  # The axes are the envelope and then the edge.
    images = np.empty((2, 2, 2), np.int64)
    chosen = np.empty((2, 2), np.int64)
    peaks, troughs, crossings = _find_extrema(mode, extrema[0], extrema[1])
    for _ in range(_MAX_SIFTS):
        if peaks + troughs <= 2:
            return False
        for i in range(len(mode)):
            before[i] = mode[i]
        both = (extrema[0, :peaks], extrema[1, :troughs])
        for side in range(2):
            inward = 1 - 2 * side
            ordered = (both[0][::inward], both[1][::inward])
            near = 0 if inward * ordered[0][0] < inward * ordered[1][0] else 1
            edge = side * (len(mode) - 1)
            axis_and_counts = _mirror(before, ordered[near], ordered[1 - near], edge, inward, chosen)
            for envelope in range(2):
                row = 0 if envelope == near else 1
                ends[envelope, side, 0] = axis_and_counts[0]
                ends[envelope, side, 1] = axis_and_counts[1 + row]
                images[envelope, side, 0] = chosen[row, 0]
                images[envelope, side, 1] = chosen[row, 1]
        misplaced = 0
        for envelope in range(2):
            count = _knots(before, both[envelope], ends[envelope], images[envelope], work[4], work[5])
            _subtract_half_spline(work[4], work[5], count, work, mode)
            for i in range(count):
                misplaced += (1 - 2 * envelope) * work[5, i] < 0
        peaks, troughs, crossings = _find_extrema(mode, extrema[0], extrema[1])
        if not misplaced and abs(peaks + troughs - crossings) < 2 and _has_settled(before, mode):
            break
    return peaks + troughs > 2


@kernel
def _decompose_all(data: Array, imfs: Array) -> None:
    """Fill `imfs`, (epochs, modes, samples) and zero on entry, from `data`, (epochs, samples)."""
    samples = data.shape[1]
    before = np.empty(samples)
    extrema = np.empty((2, samples), np.int64)
    work = np.empty((6, samples + 4))
    for row in range(len(data)):
        residue = data[row].copy()
        for order in range(imfs.shape[1]):
            mode = residue.copy()
            if not _sift(mode, before, extrema, work):
                break
            total = 0.0
            for i in range(samples):
                imfs[row, order, i] = mode[i]
                residue[i] -= mode[i]
                total += abs(residue[i])
            if total < _SMALLEST_SUM or residue.max() - residue.min() < _SMALLEST_RANGE:
                break
