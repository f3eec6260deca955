"""Draw charts of the agreement between two scorings."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from engine.charts.style import (
    ACCENT,
    GREY,
    KAPPA_TOOLTIP,
    UNIT_COLOUR_SCALE,
    UNIT_SCALE,
    WARNING,
    Chart,
    cell_text_colour,
    row_axis,
    series_colour,
    stage_colour,
)
from engine.support.arrays import Array, ratio

_MAX_PEOPLE = 40  # A row for each of hundreds would push the axis many screens down.
_LIMITS_OF_AGREEMENT_SDS = 1.96


def confusion_chart(
    matrix: Array,
    classes: Sequence[str],
    *,
    titles: tuple[str, str] = ("Scorer", "Automatic"),
    shares: Array | None = None,
    marked: tuple[str, str] | None = None,
) -> Chart:
    """Draw (classes, classes) counts, each with its share of its row unless other `shares` are given.

    `titles` and the `marked` cell name the row first. A click sets the selection `cell`.
    """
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
    row_title, column_title = titles
    column_labels = alt.Axis(orient="top", labelAngle=0, labelOverlap=False)
    base = alt.Chart(table).encode(
        alt.X("predicted:N", sort=list(classes), title=column_title, axis=column_labels),
        alt.Y("scored:N", sort=list(classes), title=row_title, axis=alt.Axis(labelOverlap=False)),
        tooltip=[
            alt.Tooltip("scored:N", title="row"),
            alt.Tooltip("predicted:N", title="column"),
            "epochs:Q",
            alt.Tooltip("share:Q", format=".1%"),
        ],
    )
    is_marked = f"datum.scored + '-' + datum.predicted == '{'-'.join(marked or ())}'"
    cells = base.mark_rect(cursor="pointer").encode(
        color=alt.Color("share:Q", scale=UNIT_COLOUR_SCALE, legend=None),
        stroke=alt.condition(is_marked, alt.value(WARNING), alt.value("transparent")),
        strokeWidth=alt.value(3),
    )
    selection = alt.selection_point("cell", fields=["scored", "predicted"], toggle=False, empty=False)
    text = base.encode(color=cell_text_colour("datum.share > 0.5"))
    percentages = text.mark_text(dy=-7, fontSize=14, fontWeight="bold").encode(
        alt.Text("share:Q", format=".0%")
    )
    counts = text.mark_text(dy=9, fontSize=11).encode(alt.Text("epochs:Q", format=","))
    return (cells.add_params(selection) + percentages + counts).properties(height=340)


def reliability_chart(table: pd.DataFrame) -> Chart:
    """Draw a reliability diagram of each bin's mean `confidence`, share `correct` and number of `epochs`."""
    percent = alt.Axis(format="%", tickCount=5)
    x_options: dict[str, Any] = {"title": "Predicted probability", "scale": UNIT_SCALE, "axis": percent}
    y_options: dict[str, Any] = x_options | {"title": "Share correct"}
    base = alt.Chart(table).encode(alt.X("confidence:Q", **x_options), alt.Y("correct:Q", **y_options))
    dots = base.mark_circle(color=ACCENT, opacity=1).encode(
        size=alt.Size("epochs:Q", legend=None, scale=alt.Scale(range=[20, 300])),
        tooltip=[
            alt.Tooltip("confidence:Q", format=".0%"),
            alt.Tooltip("correct:Q", format=".0%"),
            "epochs:Q",
        ],
    )
    diagonal = (
        alt.Chart(pd.DataFrame({"x": [0, 1], "y": [0, 1]}))
        .mark_line(color=GREY, strokeDash=[4, 4], strokeWidth=1)
        .encode(alt.X("x:Q", **x_options), alt.Y("y:Q", **y_options))
    )
    return (diagonal + base.mark_line(color=ACCENT) + dots).properties(height=300)


def review_gain_chart(curves: pd.DataFrame) -> Chart:
    """Draw the `kappa` that each kind of `review` reaches at each share `reviewed`."""
    return (
        alt.Chart(curves)
        .mark_line()
        .encode(
            alt.X("reviewed:Q", title="Share of each night reviewed", axis=alt.Axis(format="%", tickCount=5)),
            alt.Y("kappa:Q", title="Kappa", scale=alt.Scale(zero=False)),
            color=series_colour("review"),
            tooltip=[alt.Tooltip("reviewed:Q", format=".1%"), KAPPA_TOOLTIP],
        )
        .properties(height=270)
    )


