"""Show the Nights view: every hypnogram on one time axis."""

import streamlit as st

from engine.charts.cohort.nights import nights_figure
from engine.cohort.night_table import column_label
from engine.exploration.raster import ALIGNMENTS, hypnogram_raster
from engine.exploration.sample import CohortSample
from engine.sleep.definitions import MEASURES
from pages.explore import controls
from pages.shared.figures import show_figure

_BY_NAME = ""


def show_nights(sample: CohortSample) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        alignment = controls.pick(
            "Align on", "align", list(ALIGNMENTS), format_func=ALIGNMENTS.get, width=160
        )
        options = [_BY_NAME, *sample.table.attributes, *MEASURES]
        option = controls.pick(
            "Sort by", "sort", options, format_func=lambda key: column_label(key) or "Name"
        )
        st.caption("Click a row to open that night.")
    sort_by = option or None
    figure = nights_figure(hypnogram_raster(sample, alignment, sort_by), sort_by)
    key = controls.click_key("nights")
    selection = show_figure(figure, controls.subtitle(sample), on_select="rerun", key=key)
    if clicked := selection.get("night"):
        controls.open_night(clicked[0]["recording"])
