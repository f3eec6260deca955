"""Keep the page on screen when a click is refused, as when another user has just deleted its target.

Streamlit runs a widget's callback before the page, and draws no page if the callback fails.
"""

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from pages.shared.text import show_error


def handle_script_error(error: Exception) -> bool:
    """Show a page's error in its place. For a callback's, draw the page again with the error on top."""
    context = get_script_run_ctx()
    if context is None or context.has_script_started:
        return show_error(error)
    st.session_state["refusal"] = error
    st.rerun()  # Outside the script, this queues the run and returns.
    return True


def show_refusal() -> None:
    if error := st.session_state.pop("refusal", None):
        show_error(error)
        # The control may be far below it.
        st.toast("That was not done. The top of the page says why.", icon=":material/error:")
