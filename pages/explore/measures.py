"""The views that have a row for each night: their hypnograms, their measures, and the odd ones."""

import streamlit as st

from engine.charts.cohort.nights import nights_figure
from engine.charts.cohort.overviews import odd_figure, transitions_figure
from engine.cohort.night_table import column_label
from engine.domain.stages import STAGE_NAMES
from engine.exploration import summary
from engine.exploration.outliers import find_outliers
from engine.exploration.raster import ALIGNMENTS, hypnogram_raster
from engine.exploration.sample import CohortSample, measure_table
from engine.exploration.variables import measure_variable
from engine.sleep.definitions import MEASURES
from engine.support.files import csv_bytes
from engine.support.words import counted
from pages.explore import controls
from pages.shared import widgets
from pages.shared.downloads import download
from pages.shared.figures import show_figure
from pages.shared.tables import table_height
from pages.shared.text import md, show_notes

_BY_NAME, _MOST_ODD = "", 12


def show_nights(sample: CohortSample) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        alignment = controls.pick(
            "Align on", "align", list(ALIGNMENTS), format_func=ALIGNMENTS.get, width=160
        )
        options = [_BY_NAME, *sample.table.attributes, *MEASURES]
        sort_by = (
            controls.pick("Sort by", "sort", options, format_func=lambda name: column_label(name) or "Name")
            or None
        )
        st.caption("Click a row to open that night.")
    figure = nights_figure(hypnogram_raster(sample, alignment, sort_by), sort_by)
    clicked = show_figure(
        figure, controls.subtitle(sample), on_select="rerun", key=controls.click_key("nights")
    )
    if night := clicked.get("night"):
        controls.open_night(night[0]["recording"])


def _each_night(sample: CohortSample) -> None:
    table = measure_table(sample)
    columns = {"recording": st.column_config.TextColumn("Night", pinned=True)}
    columns |= {
        name: st.column_config.Column(column_label(name)) for name in ("person", *sample.table.attributes)
    }
    for variable in map(measure_variable, MEASURES):
        shape = "%.1f" if variable.unit else "%d"
        columns[variable.key] = st.column_config.NumberColumn(
            variable.title, help=variable.definition, format=shape
        )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("Click a heading to sort, or point at it for its definition. Tick a night to open it.")
        download("CSV", "measures.csv", lambda: csv_bytes(table), type="tertiary")
    ticked = st.dataframe(
        table,
        hide_index=True,
        column_config=columns,
        placeholder="",
        height=table_height(len(table), 12),
        on_select="rerun",
        selection_mode="single-row",
        key=controls.click_key("measures"),
    )
    if rows := ticked["selection"]["rows"]:
        controls.open_night(table["recording"].iloc[rows[0]])


def _over_people(sample: CohortSample) -> None:
    table = summary.measure_summary(sample)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("Over people, each the mean of their nights.")
        download("CSV", "measures-summary.csv", lambda: csv_bytes(table), type="tertiary")
    st.table(table.astype(object).fillna("none").map(md), hide_index=True, border="horizontal")


def _transitions(sample: CohortSample) -> None:
    counts, shares = summary.mean_transitions(sample)
    with st.container(width=700):
        show_figure(transitions_figure(counts, STAGE_NAMES, shares), controls.subtitle(sample))


def _table_one(sample: CohortSample) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        by = controls.pick(
            "Split by",
            "split",
            controls.splits(sample),
            format_func=lambda name: column_label(name) or "Nothing",
        )
        table, legend = summary.table_one(sample, by or None)
        st.caption(legend)
        download("CSV", "table-1.csv", lambda: csv_bytes(table), type="tertiary")
    st.table(table.map(md).rename(columns=md), hide_index=True, border="horizontal")


_TABLES = {
    "nights": ("Each night", _each_night),
    "people": ("Summary and definitions", _over_people),
    "transitions": ("Transitions", _transitions),
    "one": ("Table 1", _table_one),
}


def show_measures(sample: CohortSample) -> None:
    _TABLES[widgets.tabs("table", {key: label for key, (label, _) in _TABLES.items()})][1](sample)


def show_odd_nights(sample: CohortSample) -> None:
    table, notes = find_outliers(sample)
    if table.empty:
        st.success("No night stands out from the rest.")
        show_notes(notes)
        return
    listing, chart = st.columns([3, 2], gap="large")
    with listing:
        more = f" These are the first {_MOST_ODD}; the CSV has all." if len(table) > _MOST_ODD else ""
        st.markdown(f"**Worth a look: {counted(len(table), 'night')}**, the oddest first.{more}")
        for night in table.head(_MOST_ODD).itertuples():
            name, reasons = st.columns([1, 4], vertical_alignment="center")
            if name.button(
                md(night.recording), icon=":material/bedtime:", key=f"odd {night.recording}", width="stretch"
            ):
                controls.open_night(night.recording)
            reasons.markdown((":orange-badge[Likely a fault] " if night.is_fault else "") + md(night.reasons))
        show_notes(notes)
    with chart:
        clicked = show_figure(
            odd_figure(table), controls.subtitle(sample), on_select="rerun", key=controls.click_key("odd")
        )
    if chosen := clicked.get("night"):
        controls.open_night(chosen[0]["recording"])
