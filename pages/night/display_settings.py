"""The viewer's settings, which are remembered for each user."""

from typing import Any

import streamlit as st

from engine.domain.channel_kinds import CHANNEL_KINDS
from engine.hosting.preferences import save_display_settings
from engine.recordings.montage import Channel
from engine.scoring.display import (
    GAINS,
    HIGH_CUTS_HZ,
    LOW_CUTS_HZ,
    PAGE_SECONDS,
    DisplaySettings,
)
from pages.night.actions import change_display
from pages.night.state import Shown
from pages.shared import session, widgets
from pages.shared.text import md

_SWITCHES = {
    "slow_waves": "Shade slow waves (0.5-2 Hz, over 75 µV)",
    "spectrum": "The epoch's spectrum",
    "hypnodensity": "Probabilities through the night",
    "negative_up": "Negative up",
}


def _choice(label: str, value: Any, options: tuple[Any, ...], change: Any, text: Any, **more: Any) -> None:
    """A select box in which 0 stands for None, which Streamlit takes for no choice at all."""
    widgets.bound(
        st.selectbox,
        label,
        value if value in options else 0,
        lambda new: change(new or None),
        key=f"display {label}",
        options=options,
        format_func=text,
        **more,
    )


def _hertz(hz: float) -> str:
    return f"{hz:g} Hz" if hz else "Off"


def _page_text(seconds: int) -> str:
    if not seconds:
        return "Page: one epoch"
    return f"Page: {seconds} s" if seconds < 60 else f"Page: {seconds // 60} min"


def show_page_length(now: Shown) -> None:
    _choice(
        "Page",
        now.display.page_seconds,
        (0, *PAGE_SECONDS),
        lambda seconds: change_display(page_seconds=seconds),
        _page_text,
        label_visibility="collapsed",
        width=165,
    )


def _show_channel(now: Shown, channels: list[Channel], at: int) -> None:
    display, name = now.display, channels[at].name
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False):
        widgets.bound(
            st.checkbox,
            md(name),
            channels[at] in display.visible(channels),
            lambda is_on: change_display(shown=display.shown | {name: is_on}),
            key=f"show {name}",
            width="stretch",
        )
        _choice(
            f"Gain of {name}",
            display.gains.get(name, 1),
            GAINS,
            lambda gain: change_display(gains=display.gains | {name: gain}),
            "× {:g}".format,
            label_visibility="collapsed",
            width=96,
        )
        for word, to in (("up", at - 1), ("down", at + 1)):
            other = channels[to % len(channels)].name
            st.button(
                "",
                icon=f":material/arrow_{word}ward:",
                key=f"move {name} {word}",
                type="tertiary",
                disabled=not 0 <= to < len(channels),
                on_click=save_display_settings,
                args=(session.workspace(), display.swapped(channels, name, other)),
            )


def _show_filters(display: DisplaySettings, kind: str) -> None:
    low, high = display.band(kind)

    def change(band: tuple[float | None, float | None]) -> None:
        change_display(filters=display.filters | {kind: band})

    with st.container(horizontal=True, gap="xsmall", wrap=False):
        _choice(f"{kind} from", low, (0, *LOW_CUTS_HZ), lambda hz: change((hz, high)), _hertz)
        _choice(f"{kind} to", high, (0, *HIGH_CUTS_HZ), lambda hz: change((low, hz)), _hertz)


def _show_switch(display: DisplaySettings, name: str) -> None:
    widgets.bound(
        st.checkbox,
        _SWITCHES[name],
        getattr(display, name),
        lambda is_on: change_display(**{name: is_on}),
        key=f"display {name}",
    )


def _show_rest(display: DisplaySettings, kinds: set[str]) -> None:
    for name in _SWITCHES:
        _show_switch(display, name)
    for name, kind in CHANNEL_KINDS.items():
        if name in kinds and not kind.is_level:
            _show_filters(display, name)
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        _choice("Mains notch", display.notch_hz, (0, 50, 60), lambda hz: change_display(notch_hz=hz), _hertz)
        usual = DisplaySettings(by_certainty=display.by_certainty, learns=display.learns)
        st.button("Usual settings", on_click=save_display_settings, args=(session.workspace(), usual))


def show_display(now: Shown) -> None:
    channels = now.display.ordered(now.recording.channels)
    with st.popover("Display", icon=":material/tune:", key="display", on_change="rerun") as folded:
        if not folded.open:
            return
        with st.container(horizontal=True, width=640, gap="medium"):
            with st.container(gap="xxsmall", width=290):
                st.markdown("**Channels, gain and order**")
                for at in range(len(channels)):
                    _show_channel(now, channels, at)
            with st.container(gap="xxsmall", width=310):
                _show_rest(now.display, {channel.kind for channel in channels})
