"""How a user likes to see and review a night."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from engine.domain.channel_kinds import CHANNEL_KINDS
from engine.recordings.channel_names import display_order
from engine.recordings.montage import Channel

PAGE_SECONDS = (10, 15, 20, 30, 60, 120, 300)
GAINS = (0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4)
LOW_CUTS_HZ, HIGH_CUTS_HZ = (0.1, 0.3, 0.5, 1, 3, 10), (15, 30, 35, 45, 70, 100)
MAX_TRACES = 16
Band = tuple[float | None, float | None]
"""In Hz; None for no filter at that end."""
DEFAULT_FILTERS: dict[str, Band] = {name: kind.display_band for name, kind in CHANNEL_KINDS.items()}


class Lane(NamedTuple):
    """The vertical scale on which the viewer draws a channel."""

    unit: str
    midline: float
    """The value in the middle of the lane."""
    span: float
    """The difference in value between the lane's two edges."""
    inverted: bool


class DisplaySettings(BaseModel):
    """Channels go by name, so that a choice carries over to other nights."""

    model_config = ConfigDict(frozen=True)

    page_seconds: int | None = Field(default=None, ge=min(PAGE_SECONDS), le=max(PAGE_SECONDS))
    """None for one epoch."""
    order: tuple[str, ...] = ()
    shown: dict[str, bool] = Field(default_factory=dict)
    gains: dict[str, float] = Field(default_factory=dict)
    filters: dict[str, Band] = DEFAULT_FILTERS
    notch_hz: Literal[50, 60] | None = None
    negative_up: bool = True
    slow_waves: bool = False
    spectrum: bool = True
    hypnodensity: bool = True
    by_certainty: bool = False
    learns: bool = True

    def band(self, kind: str) -> Band:
        """Return the filters for a kind. Settings that were stored before it was added give its default."""
        return self.filters.get(kind, CHANNEL_KINDS[kind].display_band)

    def lane(self, channel: Channel) -> Lane:
        """Return a channel's scale, from its kind's display range and the user's gain and polarity."""
        kind = CHANNEL_KINDS[channel.kind]
        low, high = kind.display_range
        return Lane(
            unit=kind.unit,
            midline=(low + high) / 2,
            span=(high - low) / self.gains.get(channel.name, 1),
            inverted=self.negative_up and kind.may_be_inverted,
        )

    def ordered(self, channels: Iterable[Channel]) -> list[Channel]:
        """In the scorer's usual order. Those that the user has moved swap places among themselves."""
        usual = sorted(channels, key=lambda channel: display_order(channel.name, channel.kind))
        moved = iter(
            sorted((c for c in usual if c.name in self.order), key=lambda c: self.order.index(c.name))
        )
        return [next(moved) if channel.name in self.order else channel for channel in usual]

    def visible(self, channels: Iterable[Channel]) -> list[Channel]:
        return [c for at, c in enumerate(self.ordered(channels)) if self.shown.get(c.name, at < MAX_TRACES)]

    def swapped(self, channels: Iterable[Channel], first: str, second: str) -> "DisplaySettings":
        names = [channel.name for channel in self.ordered(channels)]
        order = [{first: second, second: first}.get(name, name) for name in names]
        return self.model_copy(
            update={"order": (*order, *(name for name in self.order if name not in names))}
        )
