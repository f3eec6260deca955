"""Show forms that change stored data. A mistake is shown beside the fields, which keep what was typed."""

from collections.abc import Callable, Sequence

import streamlit as st

from engine.support.errors import InputError
from pages.shared import session
from pages.shared.text import md, show_error, show_messages

Change = Callable[[], str | Sequence[str]]
"""Such a function makes a change, and returns its confirmation, or the confirmation and then warnings."""


def submit_button(label: str) -> bool:
    """Show the form's button, which is disabled for viewers, and return whether it was pressed."""
    return st.form_submit_button(label, disabled=not session.may())


def apply_change(change: Change) -> None:
    """Make the change and redraw the page, or show why it was refused."""
    try:
        messages = change()
    except InputError as error:
        show_error(error)
        return
    if isinstance(messages, str):
        messages = [messages]
    queue_confirmation(*messages)
    st.rerun()


def submit(label: str, change: Change) -> None:
    """Show the form's button, and apply the change if it was pressed."""
    if submit_button(label):
        apply_change(change)


def queue_confirmation(confirmation: str, *warnings: str) -> None:
    """Keep these messages for `show_confirmation`, when the page is next drawn."""
    st.session_state["told"] = (confirmation, warnings)


def show_confirmation() -> None:
    confirmation, warnings = st.session_state.pop("told", ("", ()))
    if confirmation:
        st.toast(md(confirmation), icon=":material/check:")
    with st.container():  # It is there even when empty, so that later elements keep their place.
        show_messages(warnings)
