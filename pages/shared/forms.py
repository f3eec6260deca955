"""Forms that change stored data: a mistake shows beside its fields, which keep what was typed."""

from collections.abc import Callable, Sequence

import streamlit as st

from engine.support.errors import InputError
from pages.shared import session
from pages.shared.text import md, show_error, show_messages

Change = Callable[[], str | Sequence[str]]
"""Returns what to tell the user: that it is done, and then any warnings."""


def submit_button(label: str) -> bool:
    """The form's button, which is greyed out for viewers."""
    return st.form_submit_button(label, disabled=not session.may())


def apply_change(change: Change) -> None:
    try:
        said = change()
    except InputError as error:
        show_error(error)
        return
    queue_confirmation(*([said] if isinstance(said, str) else said))
    st.rerun()


def submit(label: str, change: Change) -> None:
    """The form's button, with any mistake below it."""
    if submit_button(label):
        apply_change(change)


def queue_confirmation(done: str, *warnings: str) -> None:
    """To be shown once the page is drawn again."""
    st.session_state["told"] = (done, warnings)


def show_confirmation() -> None:
    done, warnings = st.session_state.pop("told", ("", ()))
    if done:
        st.toast(md(done), icon=":material/check:")
    with st.container():  # always there, so that what follows keeps its place
        show_messages(list(warnings))
