"""Draw figures that compare people by an attribute: in one measure, and in all measures at once."""

import altair as alt
import numpy as np
import pandas as pd

from engine.charts.figure import Figure, axis_title
from engine.charts.style import ACCENT, CANVAS_RENDERER, GREY, WARNING, Chart, fixed_colour, row_axis
from engine.cohort.night_table import column_label
from engine.exploration.comparisons import AttributeComparison, MultipleComparison
from engine.exploration.intervals import ALPHA

_MAX_BARS = 15
_MAX_SVG_DOTS = 300
_JITTER_WIDTH = 0.36
# Its multiples spread people evenly, and put each person at the same offset at every level.
_GOLDEN_RATIO = 0.618034
_CAPTION_BY_DESIGN = {
    "correlation": "Each dot is a person, as the mean of their nights.",
    "groups": "Each dot is a person, as the mean of their nights. The bars are the groups' means.",
    "paired": "Each line is a person, as the mean of their nights at each level. The bars are the means.",
}
_DOT_TOOLTIP = [alt.Tooltip("person:N"), alt.Tooltip("value:Q", format=".4~g")]
_SIGNIFICANT = "Significant after correction"
_NOT_SIGNIFICANT = "May be chance"


def _strip_plot(comparison: AttributeComparison, x_title: str, y: alt.Y) -> Chart:
    person_numbers, _ = pd.factorize(comparison.dots["person"])
    dots = comparison.dots.assign(offset=(person_numbers * _GOLDEN_RATIO % 1 - 0.5) * _JITTER_WIDTH)
    means = dots.groupby("attribute", as_index=False)["value"].mean().assign(offset=0.0)
    x = alt.X("attribute:N", title=x_title, sort=comparison.design.levels, axis=alt.Axis(labelAngle=0))
    offset = alt.XOffset("offset:Q", scale=alt.Scale(domain=[-0.5, 0.5]))
    base = alt.Chart(dots).encode(x, y, offset)
    layers = []
    if comparison.design.kind == "paired":
        layers.append(base.mark_line(color=GREY, strokeWidth=0.7, opacity=0.6).encode(detail="person:N"))
    layers.append(base.mark_circle(size=60, color=ACCENT, opacity=0.7).encode(tooltip=_DOT_TOOLTIP))
    mean_bars = alt.Chart(means).mark_point(shape="stroke", size=9000, strokeWidth=3, color=WARNING)
    layers.append(mean_bars.encode(x, y, offset))
    return alt.layer(*layers)


def _scatter_plot(comparison: AttributeComparison, x_title: str, y: alt.Y) -> Chart:
    x = alt.X("attribute:Q", title=x_title, scale=alt.Scale(zero=False), axis=alt.Axis(tickCount=8))
    dots = alt.Chart(comparison.dots).mark_circle(size=60, color=ACCENT, opacity=0.7)
    return dots.encode(x, y, tooltip=_DOT_TOOLTIP)


def comparison_figure(comparison: AttributeComparison) -> Figure:
    """Draw a dot for each person: by level for an attribute with levels, and otherwise as a scatter plot."""
    variable = comparison.variable
    attribute_label = column_label(comparison.attribute)
    y = alt.Y("value:Q", title=axis_title(variable.title), scale=alt.Scale(zero=False))
    plot = _strip_plot if comparison.design.levels else _scatter_plot
    chart = plot(comparison, axis_title(attribute_label), y).properties(height=340)
    if len(comparison.dots) > _MAX_SVG_DOTS:
        chart = chart.properties(usermeta=CANVAS_RENDERER)
    method = f"The p value and the confidence interval come from the same test ({comparison.effect.test})."
    sentences = [_CAPTION_BY_DESIGN[comparison.design.kind], variable.definition, method, *comparison.notes]
    table = comparison.dots.set_axis(["person", comparison.attribute, variable.key], axis=1)
    title = f"{variable.label} by {attribute_label.lower()}"
    return Figure(
        "comparison",
        title,
        chart,
        lambda: table,
        " ".join(sentences),
        comparison.coverage,
        comparison.sentence,
    )


def effect_ranking_figure(comparisons: MultipleComparison) -> Figure:
    """Draw a bar for each of the measures that differ most. A click sets the selection `variable`."""
    levels = comparisons.design.levels
    attribute_label = column_label(comparisons.attribute).lower()
    table = comparisons.table.head(_MAX_BARS)
    table = table.assign(verdict=np.where(table["q"] >= ALPHA, _NOT_SIGNIFICANT, _SIGNIFICANT))
    x_title = "Effect size, as a correlation"
    if not levels:
        x_title += f"; positive rises with {attribute_label}"
    elif len(levels) == 2:
        x_title += f"; positive is higher with {levels[1]}"
    statistics = [alt.Tooltip(f"{name}:Q", format=".3~g") for name in ("effect", "p", "q")]
    chart = (
        alt.Chart(table)
        .mark_bar(cursor="pointer")
        .encode(
            alt.X("strength:Q", title=axis_title(x_title), axis=alt.Axis(tickCount=8)),
            row_axis("label"),
            fixed_colour("verdict", {_SIGNIFICANT: ACCENT, _NOT_SIGNIFICANT: GREY}),
            tooltip=["label:N", alt.Tooltip("n_people:Q", title="people"), *statistics],
        )
        .add_params(alt.selection_point("variable", fields=["key"], toggle=False))
        .properties(height=alt.Step(20))
    )
    method = (
        f"These are the {len(table)} clearest differences. "
        "The q value is the p value corrected for testing all measures (Benjamini and Hochberg)."
    )
    if table["n_people"].nunique() > 1:
        method += f" Each bar rests on {table['n_people'].min():,} to {table['n_people'].max():,} people."
    coverage = comparisons.coverage_of(table["key"].tolist())
    caption = " ".join([method, *comparisons.notes])
    title = f"What differs most by {attribute_label}"
    return Figure(
        "what-differs-most", title, chart, lambda: comparisons.table, caption, coverage, comparisons.sentence
    )
