"""Show the table of a cohort's nights, with its totals and the chart of stage shares."""

from typing import Any

import pandas as pd
import streamlit as st

from engine.charts.cohort.stage_shares import stage_share_chart
from engine.cohort import overview
from engine.domain.stages import STAGE_NAMES
from engine.store.records import Recording
from engine.support.files import csv_bytes
from pages.cohort.night_details import show_night_details
from pages.shared import layout, linked, session, widgets
from pages.shared.downloads import download
from pages.shared.figures import show_chart
from pages.shared.tables import table_height
from pages.shared.text import show_notes

_NIGHTS_PER_CHART = 30
_NAME_LENGTH_THAT_FITS = 10
_CHARACTER_PX = 7
_CELL_PADDING_PX = 20
_MAX_NAME_PX = 330


def _show_totals(recordings: list[Recording], table: pd.DataFrame) -> None:
    channel_names: set[str] = set()
    for recording in recordings:
        channel_names.update(channel.name for channel in recording.channels)
    totals = {
        "People": table["Person"].nunique(),
        "Nights": len(table),
        "Scored epochs": table["Scored epochs"].sum(),
        "Channels": len(channel_names),
        "Nights with warnings": int((table["Warnings"] > 0).sum()),
    }
    if n_without_signals := sum(not recording.has_signals for recording in recordings):
        totals["Nights without signals"] = n_without_signals
    for column, (label, value) in zip(st.columns(len(totals)), totals.items(), strict=True):
        column.metric(label, f"{value:,}")


def _show_table(table: pd.DataFrame, stages: list[str]) -> None:
    table = table.copy()
    columns: dict[str, Any] = {}
    for stage in stages:
        table[stage] = 100 * table[stage]
        columns[stage] = st.column_config.NumberColumn(format="%.0f %%")
    for name in ("Night", "Person"):
        longest = table[name].str.len().max()
        if longest > _NAME_LENGTH_THAT_FITS:
            width = min(_CELL_PADDING_PX + _CHARACTER_PX * longest, _MAX_NAME_PX)
            columns[name] = st.column_config.TextColumn(width=int(width))
    height = table_height(len(table), 9)
    st.dataframe(table, hide_index=True, column_config=columns, placeholder="", height=height)


def _show_stage_shares(table: pd.DataFrame, stages: list[str], selected_row: int) -> None:
    """Chart the block of nights that holds the selected one."""
    first = selected_row // _NIGHTS_PER_CHART * _NIGHTS_PER_CHART
    block = table[first : first + _NIGHTS_PER_CHART].rename(columns={"Night": "recording"})
    shares = block.melt("recording", stages, "stage", "share").dropna()
    show_chart(stage_share_chart(shares, STAGE_NAMES))
    if len(block) < len(table):
        st.caption(
            f"These are nights {first + 1:,} to {first + len(block):,} of {len(table):,}. "
            "The Explore page draws them all."
        )


def show_nights(recordings: list[Recording]) -> None:
    table = overview.nights_table(session.workspace(), recordings)
    stages = [stage for stage in STAGE_NAMES if stage in table]
    _show_totals(recordings, table)
    _show_table(table, stages)
    for attribute in session.workspace().store.cohort.attributes().values():
        show_notes(attribute.left_out_notes(recordings))
    with st.container(horizontal=True, vertical_alignment="center"):
        if any(recording.has_signals for recording in recordings):
            layout.link_to_page("features", "Next: judge features against the hypnogram")
        download("This table (CSV)", "nights.csv", lambda: csv_bytes(table))

    recording_ids = [recording.id for recording in recordings]
    recording_id = linked.night(recording_ids)
    row = recording_ids.index(recording_id)
    left, right = st.columns([2, 3], gap="large")
    if stages:
        with left:
            _show_stage_shares(table, stages, row)
    with right:
        resets = ["epoch", "scoring", "against"]
        widgets.select("Night to inspect", "night", recording_id, recording_ids, resets=resets)
        show_night_details(recordings[row])
