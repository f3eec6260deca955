"""Draw the nights that differ most from the rest of their cohort."""

import altair as alt
import numpy as np
import pandas as pd

from engine.charts.figure import Figure
from engine.charts.style import ACCENT, WARNING, fixed_colour, row_axis
from engine.domain.notices import Notice
from engine.exploration.sample import CohortSample
from engine.support.words import counted

_MAX_BARS = 12
_FAULT = "Likely a fault"
_UNUSUAL = "Unusual"
_CAPTION = (
    "The score is roughly the number of standard deviations from the median night, up to 8, "
    "or else grows with the share of flagged epochs. Likely faults start at 10."
)


def outliers_figure(sample: CohortSample, table: pd.DataFrame, notes: list[Notice]) -> Figure:
    """Draw a bar for each of the sample's first outliers. A click sets the selection `night`."""
    shown = table.head(_MAX_BARS)
    chart = (
        alt.Chart(shown.assign(verdict=np.where(shown["is_fault"], _FAULT, _UNUSUAL)))
        .mark_bar(cursor="pointer")
        .encode(
            alt.X("outlier_score:Q", title="Outlier score"),
            row_axis("recording"),
            fixed_colour("verdict", {_FAULT: WARNING, _UNUSUAL: ACCENT}),
            tooltip=["recording:N", "reasons:N"],
        )
        .add_params(alt.selection_point("night", fields=["recording"], toggle=False))
        .properties(height=alt.Step(22))
    )
    total = f"The checks list {counted(len(table), 'outlier')} among {sample.size_text}."
    caption = " ".join([total, _CAPTION, *notes])
    return Figure("outliers", "Outliers", chart, lambda: table, caption, sample.coverage(shown["recording"]))
