"""A dot for each person, and what differs most."""

import altair as alt
import pandas as pd

from engine.charts.figure import Figure, axis_title
from engine.charts.style import ACCENT, GREY, WARNING, Chart, long_labels
from engine.cohort.night_table import column_label
from engine.exploration.comparisons import ALPHA, AttributeComparison, MultipleComparison

_MOST_SHOWN, _MANY_DOTS = 15, 300
_SPREAD = 0.36
_DESIGNS = {
    "correlation": "Each dot is a person, as the mean of their nights.",
    "groups": "Each dot is a person, as the mean of their nights. The bars are the groups' means.",
    "paired": "Each line is a person, as the mean of their nights at each level. The bars are the means.",
}


def _by_level(found: AttributeComparison, dots: pd.DataFrame, y: alt.Y, tooltip: list[alt.Tooltip]) -> Chart:
    levels = found.design.levels
    x = alt.X(
        "attribute:N",
        title=axis_title(column_label(found.attribute)),
        sort=levels,
        axis=alt.Axis(labelAngle=0),
    )
    # The golden ratio's multiples spread people evenly, and alike at each level.
    dots = dots.assign(offset=(pd.factorize(dots["person"])[0] * 0.618034 % 1 - 0.5) * _SPREAD)
    offset = alt.XOffset("offset:Q", scale=alt.Scale(domain=[-0.5, 0.5]))
    base = alt.Chart(dots).encode(x, y, offset)
    means = dots.groupby("attribute", as_index=False)["value"].mean().assign(offset=0.0)
    layers = [
        base.mark_circle(size=60, color=ACCENT, opacity=0.7).encode(tooltip=tooltip),
        alt.Chart(means)
        .mark_point(shape="stroke", size=9000, strokeWidth=3, color=WARNING)
        .encode(x, y, offset),
    ]
    if found.design.kind == "paired":
        layers.insert(0, base.mark_line(color=GREY, strokeWidth=0.7, opacity=0.6).encode(detail="person:N"))
    return alt.layer(*layers)


def comparison_figure(found: AttributeComparison) -> Figure:
    dots, by = found.dots, column_label(found.attribute)
    y = alt.Y("value:Q", title=axis_title(found.variable.title), scale=alt.Scale(zero=False))
    tooltip = [alt.Tooltip("person:N"), alt.Tooltip("value:Q", format=".4~g")]
    if found.design.levels:
        chart = _by_level(found, dots, y, tooltip)
    else:
        x = alt.X(
            "attribute:Q", title=axis_title(by), scale=alt.Scale(zero=False), axis=alt.Axis(tickCount=8)
        )
        chart = alt.Chart(dots).mark_circle(size=60, color=ACCENT, opacity=0.7).encode(x, y, tooltip=tooltip)
    chart = chart.properties(height=340)
    if len(dots) > _MANY_DOTS:
        chart = chart.properties(usermeta={"embedOptions": {"renderer": "canvas"}})
    method = f"{found.effect.test}; the interval comes from resampling people."
    caption = " ".join([_DESIGNS[found.design.kind], found.variable.definition, method, *found.notes])
    table = dots.set_axis(["person", found.attribute, found.variable.key], axis=1)
    return Figure("comparison", f"{found.variable.label} by {by.lower()}", chart, lambda: table, caption)


def screen_figure(screen: MultipleComparison) -> Figure:
    """A click selects `variable`."""
    table, levels, by = (
        screen.table.head(_MOST_SHOWN),
        screen.design.levels,
        column_label(screen.attribute).lower(),
    )
    verdicts = ["Stands after correction", "May be chance"]
    table = table.assign(verdict=[verdicts[q >= ALPHA] for q in table["q"].tolist()])
    direction = "" if levels else f"; positive rises with {by}"
    if len(levels) == 2:
        direction = f"; positive is higher with {levels[1]}"
    chart = (
        alt.Chart(table)
        .mark_bar(cursor="pointer")
        .encode(
            alt.X(
                "strength:Q",
                title=axis_title(f"Strength, as a correlation{direction}"),
                axis=alt.Axis(tickCount=8),
            ),
            long_labels("label"),
            alt.Color(
                "verdict:N",
                scale=alt.Scale(domain=verdicts, range=[ACCENT, GREY]),
                legend=alt.Legend(title=None, orient="top"),
            ),
            tooltip=["label:N", *(alt.Tooltip(f"{name}:Q", format=".3~g") for name in ("effect", "p", "q"))],
        )
        .add_params(alt.selection_point("variable", fields=["key"], toggle=False))
        .properties(height=alt.Step(20))
    )
    caption = f"The {len(table)} clearest. q is p corrected for testing them all (Benjamini and Hochberg)."
    title = f"What differs most by {by}"
    return Figure("what-differs-most", title, chart, lambda: screen.table, " ".join([caption, *screen.notes]))
