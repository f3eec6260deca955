"""What a feature family is, and what it is given."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft
from scipy.signal import get_window

from engine.domain.channel_kinds import staging_kinds
from engine.domain.feature_settings import Preprocessing
from engine.support.arrays import Array
from engine.support.compiled import kernel

BRAIN = ("EEG", "EOG")
STAGING = ("EEG", "EOG", "EMG")
EVERY_KIND = staging_kinds()
Bands = dict[str, tuple[str, float, float]]
"""Key: label, lower and upper edge in Hz."""


@dataclass(frozen=True)
class Feature:
    name: str
    label: str
    unit: str
    type: str
    """Features of one type are judged, kept and dropped together; a key of `Family.types`."""
    top_hz: float = 0
    """The feature is missing for a channel recorded too slowly to hold this frequency."""


@dataclass
class Epochs:
    """A channel's usable epochs in µV, (epochs, samples), with the spectra that families share."""

    data: Array
    rate: float
    kind: str = "EEG"
    settings: Preprocessing = field(default_factory=Preprocessing)
    numbers: Array | None = None
    """Each row's epoch number in the night, if some are absent."""
    clean: Array | None = None
    partner: "Epochs | None" = None

    def __len__(self) -> int:
        return len(self.data)

    @property
    def seconds(self) -> float:
        return self.data.shape[1] / self.rate

    @property
    def positions(self) -> Array:
        return np.arange(len(self)) if self.numbers is None else self.numbers

    def rows(self, which: Any) -> "Epochs":
        return replace(
            self,
            data=self.data[which],
            numbers=self.positions[which],
            clean=None if self.clean is None else self.clean[which],
            partner=None if self.partner is None else self.partner.rows(which),
        )

    @cached_property
    def spectrogram(self) -> tuple[Array, Array]:
        """Frequencies, and power density by epoch, 2 s window and frequency. The step tiles 5 s exactly."""
        return short_time_spectra(
            self.data.astype(np.float32), self.rate, int(2 * self.rate), int(0.75 * self.rate)
        )

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        frequencies, density = self.spectrogram
        return frequencies, density.mean(axis=1).astype(float)

    def welch(self, samples: int) -> tuple[Array, Array]:
        """Welch's estimate with Hann windows at half overlap; a shorter epoch is zero-padded."""
        window = min(samples, self.data.shape[1])
        frequencies, density = short_time_spectra(self.data, self.rate, window, window - window // 2, samples)
        return frequencies, density.mean(axis=1)


@dataclass(frozen=True)
class Family:
    """Raise `version` whenever the values change: it is part of the cache key."""

    name: str
    version: int
    label: str
    meaning: str
    source: str
    types: dict[str, str]
    features: Callable[[str], list[Feature]]
    """The columns for a kind of signal, such as "EEG", or for a pair, such as "EEG+EOG"."""
    compute: Callable[[Epochs], Array]
    kinds: tuple[str, ...] = STAGING
    cost: float = 0.07
    """Rough milliseconds for a 30 s epoch: for time estimates, and to keep the cheaper of two twins."""
    settings: tuple[str, ...] = ()
    """The fields of `Preprocessing`, beyond filters and noise, on which the values depend."""
    whole_night: bool = False
    """Needs all epochs at once, so it cannot be computed in pieces."""


def windows(data: Array, length: int, step: int) -> Array:
    return np.lib.stride_tricks.sliding_window_view(data, length, axis=-1)[..., ::step, :]


@kernel
def _tapered_windows(data: Array, taper: Array, step: int) -> Array:
    """(rows, samples) to (rows, windows, the taper's length), each less its mean."""
    count = (data.shape[1] - len(taper)) // step + 1
    pieces = np.empty((len(data), count, len(taper)), data.dtype)
    for row in range(len(data)):
        for at in range(count):
            own, piece, total = data[row, at * step :], pieces[row, at], 0.0
            for i in range(len(taper)):
                total += own[i]
            mean = data.dtype.type(total / len(taper))
            for i in range(len(taper)):
                piece[i] = (own[i] - mean) * taper[i]
    return pieces


def short_time_spectra(
    data: Array, rate: float, length: int, step: int, padded: int | None = None
) -> tuple[Array, Array]:
    size = padded or length
    taper = get_window("hann", length).astype(data.dtype)
    rows = np.ascontiguousarray(data.reshape(-1, data.shape[-1]))
    pieces = _tapered_windows(rows, taper, step).reshape(*data.shape[:-1], -1, length)
    transform = fft.rfft(pieces, size)
    one_sided = np.full(transform.shape[-1], 2 / (rate * (taper**2).sum()), data.dtype)
    one_sided[[0, -1] if size % 2 == 0 else [0]] /= 2
    density = transform.real**2 + transform.imag**2
    density *= one_sided
    return fft.rfftfreq(size, 1 / rate), density


def in_band(frequencies: Array, low: float, high: float) -> Array:
    return (frequencies >= low) & (frequencies < high)


def band_powers(frequencies: Array, density: Array, bands: Bands) -> Array:
    """The power in each band, along the last axis."""
    masks = np.column_stack([in_band(frequencies, low, high) for _, low, high in bands.values()])
    return density @ (masks * (frequencies[1] - frequencies[0])).astype(density.dtype)


def band_features(bands: Bands, type_key: str, label: str, unit: str) -> list[Feature]:
    """A feature for each band; `label` has {} where the band's name goes."""
    features = []
    for key, (name, low, high) in bands.items():
        text = label.format(name)
        full_label = f"{text[0].upper()}{text[1:]} ({low:g}-{high:g} Hz)"
        features.append(Feature(f"{type_key}_{key}", full_label, unit, type_key, high))
    return features


def one_type_each(*described: tuple[str, str, str]) -> dict[str, Any]:
    """`types` and `features` for a family whose every feature (name, label, unit) is its own type."""
    return {
        "types": {name: label for name, label, _ in described},
        "features": lambda kind: [Feature(name, label, unit, name) for name, label, unit in described],
    }


def decibels(power: Array) -> Array:
    return 10 * np.log10(power)


def shares(values: Array) -> Array:
    return values / values.sum(axis=-1, keepdims=True)
