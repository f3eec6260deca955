"""Draw a study's charts, drawn from the description that is saved with its answer."""

from typing import Any

import altair as alt
import pandas as pd

from engine.charts.agreement import roc_chart
from engine.charts.features import feature_share_chart
from engine.charts.style import (
    ACCENT,
    DARK_BLUE,
    GREY,
    KAPPA_TOOLTIP,
    UNIT_COLOUR_SCALE,
    Chart,
    cell_text_colour,
    row_axis,
    series_colour,
)

# If more of the rows than this repeat a label, each label's intervals are drawn one below the other.
_SHARE_OF_REPEATED_LABELS = 0.3


def _kappa_intervals(table: pd.DataFrame, label: str, series: str | None) -> Chart:
    colour = series_colour(series) if series else alt.value(ACCENT)
    base = alt.Chart(table).encode(row_axis(label), color=colour)
    row_height = 22
    if series and table[label].duplicated().mean() > _SHARE_OF_REPEATED_LABELS:
        base = base.encode(yOffset=alt.YOffset(f"{series}:N", sort=None))
        row_height *= 2
    has_intervals = "kappa_low" in table
    title = "Kappa, with its 95 % CI" if has_intervals else "Kappa"
    x_options: dict[str, Any] = {"title": title, "scale": alt.Scale(zero=False)}
    layers = []
    if has_intervals:
        bars = base.mark_rule(strokeWidth=2).encode(alt.X("kappa_low:Q", **x_options), x2="kappa_high:Q")
        layers.append(bars)
    dots = base.mark_circle(size=90, opacity=1).encode(
        alt.X("kappa:Q", **x_options), tooltip=[f"{label}:N", KAPPA_TOOLTIP]
    )
    return alt.layer(*layers, dots).properties(height=100 + table[label].nunique() * row_height)


def _heatmap(table: pd.DataFrame, row: str, column: str, value: str, scale: alt.Scale, is_dark: str) -> Chart:
    axis = alt.Axis(orient="top", labelAngle=0, labelLimit=150, labelOverlap=False)
    base = alt.Chart(table).encode(alt.X(f"{column}:N", title=None, sort=None, axis=axis), row_axis(row))
    cells = base.mark_rect().encode(color=alt.Color(f"{value}:Q", scale=scale, legend=None))
    numbers = base.mark_text().encode(alt.Text(f"{value}:Q", format=".2f"), color=cell_text_colour(is_dark))
    return (cells + numbers).properties(height=alt.Step(28))


def _kappa_grid(table: pd.DataFrame, row: str, column: str) -> Chart:
    heatmap = _heatmap(table, row, column, "kappa", UNIT_COLOUR_SCALE, "datum.kappa > 0.5")
    return heatmap.properties(title="Kappa")


def _effect_sizes(points: pd.DataFrame, first_pair: str) -> Chart:
    is_first = points["pair"] == first_pair
    ordered = pd.concat([points[is_first], points[~is_first].sort_values("pair")])
    scale = alt.Scale(
        domain=[-3, 0, 3], range=["#A84800", "#F4F4F4", DARK_BLUE], clamp=True, interpolate="rgb"
    )
    heatmap = _heatmap(ordered, "feature", "pair", "cohen_d", scale, "abs(datum.cohen_d) > 1.6")
    return heatmap.properties(title="Cohen's d")


def _box_plots(points: pd.DataFrame) -> Chart:
    return (
        alt.Chart(points)
        .mark_boxplot(size=14, rule={"color": GREY})
        .encode(
            alt.X("selector:N", title=None, sort=None, axis=alt.Axis(labelAngle=0)),
            alt.Y("kappa:Q", title="Kappa of each person", scale=alt.Scale(zero=False)),
            xOffset=alt.XOffset("classifier:N"),
            color=series_colour("classifier"),
        )
        .properties(height=360)
    )


def _learning_curve(table: pd.DataFrame) -> Chart:
    x = alt.X(
        "training_people:Q",
        title="People scored for training",
        scale=alt.Scale(type="log", nice=False, padding=12),
        axis=alt.Axis(values=table["training_people"].unique().tolist(), format="d"),
    )
    y_options: dict[str, Any] = {"title": "Kappa on the other people", "scale": alt.Scale(zero=False)}
    base = alt.Chart(table).encode(x, color=series_colour("stager"))
    layers = []
    if "kappa_low" in table:
        y_options["title"] += " (95 % CI)"
        bands = base.mark_area(opacity=0.1).encode(alt.Y("kappa_low:Q", **y_options), y2="kappa_high:Q")
        layers.append(bands)
    tooltip = ["stager:N", "training_people:Q", "training_nights:Q", KAPPA_TOOLTIP]
    lines = base.mark_line(point=True).encode(alt.Y("kappa:Q", **y_options), tooltip=tooltip)
    return alt.layer(*layers, lines).properties(height=340)


def _error_curve(table: pd.DataFrame) -> Chart:
    x = alt.X(
        "features:Q",
        title="Number of features",
        scale=alt.Scale(type="log", nice=False),
        axis=alt.Axis(values=table["features"].tolist()),
    )
    y = alt.Y(
        "balanced_error_rate:Q",
        title="Balanced error rate",
        axis=alt.Axis(format="%"),
        scale=alt.Scale(zero=False),
    )
    line = alt.Chart(table).mark_line(point=True, color=ACCENT)
    return line.encode(x, y, tooltip=["features:Q", KAPPA_TOOLTIP])


def _roc_by_scaling(points: pd.DataFrame) -> Chart:
    legend = alt.Legend(title=None, labelLimit=320)
    colour = alt.Color("scaling:N", sort=None, scale=alt.Scale(scheme="paired"), legend=legend)
    return roc_chart(points, colour).properties(height=380)


def _kappa_by_noise(table: pd.DataFrame) -> Chart:
    x = alt.X("noise:N", title="Signal-to-noise ratio", sort=None, axis=alt.Axis(labelAngle=0))
    y = alt.Y("kappa:Q", title="Kappa")
    lines = alt.Chart(table).mark_line(point=True)
    return lines.encode(x, y, series_colour("recipe"), tooltip=["recipe:N", KAPPA_TOOLTIP])


def study_charts(table: pd.DataFrame, points: pd.DataFrame, description: dict[str, str]) -> list[Chart]:
    """Return one chart, or two to stand side by side. Some kinds draw `points`, the data behind the table."""
    match description["kind"]:
        case "intervals":
            return [_kappa_intervals(table, description["label"], description.get("colour"))]
        case "learning-curve":
            return [_learning_curve(table)]
        case "error-curve":
            return [_error_curve(table)]
        case "relevance":
            return [feature_share_chart(table, by, "share_of_folds") for by in ("channel", "family")]
        case "effect-sizes":
            return [_effect_sizes(points, description["pair"])]
        case "boxes":
            return [_box_plots(points)]
        case "roc":
            return [_roc_by_scaling(points)]
        case "grid":
            return [_kappa_grid(table, description["row"], description["column"])]
        case _:
            return [_kappa_by_noise(table)]
