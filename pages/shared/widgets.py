"""Show widgets whose value is kept outside Streamlit: in the URL, the draft recipe or the store."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import streamlit as st
from streamlit.errors import StreamlitAPIException
from streamlit.runtime.scriptrunner import RerunException

from engine.support.errors import InputError
from pages.shared import url_state
from pages.shared.text import show_error


def _is_equal(first: Any, second: Any) -> bool:
    """Compare two values of a widget. The order of a multiple selection does not matter."""
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return set(first) == set(second)
    return bool(first == second)


def _widget_version(value: Any, key: str) -> int:
    """Return a number that rises when anything but the widget changes its value, to replace the widget."""
    versions = st.session_state.setdefault("editions", {})
    version, last_value = versions.get(key, (0, value))
    widget_value = st.session_state.get(f"{key} {version}", value)
    if not _is_equal(value, last_value) and not _is_equal(value, widget_value):
        version += 1
    versions[key] = (version, value)
    return int(version)


def bound(
    widget: Callable[..., Any],
    label: str,
    value: Any,
    on_change: Callable[[Any], object],
    *,
    key: str,
    **options: Any,
) -> Any:
    """Show a widget for a value that is kept elsewhere, and return that value.

    When the user changes the widget, `on_change` is called with the new value.
    """
    version = _widget_version(value, key)
    widget_key = f"{key} {version}"
    shown = value
    unfinished = _unfinished_changes()

    def report_change() -> None:
        nonlocal shown
        before = shown
        shown = st.session_state.get(widget_key, shown)
        # A message that was already on its way carries a replaced widget's old value, which is not a change.
        is_replaced = widget_key not in st.session_state or st.session_state["editions"][key][0] != version
        if not (is_replaced and _is_equal(shown, before)):
            on_change(shown)

    def report_until_done() -> None:
        unfinished[key] = report_until_done
        try:
            report_change()
        except (Exception, RerunException):  # It has run its course, which a stopped one has not.
            unfinished.pop(key, None)
            raise
        unfinished.pop(key, None)

    st.session_state[widget_key] = value
    widget(label, key=widget_key, on_change=report_until_done, **options)
    return value


def _unfinished_changes() -> dict[str, Callable[[], None]]:
    return st.session_state.setdefault("unfinished changes", {})


def finish_interrupted_changes() -> None:
    """Call again the callbacks of `bound` that the browser's next message cut short.

    A click that follows typing sends two messages. Streamlit begins the second run without waiting, stops the
    first one's callback midway, and does not call it again, as the field has not changed since.
    """
    for report in list(_unfinished_changes().values()):
        with suppress(StreamlitAPIException):  # Only a callback may ask to redraw a fragment.
            report()


def _presses() -> set[str]:
    return st.session_state.setdefault("presses", set())


def action_button(label: str, action: Callable[[], object], **options: Any) -> None:
    """Show a button whose `action` depends on fields of the page, and redraw the page after it.

    A callback would use the values with which the button was last drawn, and miss what was typed just
    before the click. So the press is only noted, and the action runs when the button is next drawn.
    """
    presses = _presses()
    st.button(label, on_click=presses.add, args=(label,), **options)
    if label not in presses:
        return
    presses.remove(label)
    if options.get("disabled"):
        return
    try:
        action()
    except InputError as error:
        show_error(error)
        return
    st.rerun()


def forget_presses() -> None:
    """Forget the presses of buttons that were not drawn again, so that they do not act later."""
    _presses().clear()


def select(
    label: str, url_key: str, value: str, options: Sequence[str], *, resets: Sequence[str] = (), **more: Any
) -> str:
    """Show a select box, or another `widget`, that sets a key of the URL and removes the keys in `resets`."""
    widget = more.pop("widget", st.selectbox)
    return bound(
        widget,
        label,
        value,
        lambda new: url_state.put(**{url_key: new}, **dict.fromkeys(resets)),
        key=f"view {url_key}",
        options=options,
        **more,
    )


def tabs(url_key: str, labels: dict[str, str]) -> str:
    """Show a row of tabs, and return the value of the open one. Unlike in `st.tabs`, only that one is run.

    `labels` are by value. The values go into links, so they must not change, but the labels may.
    """
    values = list(labels)
    value = url_state.get(url_key)
    if value is None or value not in labels:
        value = values[0]
    return select(
        "View",
        url_key,
        value,
        values,
        widget=st.segmented_control,
        format_func=labels.get,
        required=True,
        label_visibility="collapsed",
    )


class Tab(NamedTuple):
    """Hold a tab's label, and the function that draws its content."""

    label: str
    show: Callable[..., Any]


def pick_tab(url_key: str, by_value: dict[str, Tab]) -> Tab:
    """Show a row of `tabs`, and return the open one."""
    labels = {value: tab.label for value, tab in by_value.items()}
    return by_value[tabs(url_key, labels)]
