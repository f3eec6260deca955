"""Charts of agreement between two scorings."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from engine.charts.style import ACCENT, GREY, WARNING, Chart, long_labels, series_colour, stage_colour
from engine.support.arrays import Array, ratio

_UNIT = alt.Scale(domain=[0, 1])
_MOST_PEOPLE = 40  # a row for each of hundreds would push the axis many screens down


def confusion(
    matrix: Array,
    classes: Sequence[str],
    *,
    titles: tuple[str, str] = ("Scorer", "Automatic"),
    shares: Array | None = None,
    marked: tuple[str, str] | None = None,
) -> Chart:
    """Counts, and percentages of each row unless other `shares` are given. A click selects `cell`."""
    if shares is None:
        shares = ratio(matrix, matrix.sum(axis=1, keepdims=True))
    table = pd.DataFrame(
        {
            "scored": np.repeat(classes, len(classes)),
            "predicted": np.tile(classes, len(classes)),
            "epochs": matrix.ravel(),
            "share": np.nan_to_num(shares).ravel(),
        }
    )
    base = alt.Chart(table).encode(
        alt.X(
            "predicted:N",
            sort=list(classes),
            title=titles[1],
            axis=alt.Axis(orient="top", labelAngle=0, labelOverlap=False),
        ),
        alt.Y(
            "scored:N",
            sort=list(classes),
            title=titles[0],
            axis=alt.Axis(labelOverlap=False),
        ),
        tooltip=[
            alt.Tooltip("scored:N", title="row"),
            alt.Tooltip("predicted:N", title="column"),
            "epochs:Q",
            alt.Tooltip("share:Q", format=".1%"),
        ],
    )
    fill = alt.Color(
        "share:Q",
        scale=alt.Scale(domain=[0, 1], range=["#F1F5FA", "#0B4A80"], interpolate="rgb"),
        legend=None,
    )
    cells = base.mark_rect(cursor="pointer").encode(color=fill)
    text = base.encode(color=alt.condition("datum.share > 0.5", alt.value("white"), alt.value("#1C2330")))
    percent = alt.Text("share:Q", format=".0%")

    cell = alt.selection_point("cell", fields=["scored", "predicted"], toggle=False, empty=False)
    is_marked = f"datum.scored + '-' + datum.predicted == '{'-'.join(marked or ())}'"
    cells = cells.encode(
        stroke=alt.condition(is_marked, alt.value(WARNING), alt.value("transparent")),
        strokeWidth=alt.value(3),
    )
    numbers = text.mark_text(dy=-7, fontSize=14, fontWeight="bold").encode(text=percent)
    counts = text.mark_text(dy=9, fontSize=11).encode(text=alt.Text("epochs:Q", format=","))
    return (cells.add_params(cell) + numbers + counts).properties(height=340)


def _diagonal() -> Chart:
    return alt.Chart(pd.DataFrame({"x": [0, 1], "y": [0, 1]})).mark_line(
        color=GREY, strokeDash=[4, 4], strokeWidth=1
    )


def reliability(table: pd.DataFrame) -> Chart:
    percent = alt.Axis(format="%", tickCount=5)
    x: dict[str, Any] = {"title": "Stated probability", "scale": _UNIT, "axis": percent}
    y: dict[str, Any] = x | {"title": "Really right"}
    base = alt.Chart(table).encode(alt.X("confidence:Q", **x), alt.Y("correct:Q", **y))
    dots = base.mark_circle(color=ACCENT, opacity=1).encode(
        size=alt.Size("epochs:Q", legend=None, scale=alt.Scale(range=[20, 300])),
        tooltip=[
            alt.Tooltip("confidence:Q", format=".0%"),
            alt.Tooltip("correct:Q", format=".0%"),
            "epochs:Q",
        ],
    )
    ideal = _diagonal().encode(alt.X("x:Q", **x), alt.Y("y:Q", **y))
    return (ideal + base.mark_line(color=ACCENT) + dots).properties(height=300)


def review_gain(curves: pd.DataFrame) -> Chart:
    """`curves` has the `kappa` of each kind of `review` at each share `reviewed`."""
    return (
        alt.Chart(curves)
        .mark_line()
        .encode(
            alt.X("reviewed:Q", title="Share of each night reviewed", axis=alt.Axis(format="%", tickCount=5)),
            alt.Y("kappa:Q", title="Kappa", scale=alt.Scale(zero=False)),
            color=series_colour("review"),
            tooltip=[alt.Tooltip("reviewed:Q", format=".1%"), alt.Tooltip("kappa:Q", format=".3f")],
        )
        .properties(height=270)
    )


def roc(table: pd.DataFrame, colour: alt.Color) -> Chart:
    x = alt.X("false_alarms:Q", title="1 − specificity", scale=_UNIT, axis=alt.Axis(tickCount=5))
    return (
        alt.Chart(table)
        .mark_line()
        .encode(x, alt.Y("sensitivity:Q", title="Sensitivity", scale=_UNIT), color=colour)
        .properties(height=300)
    )


def roc_by_stage(table: pd.DataFrame, classes: Sequence[str]) -> Chart:
    return roc(table, stage_colour(classes, legend=True))


def kappa_by_subject(table: pd.DataFrame) -> Chart:
    x = alt.X("kappa:Q", title="Kappa", scale=alt.Scale(domainMax=1))
    chart = alt.Chart(table.sort_values("kappa").head(_MOST_PEOPLE)).mark_bar(color=ACCENT)
    if len(table) > _MOST_PEOPLE:
        chart = chart.properties(title=f"The lowest {_MOST_PEOPLE} of {len(table):,} people")
    return chart.encode(
        x, long_labels("subject"), tooltip=["subject:N", alt.Tooltip("kappa:Q", format=".3f")]
    ).properties(height=alt.Step(19))


def paired_kappas(table: pd.DataFrame, other: str) -> Chart:
    """`table` has each subject's kappa in a `first` and a `second` run."""
    table, title = table.sort_values("difference"), {}
    if len(table) > _MOST_PEOPLE:
        half = _MOST_PEOPLE // 2
        title = {"title": f"The {half} at either end of the differences, of {len(table):,} people"}
        known = table.dropna(subset="difference")
        table = pd.concat([known.head(half), known.iloc[half:].tail(half)])
    x: dict[str, Any] = {"title": "Kappa", "scale": alt.Scale(zero=False)}
    links = (
        alt.Chart(table)
        .mark_rule(color=GREY)
        .encode(alt.X("first:Q", **x), long_labels("subject"), x2="second:Q")
    )
    both = table.rename(columns={"first": "This run", "second": other}).melt(
        "subject", ["This run", other], "run", "kappa"
    )
    dots = (
        alt.Chart(both)
        .mark_circle(size=80, opacity=1)
        .encode(
            alt.X("kappa:Q", **x),
            long_labels("subject"),
            color=series_colour("run"),
            tooltip=["subject:N", alt.Tooltip("kappa:Q", format=".3f")],
        )
    )
    return (links + dots).properties(height=alt.Step(20), **title)


