"""The declaration of a feature family and its features, and the epochs from which it computes them."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from engine.domain.channel_kinds import EEG, EMG, EOG, staging_kinds
from engine.domain.feature_settings import Preprocessing
from engine.features.spectra import Bands, short_time_spectra
from engine.support.arrays import Array

EEG_AND_EOG = (EEG.name, EOG.name)
EEG_EOG_AND_EMG = (EEG.name, EOG.name, EMG.name)
ALL_STAGING_KINDS = staging_kinds()

ValueRange = Literal["unit", "count", "positive", "any"]
"""The values that a feature can take: 0 to 1, whole numbers from 0, any from 0, or any at all."""

_SPECTROGRAM_WINDOW_SECONDS = 2
_SPECTROGRAM_STEP_SECONDS = 0.75  # With this step the windows cover a 5 s epoch exactly.


@dataclass(frozen=True)
class Feature:
    """One number that a family computes for each epoch."""

    name: str
    label: str
    unit: str
    meaning: str
    """A sentence on what it measures. With a `band_hz`, it may hold {band} and the band's {contents}."""
    _: KW_ONLY
    type: str = ""
    """Features of one type are judged, kept and dropped together. By default it is a type of its own."""
    value_range: ValueRange = "any"
    """A recipe's `feature_transforms` depend on this, so changing it changes what models compute."""
    top_hz: float = 0
    """The feature is missing for a channel that was recorded too slowly to hold this frequency."""
    band_hz: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if not self.type:
            object.__setattr__(self, "type", self.name)


@dataclass
class Epochs:
    """A channel's usable epochs, with the spectra that families share."""

    data: Array
    """The samples in the kind's unit, (epochs, samples)."""
    rate: float
    kind: str = EEG.name
    settings: Preprocessing = field(default_factory=Preprocessing)
    numbers: Array | None = None
    """Each row's epoch number in the night, if some epochs are absent."""
    clean: Array | None = None
    """Whether each row is free of quality flags."""
    partner: "Epochs | None" = None
    """The same epochs of the second channel, for a family of pairs."""

    def __len__(self) -> int:
        return len(self.data)

    @property
    def seconds(self) -> float:
        """The length of one epoch."""
        return self.data.shape[1] / self.rate

    @property
    def positions(self) -> Array:
        """Each row's epoch number in the night, (epochs,)."""
        return np.arange(len(self)) if self.numbers is None else self.numbers

    def select(self, rows: Any) -> "Epochs":
        """Return the epochs that a slice, a mask or an array of rows picks."""
        selected = replace(self, data=self.data[rows], numbers=self.positions[rows])
        if self.clean is not None:
            selected.clean = self.clean[rows]
        if self.partner is not None:
            selected.partner = self.partner.select(rows)
        return selected

    @cached_property
    def spectrogram(self) -> tuple[Array, Array]:
        """The frequencies, and the power density of 2 s windows, (epochs, windows, frequencies)."""
        length = int(_SPECTROGRAM_WINDOW_SECONDS * self.rate)
        step = int(_SPECTROGRAM_STEP_SECONDS * self.rate)
        return short_time_spectra(self.data.astype(np.float32), self.rate, length, step)

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        """The frequencies, and the spectrogram's mean over each epoch, (epochs, frequencies)."""
        frequencies, density = self.spectrogram
        return frequencies, density.mean(axis=1).astype(float)

    def welch(self, samples: int) -> tuple[Array, Array]:
        """Return the frequencies, and Welch's estimate of the power density, (epochs, frequencies).

        The Hann windows have this many samples and overlap by half. A shorter epoch is padded with zeros.
        """
        length = min(samples, self.data.shape[1])
        frequencies, density = short_time_spectra(self.data, self.rate, length, length - length // 2, samples)
        return frequencies, density.mean(axis=1)


@dataclass(frozen=True, kw_only=True)
class Family:
    """A set of features that are computed and cached together."""

    name: str
    version: int
    """Raise this whenever the values change, as it is part of the cache key."""
    label: str
    meaning: str
    source: str
    features: Callable[[str], list[Feature]]
    """Returns the features for a kind of channel, such as "EEG", or for a pair, such as "EEG+EOG"."""
    compute: Callable[[Epochs], Array]
    """Returns their values, (epochs, features)."""
    types: Mapping[str, str] = field(default_factory=dict)
    """The label of each type. A feature that is a type of its own needs none."""
    kinds: tuple[str, ...] = EEG_EOG_AND_EMG
    cost: float = 0.07
    """The rough milliseconds for a 30 s epoch, for time estimates and to keep the cheaper of duplicates."""
    settings: tuple[str, ...] = ()
    """The fields of `Preprocessing`, beyond filters and noise, on which the values depend."""
    whole_night: bool = False
    """Whether an epoch's values depend on other epochs, so that `compute` must get them all at once."""
    neighbours: int | None = None
    """If set, they depend only on this many epochs on either side, so days are computed in pieces."""


def band_features(
    bands: Bands, type_name: str, label: str, unit: str, meaning: str, value_range: ValueRange = "any"
) -> list[Feature]:
    """Return a feature of one type for each band. `label` has {} where the band's name goes."""
    features = []
    for key, (name, low, high) in bands.items():
        text = label.format(name)
        features.append(
            Feature(
                f"{type_name}_{key}",
                f"{text[0].upper()}{text[1:]} ({low:g}-{high:g} Hz)",
                unit,
                meaning,
                type=type_name,
                value_range=value_range,
                top_hz=high,
                band_hz=(low, high),
            )
        )
    return features
