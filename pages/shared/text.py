"""Showing text, tables and charts so that users' words stay words."""

import re
from collections.abc import Callable, Iterable, Sequence

import streamlit as st

from engine.support.errors import error_message
from pages.shared import session

_MOST_MESSAGES = 4


def md(text: object) -> str:
    """Escapes everything that Markdown or Streamlit would act on."""
    # Links and :emoji: are made after escapes are read, so an invisible word joiner keeps those apart.
    joined = re.sub(r"(:(?=[A-Za-z/])|www(?=\.)|@)", "\\1\u2060", " ".join(str(text).split()))
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", joined)


def _message(text: str) -> str:
    """An upload is named as its sender knows it, without our folder for it."""
    return md(re.sub(re.escape(str(session.FOLDER / "uploads")) + r"[/\\]\w+[/\\]", "", text))


def show_error(error: Exception) -> bool:
    """Explains an error in plain words. Returns True, which tells Streamlit that it has been handled."""
    st.error(_message(error_message(error, on_page=True)), icon=":material/error:")
    return True


def show_notes(notes: Iterable[str]) -> None:
    """One caption that says each note once; nothing if there are none."""
    if text := " ".join(dict.fromkeys(notes)):
        st.caption(f":material/info: {md(text)}")


def show_messages(messages: Sequence[str], show: Callable[..., object] = st.warning) -> None:
    """The first few, and the rest folded away."""
    for message in messages[:_MOST_MESSAGES]:
        show(_message(message))
    if rest := messages[_MOST_MESSAGES:]:
        st.expander(f"{len(rest)} more").markdown("\n".join(f"- {_message(message)}" for message in rest))
