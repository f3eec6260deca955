"""Show the Outliers view: the nights that stand apart from the rest, and why."""

import pandas as pd
import streamlit as st

from engine.charts.cohort.outliers import outliers_figure
from engine.exploration.outliers import find_outliers
from engine.exploration.sample import CohortSample
from engine.support.words import counted
from pages.explore import controls
from pages.shared.figures import show_figure
from pages.shared.text import md, show_notes

_MAX_LISTED = 12


def _show_list(outliers: pd.DataFrame) -> None:
    heading = f"**Check {counted(len(outliers), 'night')}.** The most unusual comes first."
    if len(outliers) > _MAX_LISTED:
        heading += f" These are the first {_MAX_LISTED}, and the CSV has them all."
    st.markdown(heading)
    for row in outliers.head(_MAX_LISTED).itertuples():
        # The name has a line of its own, as those of one person's nights often differ only near the end.
        with st.container(gap=None):
            label = f":primary[{md(row.recording)}]"
            if st.button(label, icon=":material/bedtime:", key=f"odd {row.recording}", type="tertiary"):
                controls.open_night(row.recording)
            badge = ":orange-badge[Likely a fault] " if row.is_fault else ""
            st.markdown(badge + md(row.reasons))


def show_outliers(sample: CohortSample) -> None:
    outliers, notes = find_outliers(sample)
    if outliers.empty:
        st.success("No night stands out from the rest.")
        show_notes(notes)
        return
    listing, chart = st.columns([3, 2], gap="large")
    with listing:
        _show_list(outliers)
    with chart:
        key = controls.click_key("odd")
        selection = show_figure(
            outliers_figure(sample, outliers, notes), controls.subtitle(sample), on_select="rerun", key=key
        )
    if clicked := selection.get("night"):
        controls.open_night(clicked[0]["recording"])
