"""A figure with its downloads."""

from typing import Any

import streamlit as st

from engine.charts.figure import Figure
from engine.support.files import csv_bytes
from pages.shared.text import download, md, show_chart


def show_figure(figure: Figure, subtitle: str, **options: Any) -> Any:
    """`subtitle` goes into its pictures, to say whose data they show. Returns any selection."""
    with st.container(gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            st.markdown(f"**{md(figure.title)}**", width="content")
            download("SVG", f"{figure.name}.svg", lambda: figure.svg(subtitle), type="tertiary")
            download("PNG", f"{figure.name}.png", lambda: figure.png(subtitle), type="tertiary")
            download("CSV", f"{figure.name}.csv", lambda: csv_bytes(figure.table()), type="tertiary")
        shown = show_chart(figure.chart, **options)
        st.caption(md(figure.caption))
    return shown["selection"] if "on_select" in options else None
