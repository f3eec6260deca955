"""Draw the map of epochs: a projection of their features onto a plane."""

import altair as alt
import pandas as pd

from engine.charts.figure import Figure, axis_title
from engine.charts.style import (
    ACCENT,
    CANVAS_RENDERER,
    GREY,
    SERIES_COLOURS,
    WARNING,
    fixed_colour,
    series_colour,
    stage_colour,
)
from engine.exploration.epoch_map import EpochMap


def _colour(by: str, values: pd.Series, title: str) -> alt.Color:
    if by == "stage":
        return stage_colour(values.unique().tolist(), legend=True)
    if by == "errors":
        return fixed_colour("colour", {"right": ACCENT, "wrong": WARNING, "not tested": GREY})
    if pd.api.types.is_float_dtype(values):
        return alt.Color("colour:Q", scale=alt.Scale(scheme="viridis"), title=axis_title(title))
    if values.nunique() <= len(SERIES_COLOURS):
        return series_colour("colour")
    return alt.Color("colour:N", scale=alt.Scale(scheme="category20"), title=axis_title(title))


def map_figure(epoch_map: EpochMap, by: str, values: pd.Series, title: str) -> Figure:
    """Draw a dot for each epoch, coloured by `values`. A drag sets the selection `region`.

    With `by` "stage" or "errors" the colours are fixed, and otherwise they follow the values' type.
    """
    if not pd.api.types.is_float_dtype(values):
        values = values.fillna("not known")
    table = epoch_map.points.assign(colour=values)
    # In the table's order, the last night's dots would cover all others.
    shuffled = table.assign(epoch=table["epoch"] + 1).sample(frac=1, random_state=0)
    x_title, y_title = map(axis_title, epoch_map.axes)
    chart = (
        alt.Chart(shuffled)
        .mark_circle(size=18, opacity=0.6, invalid=None)
        .encode(
            alt.X("x:Q", title=x_title, axis=alt.Axis(labels=False, grid=False)),
            alt.Y("y:Q", title=y_title, axis=alt.Axis(labels=False, grid=False)),
            _colour(by, values, title),
            tooltip=["recording:N", "epoch:Q", "stage:N"],
        )
        .add_params(alt.selection_interval("region", zoom=False))
        .properties(height=430, usermeta=CANVAS_RENDERER)
    )
    caption = " ".join(epoch_map.notes)
    return Figure("map", f"Epochs by {title.lower()}", chart, lambda: table, caption, epoch_map.coverage)
