"""Show errors, notes and messages, escaped so that what users typed is shown as plain text."""

import re
from collections.abc import Callable, Iterable, Sequence

import streamlit as st

from engine.domain.notices import Notice
from engine.support.errors import error_message
from pages.shared import session

_MAX_MESSAGES_SHOWN = 4


def md(text: object) -> str:
    """Escape text for Markdown, including everything else that Streamlit would act on."""
    one_line = " ".join(str(text).split())
    # Links and :emoji: are made after escapes are read, so an invisible word joiner breaks those up.
    unlinked = re.sub(r"(:(?=[A-Za-z/])|www(?=\.)|@)", "\\1\u2060", one_line)
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", unlinked)


def format_message(text: str) -> str:
    """Escape a message, and name an upload as its sender knows it, without the server's folder."""
    upload_folder = re.escape(str(session.FOLDER / "uploads")) + r"[/\\]\w+[/\\]"
    return md(re.sub(upload_folder, "", text))


def show_error(error: Exception) -> bool:
    """Explain an error in plain words. Return True, which tells Streamlit that it has been handled."""
    st.error(format_message(error_message(error, on_page=True)), icon=":material/error:")
    return True


def show_notes(notes: Iterable[str]) -> None:
    """Show the distinct notes in one caption, or nothing if there are none."""
    if text := " ".join(dict.fromkeys(notes)):
        st.caption(f":material/info: {md(text)}")


def show_messages(messages: Sequence[str], show: Callable[..., object] = st.warning) -> None:
    """Show the first few messages, and the rest in an expander."""
    for message in messages[:_MAX_MESSAGES_SHOWN]:
        show(format_message(message))
    if rest := messages[_MAX_MESSAGES_SHOWN:]:
        items = [f"- {format_message(message)}" for message in rest]
        st.expander(f"{len(rest)} more").markdown("\n".join(items))


def show_prominent_notes(notes: Sequence[Notice]) -> None:
    """Show a warning with the notes that belong above a result, such as a likely typo in the recipe."""
    if prominent := [note for note in notes if note.code.is_prominent]:
        st.warning(md(" ".join(prominent)), icon=":material/spellcheck:")


def show_minor_notes(notes: Sequence[Notice]) -> None:
    """Show a caption with the notes that are not prominent."""
    show_notes(note for note in notes if not note.code.is_prominent)
