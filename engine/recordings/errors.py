"""Define the errors about a hypnogram that carry what the user needs to resolve them."""

from typing import Self

from engine.recordings.clock import Clock
from engine.support.errors import InputError


class UnknownCodesError(InputError):
    """The user must say which stages the `unknown` labels are. `labels` has every label, for a preview."""

    labels: tuple[str, ...] = ()
    unknown: tuple[str, ...] = ()


class ColumnsError(InputError):
    """A table can be read in several ways, or in no known way. `readings` are values of --columns to try."""

    readings: tuple[str, ...] = ()

    @classmethod
    def between(cls, source: object, cause: str, *readings: str) -> Self:
        """Return the question without a remedy. That is added later, and names only readings that work."""
        error = cls(source, cause, "")
        error.readings = readings
        return error


class NoStagesError(InputError):
    """A file has no stages. It may still give the lights, in seconds from `start` or the signal's start."""

    lights: tuple[float | None, float | None] = (None, None)
    start: Clock | None = None


class EpochLengthError(InputError):
    """A hypnogram does not fit the epoch length, but would fit epochs of `seconds`."""

    seconds: float | None = None

    @classmethod
    def of(cls, source: object, cause: str, seconds: float | None) -> Self:
        """Return the error whose remedy suggests epochs of `seconds`, if any length fits."""
        if seconds is None:
            return cls(source, cause, "Export it in epochs of 5 to 30 whole seconds.")
        remedy = f"Use epochs of {seconds:g} s"
        error = cls(source, cause, f"{remedy} (--epoch-seconds {seconds:g}).", on_page=f"{remedy}.")
        error.seconds = seconds
        return error