def roc_chart(table: pd.DataFrame, colour: alt.Color) -> Chart:
    """Draw one ROC curve for each colour, from the columns `false_alarms` and `sensitivity`."""
    x = alt.X("false_alarms:Q", title="1 − specificity", scale=UNIT_SCALE, axis=alt.Axis(tickCount=5))
    y = alt.Y("sensitivity:Q", title="Sensitivity", scale=UNIT_SCALE)
    return alt.Chart(table).mark_line().encode(x, y, colour).properties(height=300)


def roc_by_stage_chart(table: pd.DataFrame, classes: Sequence[str]) -> Chart:
    return roc_chart(table, stage_colour(classes, legend=True))


def kappa_by_person_chart(table: pd.DataFrame) -> Chart:
    """Draw a bar for the `kappa` of each `subject`, the lowest first."""
    chart = alt.Chart(table.sort_values("kappa").head(_MAX_PEOPLE)).mark_bar(color=ACCENT)
    if len(table) > _MAX_PEOPLE:
        chart = chart.properties(title=f"The lowest {_MAX_PEOPLE} of {len(table):,} people")
    x = alt.X("kappa:Q", title="Kappa", scale=alt.Scale(domainMax=1))
    chart = chart.encode(x, row_axis("subject"), tooltip=["subject:N", KAPPA_TOOLTIP])
    return chart.properties(height=alt.Step(19))


def paired_kappa_chart(table: pd.DataFrame, other_name: str) -> Chart:
    """Draw each `subject`'s kappa in a `first` and a `second` run, in the order of their `difference`."""
    table = table.sort_values("difference")
    properties: dict[str, Any] = {"height": alt.Step(20)}
    if len(table) > _MAX_PEOPLE:
        half = _MAX_PEOPLE // 2
        properties["title"] = f"The {half} at either end of the differences, of {len(table):,} people"
        known = table.dropna(subset="difference")
        table = pd.concat([known.head(half), known.iloc[half:].tail(half)])
    x_options: dict[str, Any] = {"title": "Kappa", "scale": alt.Scale(zero=False)}
    links = (
        alt.Chart(table)
        .mark_rule(color=GREY)
        .encode(alt.X("first:Q", **x_options), row_axis("subject"), x2="second:Q")
    )
    by_run = table.rename(columns={"first": "This run", "second": other_name})
    dots = (
        alt.Chart(by_run.melt("subject", ["This run", other_name], "run", "kappa"))
        .mark_circle(size=80, opacity=1)
        .encode(
            alt.X("kappa:Q", **x_options),
            row_axis("subject"),
            color=series_colour("run"),
            tooltip=["subject:N", KAPPA_TOOLTIP],
        )
    )
    return (links + dots).properties(**properties)


def bland_altman_chart(table: pd.DataFrame, label: str, unit: str) -> Chart:
    """Draw a Bland-Altman plot of each `recording`'s `scored` and `automatic` value of one measure."""
    differences = table["automatic"] - table["scored"]
    points = table.assign(mean=(table["scored"] + table["automatic"]) / 2, difference=differences)
    bias = differences.mean()
    half_width = _LIMITS_OF_AGREEMENT_SDS * differences.std()
    low = bias - half_width
    high = bias + half_width
    y_title = "Automatic − scored"
    if unit:
        y_title += f" ({unit})"
    x = alt.X("mean:Q", title="Mean of the two", scale=alt.Scale(zero=False), axis=alt.Axis(tickCount=5))
    y = alt.Y("difference:Q", title=y_title)
    dots = (
        alt.Chart(points)
        .mark_circle(size=60, color=ACCENT)
        .encode(x, y, tooltip=["recording:N", "scored:Q", "automatic:Q"])
    )
    bias_line = alt.Chart(pd.DataFrame({"difference": [bias]})).mark_rule(color=WARNING)
    limit_lines = alt.Chart(pd.DataFrame({"difference": [low, high]})).mark_rule(
        color=GREY, strokeDash=[5, 4]
    )
    subtitle = f"Bias {bias:+.1f}, limits {low:+.1f} to {high:+.1f} {unit}"
    title = alt.Title(label, subtitle=subtitle, subtitleColor=GREY)
    return (limit_lines.encode(y) + bias_line.encode(y) + dots).properties(height=310, title=title)