def bland_altman(table: pd.DataFrame, label: str, unit: str) -> Chart:
    """`table` has each recording's `scored` and `automatic` value."""
    points = table.assign(
        mean=(table["scored"] + table["automatic"]) / 2, difference=table["automatic"] - table["scored"]
    )
    bias, spread = points["difference"].mean(), 1.96 * points["difference"].std()
    y = alt.Y("difference:Q", title=f"Automatic − scored {f'({unit})' if unit else ''}")
    dots = (
        alt.Chart(points)
        .mark_circle(size=60, color=ACCENT)
        .encode(
            alt.X("mean:Q", title="Mean of the two", scale=alt.Scale(zero=False), axis=alt.Axis(tickCount=5)),
            y,
            tooltip=["recording:N", "scored:Q", "automatic:Q"],
        )
    )
    middle = alt.Chart(pd.DataFrame({"difference": [bias]})).mark_rule(color=WARNING).encode(y)
    limits = (
        alt.Chart(pd.DataFrame({"difference": [bias - spread, bias + spread]}))
        .mark_rule(color=GREY, strokeDash=[5, 4])
        .encode(y)
    )
    subtitle = f"Bias {bias:+.1f}, limits {bias - spread:+.1f} to {bias + spread:+.1f} {unit}"
    return (limits + middle + dots).properties(
        height=310, title=alt.Title(label, subtitle=subtitle, subtitleColor=GREY)
    )
