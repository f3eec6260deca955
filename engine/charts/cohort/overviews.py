"""Transitions, odd nights, the map of epochs, and the scorers."""

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from engine.charts.agreement import confusion
from engine.charts.figure import Figure, axis_title
from engine.charts.style import ACCENT, GREY, WARNING, long_labels, series_colour, stage_colour
from engine.domain.stages import STAGE_NAMES
from engine.exploration.epoch_map import EpochMap
from engine.exploration.scorer_agreement import METHOD, MODEL, ScorerAgreement
from engine.sleep.definitions import TRANSITIONS
from engine.support.arrays import Array, ratio

_MOST_BARS = 12
_OUTCOMES = {"right": ACCENT, "wrong": WARNING, "not tested": GREY}


def transitions_figure(counts: Array, classes: Sequence[str], mean_shares: Array | None = None) -> Figure:
    """Of (from, to) counts. A cohort has `mean_shares`, over its people."""
    shares = ratio(counts, counts.sum(axis=1, keepdims=True)) if mean_shares is None else mean_shares
    chart = confusion(counts, classes, titles=("From", "To"), shares=shares).properties(height=260)
    pairs = {"from": np.repeat(classes, len(classes)), "to": np.tile(classes, len(classes))}
    table = pd.DataFrame(pairs | {"epochs": counts.ravel(), "share": shares.ravel()})
    note = "" if mean_shares is None else " Shares are means over people; the counts are of all their nights."
    return Figure("transitions", "Transitions between stages", chart, lambda: table, TRANSITIONS + note)


def odd_figure(table: pd.DataFrame) -> Figure:
    """A click selects `night`."""
    kinds = ["Likely a fault", "Unusual"]
    shown = table.head(_MOST_BARS)
    shown = shown.assign(verdict=np.where(shown["is_fault"], *kinds))
    colours = alt.Scale(domain=kinds, range=[WARNING, ACCENT])
    chart = (
        alt.Chart(shown)
        .mark_bar(cursor="pointer")
        .encode(
            alt.X("outlier_score:Q", title="Outlier score"),
            long_labels("recording"),
            alt.Color("verdict:N", scale=colours, legend=alt.Legend(title=None, orient="top")),
            tooltip=["recording:N", "reasons:N"],
        )
        .add_params(alt.selection_point("night", fields=["recording"], toggle=False))
        .properties(height=alt.Step(22))
    )
    caption = (
        "The score is about the number of SDs from the median night, up to 8. Likely faults start at 10."
    )
    return Figure("outliers", "Outliers", chart, lambda: table, caption)


def _map_colour(by: str, values: pd.Series, title: str) -> alt.Color:
    if by == "stage":
        return stage_colour(values.unique().tolist(), legend=True)
    if by == "errors":
        scale = alt.Scale(domain=list(_OUTCOMES), range=list(_OUTCOMES.values()))
        return alt.Color("colour:N", scale=scale, legend=alt.Legend(title=None, orient="top"))
    if pd.api.types.is_float_dtype(values):
        return alt.Color("colour:Q", scale=alt.Scale(scheme="viridis"), title=axis_title(title))
    if values.nunique() <= 7:
        return series_colour("colour")
    return alt.Color("colour:N", scale=alt.Scale(scheme="category20"), title=axis_title(title))


def map_figure(found: EpochMap, by: str, values: pd.Series, title: str) -> Figure:
    """`values` colour the points; `by` is "stage", "errors" or anything else. Dragging selects `region`."""
    if not pd.api.types.is_float_dtype(values):
        values = values.fillna("not known")
    table = found.points.assign(colour=values)
    chart = (
        alt.Chart(table.assign(epoch=table["epoch"] + 1).sample(frac=1, random_state=0))
        .mark_circle(size=18, opacity=0.6, invalid=None)
        .encode(
            alt.X("x:Q", title=axis_title(found.axes[0]), axis=alt.Axis(labels=False, grid=False)),
            alt.Y("y:Q", title=axis_title(found.axes[1]), axis=alt.Axis(labels=False, grid=False)),
            _map_colour(by, values, title),
            tooltip=["recording:N", "epoch:Q", "stage:N"],
        )
        .add_params(alt.selection_interval("region", zoom=False))
        .properties(height=430, usermeta={"embedOptions": {"renderer": "canvas"}})
    )
    return Figure("map", f"Epochs by {title.lower()}", chart, lambda: table, " ".join(found.notes))


def scorers_figure(table: pd.DataFrame) -> Figure:
    """Of `ScorerAgreement.scorers`, perhaps with a row for the model."""
    x = alt.X(
        "f1:Q",
        title="F1 against the others' majority",
        scale=alt.Scale(domain=[0, 1]),
        axis=alt.Axis(format="%"),
    )
    shown = table.assign(colour=np.where(table["scorer"] == MODEL, WARNING, ACCENT))
    base = alt.Chart(shown).encode(x, long_labels("scorer"))
    bars = base.mark_bar().encode(
        alt.Color("colour:N", scale=None),
        tooltip=["scorer:N", "n_nights:Q", alt.Tooltip("kappa:Q", format=".3f")],
    )
    figures = base.mark_text(align="right", dx=-5, color="white").encode(text=alt.Text("f1:Q", format=".1%"))
    chart = (bars + figures).properties(height=alt.Step(28))
    return Figure("scorers", "Each against the others", chart, lambda: table, METHOD)


def pairs_figure(found: ScorerAgreement) -> Figure:
    table = found.pairs.assign(pair=found.pairs["first"] + " and " + found.pairs["second"])
    columns = ["Kappa", *STAGE_NAMES]
    long = table.rename(columns={"kappa": "Kappa"}).melt("pair", columns, "figure", "value").dropna()
    x = alt.X(
        "figure:N", sort=columns, title=None, axis=alt.Axis(orient="top", labelAngle=0, labelOverlap=False)
    )
    base = alt.Chart(long).encode(x, long_labels("pair"))
    fill = alt.Scale(domain=[0, 1], range=["#F1F5FA", "#0B4A80"], interpolate="rgb", clamp=True)
    numbers = base.mark_text().encode(
        text=alt.Text("value:Q", format=".2f"),
        color=alt.condition("datum.value > 0.55", alt.value("white"), alt.value("#1C2330")),
    )
    chart = base.mark_rect().encode(alt.Color("value:Q", scale=fill, legend=None)) + numbers
    caption = (
        "Kappa is the mean over nights, on the epochs that both scored. A stage has its F1 over all nights."
    )
    title = "Agreement by pair and stage"
    return Figure("pairs", title, chart.properties(height=alt.Step(26)), lambda: found.pairs, caption)
