"""Define a user's settings for viewing and reviewing a night."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from engine.domain.channel_kinds import CHANNEL_KINDS
from engine.recordings.channel_names import display_order
from engine.recordings.montage import Channel

PAGE_SECONDS = (10, 15, 20, 30, 60, 120, 300)
GAINS = (0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4)
LOW_CUTS_HZ = (0.1, 0.3, 0.5, 1, 3, 10)
HIGH_CUTS_HZ = (15, 30, 35, 45, 70, 100)
MAX_TRACES = 16
Band = tuple[float | None, float | None]
"""These are the low and high cut-offs in Hz. None means no filter at that end."""
DEFAULT_FILTERS: dict[str, Band] = {name: kind.display_band for name, kind in CHANNEL_KINDS.items()}


class Lane(NamedTuple):
    """Describe the vertical scale on which the viewer draws a channel."""

    unit: str
    midline: float
    """This is the value in the middle of the lane."""
    span: float
    """This is the difference in value between the lane's two edges."""
    inverted: bool


class DisplaySettings(BaseModel):
    """Hold the viewer's settings. They refer to channels by name, so that they carry over to other nights."""

    model_config = ConfigDict(frozen=True)

    page_seconds: int | None = Field(default=None, ge=min(PAGE_SECONDS), le=max(PAGE_SECONDS))
    """None shows one epoch on a page."""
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
    """This says whether review visits the least certain epochs first."""
    learns: bool = True
    """This says whether a correction also revises the unreviewed epochs."""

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
        """Sort channels as scorers expect them. Those that the user has moved only swap among themselves."""
        ordered = sorted(channels, key=lambda channel: display_order(channel.name, channel.kind))
        positions = [index for index, channel in enumerate(ordered) if channel.name in self.order]
        moved = [ordered[index] for index in positions]
        moved.sort(key=lambda channel: self.order.index(channel.name))
        for index, channel in zip(positions, moved, strict=True):
            ordered[index] = channel
        return ordered

    def visible(self, channels: Iterable[Channel]) -> list[Channel]:
        """Return the channels to draw, in order. By default these are the first `MAX_TRACES`."""
        visible = []
        for index, channel in enumerate(self.ordered(channels)):
            if self.shown.get(channel.name, index < MAX_TRACES):
                visible.append(channel)
        return visible

    def swapped(self, channels: Iterable[Channel], first: str, second: str) -> "DisplaySettings":
        """Return these settings with two channels in each other's place."""
        names = [channel.name for channel in self.ordered(channels)]
        partners = {first: second, second: first}
        order = [partners.get(name, name) for name in names]
        order += [name for name in self.order if name not in names]  # These belong to other nights.
        return self.model_copy(update={"order": tuple(order)})
