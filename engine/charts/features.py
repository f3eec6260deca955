"""Draw charts of the selection of features."""

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from engine.charts.style import ACCENT, GREY, WARNING, Chart, row_axis

# The scores with this few features are far below the rest, and would flatten the part that matters.
_COUNTS_OFF_SCALE = 2


def feature_count_chart(scores: Sequence[float], title: str, chosen: int, with_all: float | None) -> Chart:
    """Draw the score with 1, 2, ... features, a ring at the chosen count and a line at the score with all."""
    table = pd.DataFrame({"features": np.arange(1, len(scores) + 1), "value": scores})
    on_scale = list(scores[min(_COUNTS_OFF_SCALE, chosen - 1) :])
    if with_all is not None:
        on_scale.append(with_all)
    on_scale = [score for score in on_scale if score is not None]
    y_scale = alt.Scale(domain=[np.nanmin(on_scale) - 0.005, np.nanmax(on_scale) + 0.01])
    x = alt.X(
        "features:Q", title="Number of features", axis=alt.Axis(tickMinStep=1), scale=alt.Scale(nice=False)
    )
    y = alt.Y("value:Q", title=title, scale=y_scale)
    tooltip = ["features:Q", alt.Tooltip("value:Q", title=title, format=".3f")]
    layers = [alt.Chart(table).mark_line(color=ACCENT, clip=True).encode(x, y, tooltip=tooltip)]
    if with_all is not None:
        line = alt.Chart(pd.DataFrame({"value": [with_all], "label": "All that you kept"})).encode(y)
        layers.append(line.mark_rule(color=GREY, strokeDash=[5, 4]))
        layers.append(line.mark_text(align="left", x=6, dy=-8, color=GREY).encode(text="label:N"))
    ring = alt.Chart(table.iloc[[chosen - 1]].assign(label=f"Chosen: {chosen}")).encode(x, y)
    layers.append(ring.mark_point(size=140, color=WARNING))
    layers.append(ring.mark_text(align="right", dx=12, dy=20, color=WARNING).encode(text="label:N"))
    return alt.layer(*layers).properties(height=270)


def feature_share_chart(table: pd.DataFrame, by: str, weight: str | None = None) -> Chart:
    """Draw the share of a table's features that have each value of a column, counted or by their weight."""
    totals = table.groupby(by)[weight].sum() if weight else table[by].value_counts()
    amounts = totals.to_numpy()
    shares = pd.DataFrame({"name": totals.index, "features": amounts, "share": amounts / totals.sum()})
    x = alt.X("share:Q", title=f"Share of chosen features, by {by}", axis=alt.Axis(format="%", tickCount=5))
    tooltip = ["name:N", alt.Tooltip("features:Q", format=".1~f"), alt.Tooltip("share:Q", format=".0%")]
    return (
        alt.Chart(shares.sort_values("share", ascending=False))
        .mark_bar(color=ACCENT)
        .encode(x, row_axis("name"), tooltip=tooltip)
        .properties(height=alt.Step(24))
    )
