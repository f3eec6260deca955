"""A figure with its downloads."""

import html
from collections.abc import Mapping
from typing import Any

import streamlit as st

from engine.charts.figure import Figure
from engine.domain.stages import COLOURS
from engine.support.files import csv_bytes
from pages.shared.downloads import download
from pages.shared.text import md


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


def chart_spec(chart: Any) -> dict[str, Any]:
    """An Altair chart as a Vega-Lite dict, which can be cached."""
    # Streamlit's theme pushes an axis's first label inwards, which misaligns it with its row.
    return dict(chart.to_dict(validate=False)) | {"config": {"axisY": {"labelFlush": False}}}


def show_chart(chart: Any, **options: Any) -> Any:
    """Draws a chart, or its `chart_spec`, at full width; returns the selection if `options` ask for one."""
    spec = chart if isinstance(chart, dict) else chart_spec(chart)
    return st.vega_lite_chart(spec=spec, width="stretch", **options)


def show_bars(shares: Mapping[str, float], texts: Mapping[str, str]) -> None:
    """A labelled bar in each stage's colour. Both are by stage, and shares run from 0 to 1."""
    rows = (
        f'<tr><td>{stage}</td><td class="bar"><div '
        f'style="width:{100 * share:.0f}%;background:{COLOURS[stage]}"></div></td>'
        f"<td>{html.escape(texts[stage])}</td></tr>"
        for stage, share in shares.items()
    )
    st.html(f'<table class="figures">{"".join(rows)}</table>')
