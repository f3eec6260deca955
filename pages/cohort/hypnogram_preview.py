"""Preview a hypnogram that is not stored yet, so that a user can tell whether it was read correctly."""

import streamlit as st

from engine.charts.night import TimeAxis, hypnogram_chart
from engine.domain.stages import STAGE_NAMES
from engine.support.arrays import Array
from engine.support.words import counted
from pages.shared.figures import show_chart


def show_preview(stages: Array, epoch_seconds: float) -> None:
    """Draw (epochs,) stage codes."""
    epoch_hours = epoch_seconds / 3600
    st.caption(
        f"Preview: {counted(len(stages), 'epoch')} of {epoch_seconds:g} s, or "
        f"{len(stages) * epoch_hours:.1f} h. In a normal night, N3 comes early, REM returns about every "
        "90 minutes, and N2 is the commonest stage of sleep."
    )
    axis = TimeAxis(0, epoch_hours, (0, len(stages)), on_clock=False)
    show_chart(hypnogram_chart(stages, STAGE_NAMES, axis, height=170))
