"""Show charts, and figures with their downloads."""

import html
from collections.abc import Mapping
from typing import Any

import streamlit as st

from engine.charts.figure import Figure
from engine.domain.stages import COLOURS
from engine.support.files import csv_bytes
from pages.shared.downloads import download
from pages.shared.text import md


def chart_spec(chart: Any) -> dict[str, Any]:
    """Convert an Altair chart to a Vega-Lite dict, which can be cached."""
    # Streamlit's theme pushes an axis's first label inwards, which misaligns it with its row.
    return dict(chart.to_dict(validate=False)) | {"config": {"axisY": {"labelFlush": False}}}


def show_chart(chart: Any, **options: Any) -> Any:
    """Draw a chart, or its `chart_spec`, at full width. With `on_select`, return Streamlit's event."""
    spec = chart if isinstance(chart, dict) else chart_spec(chart)
    return st.vega_lite_chart(spec=spec, width="stretch", **options)


def show_figure(figure: Figure, subtitle: str, **options: Any) -> Any:
    """Show a figure with its title, caption and downloads. With `on_select`, return the selection.

    The `subtitle` goes into the downloaded images, after the figure's own sample.
    """
    with st.container(gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            st.markdown(f"**{md(figure.title)}**", width="content")
            download("SVG", f"{figure.name}.svg", lambda: figure.svg(subtitle), type="tertiary")
            download("PNG", f"{figure.name}.png", lambda: figure.png(subtitle), type="tertiary")
            download("CSV", f"{figure.name}.csv", lambda: csv_bytes(figure.table()), type="tertiary")
        event = show_chart(figure.chart, **options)
        st.caption(md(figure.full_caption))
    return event["selection"] if "on_select" in options else None


def stage_bars_html(shares: Mapping[str, float], texts: Mapping[str, str]) -> str:
    """Return a table with a labelled bar in each stage's colour. Both are by stage, and shares are 0 to 1."""
    rows = []
    for stage, share in shares.items():
        bar = f'<div style="width:{100 * share:.0f}%;background:{COLOURS[stage]}"></div>'
        rows.append(
            f'<tr><td>{stage}</td><td class="bar">{bar}</td><td>{html.escape(texts[stage])}</td></tr>'
        )
    return f'<table class="figures">{"".join(rows)}</table>'


def show_bars(shares: Mapping[str, float], texts: Mapping[str, str]) -> None:
    st.html(stage_bars_html(shares, texts))
