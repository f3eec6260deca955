"""A hypnogram that is not stored yet, for a user to judge a reading by."""

import streamlit as st

from engine.charts.night import TimeAxis, hypnogram_chart
from engine.domain.stages import STAGE_NAMES
from engine.support.arrays import Array
from engine.support.words import counted
from pages.shared.figures import show_chart


def show_preview(stages: Array, epoch_seconds: float) -> None:
    """`stages` is (epochs,) stage codes."""
    hours = epoch_seconds / 3600
    st.caption(
        f"Preview: {counted(len(stages), 'epoch')} of {epoch_seconds:g} s, or {len(stages) * hours:.1f} h. "
        "In a true night N3 comes early, REM returns about every 90 minutes, and N2 is the commonest sleep."
    )
    show_chart(
        hypnogram_chart(stages, STAGE_NAMES, TimeAxis(0, hours, (0, len(stages)), on_clock=False), height=170)
    )
