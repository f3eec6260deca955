"""Draw each night's share of each stage."""

from collections.abc import Sequence

import altair as alt
import pandas as pd

from engine.charts.style import UNIT_SCALE, Chart, row_axis, stage_colour, top_to_bottom


def stage_share_chart(table: pd.DataFrame, classes: Sequence[str]) -> Chart:
    """Draw a stacked bar for each `recording`, from the `share` of each `stage`."""
    order = {stage: row for row, stage in enumerate(top_to_bottom(classes))}
    return (
        alt.Chart(table.assign(order=table["stage"].map(order)))
        .mark_bar()
        .encode(
            alt.X("share:Q", title="Share of scored epochs", axis=alt.Axis(format="%"), scale=UNIT_SCALE),
            row_axis("recording"),
            color=stage_colour(classes, legend=True),
            order="order:Q",
            tooltip=["recording:N", "stage:N", alt.Tooltip("share:Q", format=".1%")],
        )
        .properties(height=alt.Step(18))
    )
