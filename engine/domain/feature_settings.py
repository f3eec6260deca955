"""Define the parts of a recipe that say how signals become features."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

_MAX_CONTEXT_EPOCHS = 200


class FrozenModel(BaseModel):
    """A frozen model is immutable, and refuses unknown fields, NaN and infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Preprocessing(FrozenModel):
    """Describe the filters that are applied before features are computed.

    `order` is the Butterworth filter's.
    """

    band_hz: tuple[float, float] | None = (0.5, 45)
    emg_band_hz: tuple[float, float] | None = (10, 70)
    order: int = Field(default=4, ge=1, le=10)
    mains_hz: tuple[Literal[50, 60], ...] = (50, 60)
    noise_snr_db: float | None = None
    """Seeded white noise is added to each epoch at this signal-to-noise ratio, to study robustness."""
    emd_backend: Literal["kernel", "pyemd"] = "kernel"
    baseline_minute: float = Field(default=0, ge=0)
    """Distance features take their baseline from the first clean minutes after this one."""

    @model_validator(mode="after")
    def _bands_rise(self) -> Self:
        for band in (self.band_hz, self.emg_band_hz):
            if band and not 0 < band[0] < min(band[1], 22):
                raise ValueError("a band's lower edge must lie above 0, below its upper edge and below 22 Hz")
        return self


class Context(FrozenModel):
    """Describe what each epoch's features gain from the rest of its night. Widths and shifts count epochs."""

    night_scaling: bool = False
    smoothing: tuple[float, ...] = ()
    shifts: tuple[int, ...] = ()
    time_of_night: bool = False

    @model_validator(mode="after")
    def _within_a_night(self) -> Self:
        for reach in (*self.smoothing, *map(abs, self.shifts)):
            if not 0 < reach <= _MAX_CONTEXT_EPOCHS:
                raise ValueError(
                    f"smoothing widths and shifts must be from 1 to {_MAX_CONTEXT_EPOCHS} epochs"
                )
        return self

    @property
    def is_empty(self) -> bool:
        return self == Context()


# Without the time of night: in a cohort cropped around its scored sleep, the clock gives labels away.
FULL_CONTEXT = Context(night_scaling=True, smoothing=(1.5, 6), shifts=(-2, -1, 1, 2))
