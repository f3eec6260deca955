"""What a user is looking at. It lives in their session and in the address, so any view is a link."""

import time
from collections.abc import Sequence
from typing import Any

import streamlit as st

from pages.shared.text import md

_ECHO_SECONDS = 4


def _view() -> dict[str, str]:
    return st.session_state.setdefault("view", {})


def _is_echo(address: dict[str, str]) -> bool:
    """The browser sends its address with every click, and after quick clicks that can still be an old one."""
    left = st.session_state.get("left_behind", [])
    return any(old == address and time.monotonic() - when < _ECHO_SECONDS for old, when in left)


def follow_address() -> None:
    """Changing page clears the address, and then it is written back. Any other change came from a link."""
    address = st.query_params.to_dict()
    step_back = address.pop("back", None)  # history.js adds it
    went_back = step_back not in (None, st.session_state.get("last_step_back"))
    is_link = address and not step_back and not _is_echo(address)
    if address != _view() and (went_back or is_link):
        st.session_state["view"] = address
        st.session_state["from_link"] = set(address)
    if went_back:
        st.session_state["last_step_back"], st.session_state["left_behind"] = step_back, []
    if address != _view() or step_back:
        st.query_params.from_dict(_view())


def get(name: str) -> str | None:
    """A name's value as the address spells it, unchecked; None if it has none."""
    return _view().get(name)


def put(**values: object) -> None:
    """Sets names in the view and the address, as text. None removes a name."""
    before = dict(_view())
    for name, value in values.items():
        st.session_state.get("from_link", set()).discard(name)
        if value is None:
            _view().pop(name, None)
        else:
            _view()[name] = str(value)
    if _view() != before:
        recent = st.session_state.get("left_behind", [])[-50:]
        st.session_state["left_behind"] = [*recent, (before, time.monotonic())]
        st.query_params.from_dict(_view())


def go(page: str, **values: object) -> None:
    """Puts the values in the view and opens a page, named by its folder. Does not return."""
    put(**values)
    st.switch_page(f"{page}/page.py")


def current(name: str, options: Sequence[str], what: str, default: str | None = None) -> Any:
    """The viewed option, or a default. A link that names something missing says so."""
    value = get(name)
    if value in options:
        return value
    if value is not None and name in st.session_state.get("from_link", ()):
        st.warning(
            f"The link names the {what} “{md(value)}”, which is not here; it may have been deleted.",
            icon=":material/link_off:",
        )
    if default in options:
        return default
    return next(iter(options), None)
