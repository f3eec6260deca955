"""Compute power spectra and band powers, and the small array functions that go with them."""

import numpy as np
from scipy import fft
from scipy.signal import get_window

from engine.support.arrays import Array
from engine.support.compiled import kernel

Bands = dict[str, tuple[str, float, float]]
"""It holds each band's label, lower edge and upper edge in Hz, by its key."""


def windows(data: Array, length: int, step: int) -> Array:
    """Return a view of (..., samples) as (..., windows, length), with a window every `step` samples."""
    return np.lib.stride_tricks.sliding_window_view(data, length, axis=-1)[..., ::step, :]


@kernel
def _tapered_windows(data: Array, taper: Array, step: int) -> Array:
    """Cut (rows, samples) into (rows, windows, the taper's length), remove each mean, and apply the taper."""
    count = (data.shape[1] - len(taper)) // step + 1
    tapered = np.empty((len(data), count, len(taper)), data.dtype)
    for row in range(len(data)):
        for window in range(count):
            source = data[row, window * step :]
            target = tapered[row, window]
            total = 0.0
            for i in range(len(taper)):
                total += source[i]
            mean = data.dtype.type(total / len(taper))
            for i in range(len(taper)):
                target[i] = (source[i] - mean) * taper[i]
    return tapered


def short_time_spectra(
    data: Array, rate: float, length: int, step: int, fft_length: int | None = None
) -> tuple[Array, Array]:
    """Return the frequencies, and the one-sided power density of Hann windows of `length` samples.

    `data` is (..., samples), and the density is (..., windows, frequencies) in its unit squared per Hz.
    """
    size = fft_length or length
    taper = get_window("hann", length).astype(data.dtype)
    rows = np.ascontiguousarray(data.reshape(-1, data.shape[-1]))
    tapered = _tapered_windows(rows, taper, step).reshape(*data.shape[:-1], -1, length)
    transform = fft.rfft(tapered, size)
    one_sided = np.full(transform.shape[-1], 2 / (rate * (taper**2).sum()), data.dtype)
    # Neither 0 Hz nor the Nyquist frequency has a negative counterpart.
    one_sided[0] /= 2
    if size % 2 == 0:
        one_sided[-1] /= 2
    density = transform.real**2 + transform.imag**2
    density *= one_sided
    return fft.rfftfreq(size, 1 / rate), density


def in_band(frequencies: Array, low: float, high: float) -> Array:
    """Return a mask of the frequencies from `low` up to, but not including, `high`."""
    return (frequencies >= low) & (frequencies < high)


def band_powers(frequencies: Array, density: Array, bands: Bands) -> Array:
    """Integrate a power density, (..., frequencies), over each band, to give (..., bands)."""
    masks = np.column_stack([in_band(frequencies, low, high) for _, low, high in bands.values()])
    return density @ (masks * (frequencies[1] - frequencies[0])).astype(density.dtype)


def decibels(power: Array) -> Array:
    return 10 * np.log10(power)


def shares(values: Array) -> Array:
    """Return the values divided by their sum along the last axis."""
    return values / values.sum(axis=-1, keepdims=True)
