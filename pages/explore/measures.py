"""Show the Measures view: sleep measures by night and over people, stage transitions, and Table 1."""

import streamlit as st

from engine.charts.cohort.transitions import cohort_transitions_figure
from engine.cohort.night_table import column_label
from engine.exploration import summary
from engine.exploration.sample import CohortSample, measure_table
from engine.exploration.variables import measure_variable
from engine.sleep.definitions import MEASURES
from engine.support.files import csv_bytes
from pages.explore import controls
from pages.shared import widgets
from pages.shared.downloads import download
from pages.shared.figures import show_figure
from pages.shared.tables import table_height
from pages.shared.text import md


def _show_by_night(sample: CohortSample) -> None:
    table = measure_table(sample)
    columns = {"recording": st.column_config.TextColumn("Night", pinned=True)}
    for name in ("person", *sample.table.attributes):
        columns[name] = st.column_config.Column(column_label(name))
    columns["partly_scored"] = st.column_config.Column("Partly scored")
    for variable in map(measure_variable, MEASURES):
        number_format = "%.1f" if variable.unit else "%d"
        columns[variable.key] = st.column_config.NumberColumn(
            variable.title, help=variable.definition, format=number_format
        )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("Click a heading to sort, or point at it for its definition. Tick a night to open it.")
        download("CSV", "measures.csv", lambda: csv_bytes(table), type="tertiary")
    event = st.dataframe(
        table,
        hide_index=True,
        column_config=columns,
        placeholder="",
        height=table_height(len(table), 12),
        on_select="rerun",
        selection_mode="single-row",
        key=controls.click_key("measures"),
    )
    if rows := event["selection"]["rows"]:
        controls.open_night(table["recording"].iloc[rows[0]])


def _show_summary(sample: CohortSample) -> None:
    table = summary.measure_summary(sample)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("The median and quartiles are over people. Each person's nights are averaged first.")
        download("CSV", "measures-summary.csv", lambda: csv_bytes(table), type="tertiary")
    st.table(table.astype(object).fillna("none").map(md), hide_index=True, border="horizontal")


def _show_transitions(sample: CohortSample) -> None:
    figure = cohort_transitions_figure(summary.mean_transitions(sample))
    with st.container(width=700):
        show_figure(figure, controls.subtitle(sample))


def _show_table_one(sample: CohortSample) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        split_by = controls.pick(
            "Split by",
            "split",
            controls.split_options(sample),
            format_func=lambda name: column_label(name) or "No split",
        )
        table, legend = summary.table_one(sample, split_by or None)
        st.caption(legend)
        download("CSV", "table-1.csv", lambda: csv_bytes(table), type="tertiary")
    st.table(table.map(md).rename(columns=md), hide_index=True, border="horizontal")


_TABS = {
    "nights": widgets.Tab("By night", _show_by_night),
    "people": widgets.Tab("Summary and definitions", _show_summary),
    "transitions": widgets.Tab("Transitions", _show_transitions),
    "one": widgets.Tab("Table 1", _show_table_one),
}


def show_measures(sample: CohortSample) -> None:
    widgets.pick_tab("table", _TABS).show(sample)
