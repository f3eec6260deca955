"""Show forms and buttons that change stored data. A mistake is shown beside fields that keep their text.

A second click starts a second run of the page while the first is still making its change. The first then
stops at its next call of Streamlit, so a change should make none.
"""

import threading
from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from engine.support.errors import InputError
from pages.shared import session
from pages.shared.text import md, show_error, show_messages

Change = Callable[[], str | Sequence[str]]
"""Such a function makes a change, and returns its confirmation, or the confirmation and then warnings."""


class _SessionChanges:
    """Let a session make one change at a time, and hold the messages that have not been shown yet."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.messages: Sequence[str] = ()

    def make(self, change: Change) -> None:
        with self.lock:
            messages = change()
            self.messages = [messages] if isinstance(messages, str) else messages


def _session_changes() -> _SessionChanges:
    return st.session_state.setdefault("session changes", _SessionChanges())


def wait_for_change() -> None:
    """Wait for a change that an earlier click began, so that the page shows what is stored after it."""
    with _session_changes().lock:
        pass


def button(
    label: str, change: Change, *, key: str, then: Callable[[], object] = lambda: None, **options: Any
) -> None:
    """Show a button that makes its change once, however often it is pressed before the page is drawn again.

    `key` names what it changes, so that a late click cannot reach the button that has taken its place.
    `then` adjusts the view, and may run more than once.
    """
    changes = _session_changes()
    is_made = False

    def press() -> None:
        nonlocal is_made
        with changes.lock:
            if not is_made:
                changes.make(change)
                is_made = True
        then()

    st.button(label, key=key, on_click=press, **options)


def submit_button(label: str) -> bool:
    """Show the form's button, which is disabled for viewers, and return whether it was pressed."""
    return st.form_submit_button(label, disabled=not session.may())


def apply_change(change: Change) -> None:
    """Make the change and redraw the page, or show why it was refused."""
    try:
        _session_changes().make(change)
    except InputError as error:
        show_error(error)
        return
    st.rerun()


def submit(label: str, change: Change) -> None:
    """Show the form's button, and apply the change if it was pressed."""
    if submit_button(label):
        apply_change(change)


def show_confirmation() -> None:
    changes = _session_changes()
    confirmation, *warnings = changes.messages or [""]
    if confirmation:
        st.toast(md(confirmation), icon=":material/check:")
    elif warnings:  # The button may be far below them.
        st.toast("It is not all done. The top of the page says why.", icon=":material/warning:")
    with st.container():  # It is there even when empty, so that later elements keep their place.
        show_messages(warnings)
    changes.messages = ()
