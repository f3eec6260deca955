"""Showing text, tables and charts so that users' words stay words."""

import html
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import streamlit as st

from engine.domain.stages import COLOURS
from engine.hosting.downloads import media_type_for
from engine.support.errors import explain
from engine.support.files import safe_name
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
    st.error(_message(explain(error, on_page=True)), icon=":material/error:")
    return True


def show_notes(notes: Iterable[str]) -> None:
    """One caption that says each note once; nothing if there are none."""
    if text := " ".join(dict.fromkeys(notes)):
        st.caption(f":material/info: {md(text)}")


def show_messages(messages: list[str], show: Callable[..., object] = st.warning) -> None:
    """The first few, and the rest folded away."""
    for message in messages[:_MOST_MESSAGES]:
        show(_message(message))
    if rest := messages[_MOST_MESSAGES:]:
        st.expander(f"{len(rest)} more").markdown("\n".join(f"- {_message(message)}" for message in rest))


def spec_of(chart: Any) -> dict[str, Any]:
    """An Altair chart as a Vega-Lite dict, which can be cached."""
    # Streamlit's theme pushes an axis's first label inwards, which misaligns it with its row.
    return dict(chart.to_dict(validate=False)) | {"config": {"axisY": {"labelFlush": False}}}


def show_chart(chart: Any, **options: Any) -> Any:
    """Draws a chart, or its `spec_of`, at full width; returns the selection if `options` ask for one."""
    spec = chart if isinstance(chart, dict) else spec_of(chart)
    return st.vega_lite_chart(spec=spec, width="stretch", **options)


def table_height(rows: int, most: int) -> Any:
    """As tall as its rows, up to `most` of them and half of the next, which shows that it scrolls."""
    return "content" if rows <= most else 33 * most + 52


def show_bars(shares: Mapping[str, float], texts: Mapping[str, str]) -> None:
    """A labelled bar in each stage's colour. Both are by stage, and shares run from 0 to 1."""
    rows = (
        f'<tr><td>{stage}</td><td class="bar"><div '
        f'style="width:{100 * share:.0f}%;background:{COLOURS[stage]}"></div></td>'
        f"<td>{html.escape(texts[stage])}</td></tr>"
        for stage, share in shares.items()
    )
    st.html(f'<table class="figures">{"".join(rows)}</table>')


def download(label: str, file_name: str, make: Callable[[], bytes], **options: Any) -> None:
    """The file is made and logged only when the button is pressed, and no lower role can fetch it."""
    database = session.workspace().store.database
    name = safe_name(file_name)

    def export() -> bytes:
        content = make()
        database.log_alone("exported", name)
        return content

    st.download_button(
        label,
        export,
        name,
        media_type_for(database.actor.role),
        on_click="ignore",
        icon=":material/download:",
        key=f"download {label} {name}",
        **options,
    )
