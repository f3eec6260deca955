"""Widgets whose value is kept outside Streamlit: in the URL, the draft recipe or the store."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import streamlit as st

from pages.shared import url_state


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return set(one) == set(other)
    return bool(one == other)


def _edition_showing(value: Any, key: str) -> int:
    """A widget is replaced by a new edition whenever something else has changed its value."""
    editions = st.session_state.setdefault("editions", {})
    edition, last = editions.get(key, (0, value))
    if not _same(value, last) and not _same(value, st.session_state.get(f"{key} {edition}", value)):
        edition += 1
    editions[key] = (edition, value)
    return int(edition)


def bound(
    widget: Callable[..., Any],
    label: str,
    value: Any,
    on_change: Callable[[Any], object],
    *,
    key: str,
    **options: Any,
) -> Any:
    """A widget that shows `value`, which is kept elsewhere, and reports changes."""
    edition = _edition_showing(value, key)
    own_key, shown = f"{key} {edition}", value

    def report() -> None:
        nonlocal shown
        before, shown = shown, st.session_state.get(own_key, shown)
        # A message that was already on its way carries a replaced widget's old value, which is no choice.
        is_replaced = own_key not in st.session_state or st.session_state["editions"][key][0] != edition
        if not (is_replaced and _same(shown, before)):
            on_change(shown)

    st.session_state[own_key] = value
    widget(label, key=own_key, on_change=report, **options)
    return value


def select(
    label: str, name: str, value: str, options: Sequence[str], *, resets: Sequence[str] = (), **more: Any
) -> str:
    """A select box, or another `widget`, that sets the view's `name` and removes the names in `resets`."""
    widget = more.pop("widget", st.selectbox)
    return bound(
        widget,
        label,
        value,
        lambda new: url_state.put(**{name: new}, **dict.fromkeys(resets)),
        key=f"view {name}",
        options=options,
        **more,
    )


def tabs(name: str, labels: dict[str, str]) -> str:
    """Only the open one is computed, and the address names it."""
    value = url_state.get(name)
    if value not in labels:
        value = next(iter(labels))
    options: dict[str, Any] = {"format_func": labels.get, "required": True, "label_visibility": "collapsed"}
    return select("View", name, value or "", list(labels), widget=st.segmented_control, **options)


class Tab(NamedTuple):
    """A tab's label, which may be reworded, and the function that draws it."""

    label: str
    show: Callable[..., Any]


def pick_tab(url_key: str, by_value: dict[str, Tab]) -> Tab:
    """Show a row of tabs and return the open one. The keys of `by_value` go into links, so keep them."""
    labels = {value: tab.label for value, tab in by_value.items()}
    return by_value[tabs(url_key, labels)]
