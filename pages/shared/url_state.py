"""Keep the state of the view in the session and mirror it in the URL, so that any view is a link."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from pages.shared.text import md

_STALE_URL_SECONDS = 4
_MAX_RECENT_STATES = 50


def _state() -> dict[str, str]:
    return st.session_state.setdefault("view", {})


def _is_stale(query: dict[str, str]) -> bool:
    """Return whether this is a state that was just left.

    The browser sends its URL with every click, and after quick clicks that can still be an old one.
    """
    for state, left_at in st.session_state.get("left_behind", []):
        if state == query and time.monotonic() - left_at < _STALE_URL_SECONDS:
            return True
    return False


def follow_address() -> None:
    """Take the state from the URL after a link or Back, and otherwise write it to the URL.

    Streamlit clears the query on a change of page, so an empty one is not a link.
    """
    query = st.query_params.to_dict()
    back_token = query.pop("back", None)  # history.js adds it when the user presses Back.
    went_back = back_token not in (None, st.session_state.get("last_step_back"))
    is_link = query and not back_token and not _is_stale(query)
    if query != _state() and (went_back or is_link):
        st.session_state["view"] = query
        st.session_state["from_link"] = set(query)
    if went_back:
        st.session_state["last_step_back"] = back_token
        st.session_state["left_behind"] = []
    if query != _state() or back_token:
        st.query_params.from_dict(_state())


def get(key: str) -> str | None:
    """Return a key's value as the URL spells it, without checking it, or None."""
    return _state().get(key)


def put(**values: object) -> None:
    """Set keys in the state and the URL, as text. None removes a key."""
    before = dict(_state())
    for key, value in values.items():
        st.session_state.get("from_link", set()).discard(key)
        if value is None:
            _state().pop(key, None)
        else:
            _state()[key] = str(value)
    if _state() != before:
        recent = st.session_state.get("left_behind", [])[-_MAX_RECENT_STATES:]
        st.session_state["left_behind"] = [*recent, (before, time.monotonic())]
        st.query_params.from_dict(_state())


def go(page: str, **values: object) -> None:
    """Set these keys and switch to the page in the folder `page`. This does not return."""
    put(**values)
    st.switch_page(f"{page}/page.py")


def current(
    key: str,
    options: Sequence[str],
    noun: str,
    default: str | None = None,
    *,
    explain: Callable[[str], str | None] = lambda value: None,
) -> Any:
    """Return the key's value if it is one of the options, and otherwise the default or the first option.

    If a link named something else, warn that this `noun` is missing. For a value that is known not to have
    been deleted, `explain` returns the end of the sentence, such as "which has no signals."
    """
    value = get(key)
    if value in options:
        return value
    if value is not None and key in st.session_state.get("from_link", ()):
        reason = explain(value) or "which is not here. It may have been deleted."
        st.warning(md(f"The link names the {noun} “{value}”, {reason}"), icon=":material/link_off:")
    if default in options:
        return default
    return next(iter(options), None)
