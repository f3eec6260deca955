"""Define how a feature family and its features are declared, and the epochs from which it computes them."""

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
"""These are the values that a feature can take: 0 to 1, whole numbers from 0, any from 0, or any at all."""

_SPECTROGRAM_WINDOW_SECONDS = 2
_SPECTROGRAM_STEP_SECONDS = 0.75  # With this step the windows cover a 5 s epoch exactly.


@dataclass(frozen=True)
class Feature:
    """A feature is one number that a family computes for each epoch."""

    name: str
    label: str
    unit: str
    meaning: str
    """This sentence says what the feature measures.

    With a `band_hz`, it may hold {band} and the band's {contents}.
    """
    _: KW_ONLY
    type: str = ""
    """Features of one type are judged, kept and dropped together.

    By default a feature is a type of its own.
    """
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
    """Hold a channel's usable epochs, with the spectra that families share."""

    data: Array
    """These are the samples in the kind's unit, (epochs, samples)."""
    rate: float
    kind: str = EEG.name
    settings: Preprocessing = field(default_factory=Preprocessing)
    numbers: Array | None = None
    """It holds each row's epoch number in the night, if some epochs are absent."""
    clean: Array | None = None
    """This says whether each row is free of quality flags."""
    partner: "Epochs | None" = None
    """These are the same epochs of the second channel, for a family of pairs."""

    def __len__(self) -> int:
        return len(self.data)

    @property
    def seconds(self) -> float:
        """Return the length of one epoch."""
        return self.data.shape[1] / self.rate

    @property
    def positions(self) -> Array:
        """Return each row's epoch number in the night, (epochs,)."""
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
        """Return the frequencies, and the power density of 2 s windows, (epochs, windows, frequencies)."""
        length = int(_SPECTROGRAM_WINDOW_SECONDS * self.rate)
        step = int(_SPECTROGRAM_STEP_SECONDS * self.rate)
        return short_time_spectra(self.data.astype(np.float32), self.rate, length, step)

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        """Return the frequencies, and the spectrogram's mean over each epoch, (epochs, frequencies)."""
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
    """A family is a set of features that are computed and cached together."""

    name: str
    version: int
    """Raise this whenever the values change, as it is part of the cache key."""
    label: str
    meaning: str
    source: str
    features: Callable[[str], list[Feature]]
    """It returns the features for a kind of channel, such as "EEG", or for a pair, such as "EEG+EOG"."""
    compute: Callable[[Epochs], Array]
    """It returns the features' values, (epochs, features)."""
    types: Mapping[str, str] = field(default_factory=dict)
    """It holds the label of each type. A feature that is a type of its own needs none."""
    kinds: tuple[str, ...] = EEG_EOG_AND_EMG
    cost: float = 0.07
    """A 30 s epoch takes roughly this many milliseconds.

    Time estimates use it, and of duplicate features the cheaper is kept.
    """
    settings: tuple[str, ...] = ()
    """These are the fields of `Preprocessing`, beyond filters and noise, on which the values depend."""
    whole_night: bool = False
    """This says whether an epoch's values depend on other epochs, so that `compute` must get all at once."""
    neighbours: int | None = None
    """If this is set, the values depend only on this many epochs on either side.

    Recordings of days can then be computed in pieces.
    """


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
