"""Run the page again as soon as a browser has reconnected.

After a restart, or two minutes offline, a tab lives on in a new session that has run no script. Streamlit
would drop the first click there, as the session knows none of the page's callbacks or fragments.
"""

import secrets
from pathlib import Path

import streamlit as st

from pages.shared.scripts import component

_ID_KEY = "connection id"
_component = component("reconnection", Path(__file__).with_suffix(".js"), html="")


def connection_id() -> str:
    """Return a value that changes at each reconnection. A script then repeats what is unanswered."""
    return str(st.session_state.setdefault(_ID_KEY, secrets.token_hex(8)))


def _renew_connection_id() -> None:
    st.session_state.pop(_ID_KEY, None)


def rerun_on_reconnection() -> None:
    _component(key="reconnection", on_reconnected_change=_renew_connection_id)
