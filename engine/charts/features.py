"""Charts of features and of their selection."""

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from engine.charts.style import ACCENT, WARNING, Chart, long_labels, stage_colour, top_to_bottom


def stage_histograms(
    table: pd.DataFrame, classes: Sequence[str], limits: tuple[float, float], unit: str
) -> Chart:
    """One row a stage, each as tall as the others so that rare stages show. A click selects `bar`."""
    rows = top_to_bottom(classes)
    floor = table["stage"].map({name: len(rows) - 1 - at for at, name in enumerate(rows)})
    totals = table.groupby("stage")["epochs"].sum()
    names = [[name, f"{totals.get(name, 0):,}"] for name in rows[::-1]]
    axis = alt.Axis(
        values=[at + 0.5 for at in range(len(rows))],
        labelExpr=f"{names}[floor(datum.value)]",
        grid=False,
        ticks=False,
        labelOverlap=False,
    )
    bar = alt.selection_point("bar", fields=["stage", "bin"], toggle=False)
    return (
        alt.Chart(table.assign(floor=floor, top=floor + np.maximum(0.9 * table["height"], 0.025)))
        .mark_rect(cursor="pointer")
        .encode(
            alt.X(
                "low:Q",
                title=unit or "Value",
                scale=alt.Scale(domain=limits, nice=False, zero=False),
                axis=alt.Axis(format=".3~g", tickCount=5),
            ),
            alt.Y("floor:Q", title=None, scale=alt.Scale(domain=[0, len(rows)], nice=False), axis=axis),
            x2=alt.X2("high:Q"),
            y2=alt.Y2("top:Q"),
            color=stage_colour(classes),
            opacity=alt.OpacityValue(0.4, condition={"param": "bar", "value": 1}),
            tooltip=[
                alt.Tooltip("stage:N"),
                alt.Tooltip("epochs:Q"),
                alt.Tooltip("share:Q", format=".1%", title="share of the stage"),
            ],
        )
        .add_params(bar)
        .properties(height=321, usermeta={"embedOptions": {"renderer": "canvas"}})
    )


def stage_shares(table: pd.DataFrame, classes: Sequence[str]) -> Chart:
    """`table` has a share for each recording and stage."""
    order = {name: at for at, name in enumerate(top_to_bottom(classes))}
    return (
        alt.Chart(table.assign(order=table["stage"].map(order)))
        .mark_bar()
        .encode(
            alt.X(
                "share:Q",
                title="Share of scored epochs",
                axis=alt.Axis(format="%"),
                scale=alt.Scale(domain=[0, 1]),
            ),
            long_labels("recording"),
            color=stage_colour(classes, legend=True),
            order="order:Q",
            tooltip=["recording:N", "stage:N", alt.Tooltip("share:Q", format=".1%")],
        )
        .properties(height=alt.Step(18))
    )


def error_curve(errors: Sequence[float], pick: int) -> Chart:
    table = pd.DataFrame({"features": np.arange(1, len(errors) + 1), "error": errors})
    x = alt.X(
        "features:Q", title="Number of features", axis=alt.Axis(tickMinStep=1), scale=alt.Scale(nice=False)
    )
    y = alt.Y("error:Q", title="Validation error", axis=alt.Axis(format="%"), scale=alt.Scale(zero=False))
    line = (
        alt.Chart(table)
        .mark_line(color=ACCENT, point=len(table) <= 60)
        .encode(x, y, tooltip=["features:Q", alt.Tooltip("error:Q", format=".1%")])
    )
    picked = alt.Chart(table.iloc[[pick - 1]].assign(label=f"VIKOR: {pick}")).encode(x, y)
    label = picked.mark_text(align="left", dx=8, dy=-14, color=WARNING, fontWeight="bold").encode(
        text="label:N"
    )
    return (line + picked.mark_point(size=160, color=WARNING) + label).properties(height=260)


def share_bars(table: pd.DataFrame, by: str, weight: str | None = None) -> Chart:
    amounts = table.groupby(by)[weight].sum() if weight else table[by].value_counts()
    shares = pd.DataFrame(
        {"name": amounts.index, "features": amounts.to_numpy(), "share": amounts.to_numpy() / amounts.sum()}
    )
    return (
        alt.Chart(shares.sort_values("share", ascending=False))
        .mark_bar(color=ACCENT)
        .encode(
            alt.X(
                "share:Q", title=f"Share of chosen features, by {by}", axis=alt.Axis(format="%", tickCount=5)
            ),
            long_labels("name"),
            tooltip=[
                "name:N",
                alt.Tooltip("features:Q", format=".1~f"),
                alt.Tooltip("share:Q", format=".0%"),
            ],
        )
        .properties(height=alt.Step(24))
    )
