"""Show the viewer's settings, which are stored for each user."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from engine.domain.channel_kinds import CHANNEL_KINDS
from engine.hosting.preferences import save_display_settings
from engine.recordings.montage import Channel
from engine.scoring.display import GAINS, HIGH_CUTS_HZ, LOW_CUTS_HZ, PAGE_SECONDS, DisplaySettings
from pages.night.actions import change_display
from pages.night.state import NightView
from pages.shared import session, widgets
from pages.shared.text import md

# Streamlit takes None for no choice at all, so in a select box this stands for a setting of None.
_OFF = 0
_MAINS_HZ = (50, 60)
_CHECKBOX_LABELS = {
    "slow_waves": "Shade slow waves (0.5-2 Hz, over 75 µV)",
    "spectrum": "Spectrum of the epoch",
    "hypnodensity": "Stage probabilities (hypnodensity)",
    "negative_up": "Negative up",
}


def _select(
    label: str,
    value: Any,
    options: tuple[Any, ...],
    on_change: Callable[[Any], None],
    format_func: Callable[[Any], str],
    **widget_options: Any,
) -> None:
    widgets.bound(
        st.selectbox,
        label,
        value if value in options else _OFF,
        lambda chosen: on_change(chosen or None),
        key=f"display {label}",
        options=options,
        format_func=format_func,
        **widget_options,
    )


def _select_frequency(
    label: str, hz: float | None, options: tuple[float, ...], on_change: Callable[[Any], None]
) -> None:
    _select(label, hz, (_OFF, *options), on_change, lambda option: f"{option:g} Hz" if option else "Off")


def _page_label(seconds: int) -> str:
    if seconds == _OFF:
        return "Page: one epoch"
    if seconds < 60:
        return f"Page: {seconds} s"
    return f"Page: {seconds // 60} min"


def show_page_length(view: NightView) -> None:
    _select(
        "Page",
        view.display.page_seconds,
        (_OFF, *PAGE_SECONDS),
        lambda seconds: change_display(page_seconds=seconds),
        _page_label,
        label_visibility="collapsed",
        width=165,
    )


def _show_channel(display: DisplaySettings, channels: list[Channel], index: int) -> None:
    """Show one channel's row: whether it is drawn, its gain, and the arrows that move it."""
    name = channels[index].name
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False):
        widgets.bound(
            st.checkbox,
            md(name),
            channels[index] in display.visible(channels),
            lambda is_on: change_display(shown=display.shown | {name: is_on}),
            key=f"show {name}",
            width="stretch",
        )
        _select(
            f"Gain of {name}",
            display.gains.get(name, 1),
            GAINS,
            lambda gain: change_display(gains=display.gains | {name: gain}),
            "× {:g}".format,
            label_visibility="collapsed",
            width=96,
        )
        for direction, target in (("up", index - 1), ("down", index + 1)):
            neighbour = channels[target % len(channels)].name
            st.button(
                "",
                icon=f":material/arrow_{direction}ward:",
                key=f"move {name} {direction}",
                type="tertiary",
                disabled=not 0 <= target < len(channels),
                on_click=save_display_settings,
                args=(session.workspace(), display.swapped(channels, name, neighbour)),
            )


def _show_filters(display: DisplaySettings, kind: str) -> None:
    low, high = display.band(kind)

    def set_band(low_hz: float | None, high_hz: float | None) -> None:
        change_display(filters=display.filters | {kind: (low_hz, high_hz)})

    with st.container(horizontal=True, gap="xsmall", wrap=False):
        _select_frequency(f"{kind} low cut", low, LOW_CUTS_HZ, lambda hz: set_band(hz, high))
        _select_frequency(f"{kind} high cut", high, HIGH_CUTS_HZ, lambda hz: set_band(low, hz))


def _show_checkbox(display: DisplaySettings, field: str) -> None:
    widgets.bound(
        st.checkbox,
        _CHECKBOX_LABELS[field],
        getattr(display, field),
        lambda is_on: change_display(**{field: is_on}),
        key=f"display {field}",
    )


def _show_general_settings(display: DisplaySettings, present_kinds: set[str]) -> None:
    for field in _CHECKBOX_LABELS:
        _show_checkbox(display, field)
    for name, kind in CHANNEL_KINDS.items():
        if name in present_kinds and not kind.is_level:
            _show_filters(display, name)
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        _select_frequency("Mains notch", display.notch_hz, _MAINS_HZ, lambda hz: change_display(notch_hz=hz))
        # The two settings of a review are not in this menu, and so are not reset from it.
        defaults = DisplaySettings(by_certainty=display.by_certainty, learns=display.learns)
        st.button("Reset to defaults", on_click=save_display_settings, args=(session.workspace(), defaults))


def show_display_menu(view: NightView) -> None:
    channels = view.display.ordered(view.recording.channels)
    with st.popover("Display", icon=":material/tune:", key="display", on_change="rerun") as popover:
        if not popover.open:
            return
        with st.container(horizontal=True, width=640, gap="medium"):
            with st.container(gap="xxsmall", width=290):
                st.markdown("**Channels, gain and order**")
                for index in range(len(channels)):
                    _show_channel(view.display, channels, index)
            with st.container(gap="xxsmall", width=310):
                _show_general_settings(view.display, {channel.kind for channel in channels})
