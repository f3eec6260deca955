"""Every hypnogram as a row of one picture, under the share of people in each stage."""

import base64
import io

import altair as alt
import numpy as np
import pandas as pd
from PIL import Image, ImageColor

from engine.charts.figure import Figure, axis_title
from engine.charts.night import AS_CLOCK, FIT_WIDTH
from engine.charts.style import Chart
from engine.cohort.night_table import column_label
from engine.domain.stages import COLOURS, TOP_TO_BOTTOM, UNSCORED_NAME
from engine.exploration.raster import CODE_NAMES, OUTSIDE, HypnogramRaster

_TITLES = {"onset": "Hours from sleep onset", "lights": "Hours from lights-off", "clock": "Time of night"}
_USUAL_HEIGHT, _TALLEST_ROW, _LABEL_HEIGHT, _MARGIN = 300, 30, 11, 150


def _picture(rows: HypnogramRaster) -> str:
    """A PNG's address, as marks for each bout of thousands of nights would stall a browser."""
    image, buffer = Image.fromarray(rows.picture), io.BytesIO()
    image.putpalette([part for name in CODE_NAMES for part in ImageColor.getrgb(COLOURS[name])] + [255] * 3)
    image.save(buffer, "PNG", transparency=OUTSIDE, compress_level=3)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _x(rows: HypnogramRaster, *, titled: bool) -> alt.X:
    axis = alt.Axis(grid=False, tickCount=10)
    if rows.alignment == "clock":
        axis.labelExpr = AS_CLOCK
    scale = alt.Scale(domain=list(rows.hours), nice=False, zero=False)
    return alt.X("hour:Q", title=_TITLES[rows.alignment] if titled else None, scale=scale, axis=axis)


def _shares(rows: HypnogramRaster) -> Chart:
    table = rows.shares()
    names = [name for name in (*TOP_TO_BOTTOM, UNSCORED_NAME) if name in set(table["stage"])]
    colours = alt.Scale(domain=names, range=[COLOURS[name] for name in names])
    axis = alt.Axis(format="%", tickCount=2, minExtent=_MARGIN)
    return (
        alt.Chart(table.assign(order=table["stage"].map(names.index)))
        .mark_area()
        .encode(
            _x(rows, titled=False),
            alt.Y("share:Q", title="People", scale=alt.Scale(domain=[0, 1]), axis=axis),
            alt.Color("stage:N", scale=colours, legend=alt.Legend(title=None, orient="top")),
            alt.Order("order:Q", sort="descending"),
        )
        .properties(height=70)
    )


def _label(name: str, value: object) -> str:
    if value == name:
        return name
    if pd.isna(value):
        return f"none · {name}"
    return f"{value:.3g} · {name}" if isinstance(value, float) else f"{value} · {name}"


def _rows(rows: HypnogramRaster, sort_by: str | None) -> Chart:
    count = len(rows.nights)
    row_height = float(np.clip(_USUAL_HEIGHT / count, 1, _TALLEST_ROW))
    labels = list(map(_label, rows.nights["recording"].tolist(), rows.nights["value"].tolist()))
    table = rows.nights[["recording", "person"]].assign(row=np.arange(count), night=labels)
    title = axis_title(f"Nights, by {column_label(sort_by).lower()}") if sort_by else "Nights"
    axis = alt.Axis(labels=False, ticks=False, grid=False, domain=False, minExtent=_MARGIN)
    y = alt.Y("row:Q", title=title, scale=alt.Scale(domain=[count, 0], nice=False), axis=axis)
    corners = pd.DataFrame({"hour": [rows.hours[0]], "until": [rows.hours[1]], "row": [0], "last": [count]})
    picture = alt.Chart(corners).mark_image(url=_picture(rows), aspect=False, smooth=False, aria=False)
    named = table.iloc[:: int(np.ceil(_LABEL_HEIGHT / row_height))]
    names = alt.Chart(named.assign(row=named["row"] + 0.5)).mark_text(
        align="right", dx=-4, x=0, fontSize=10, limit=_MARGIN - 8, color="#8A919E", aria=False
    )
    night = alt.selection_point("night", fields=["recording"], toggle=False)
    targets = alt.Chart(table.assign(last=table["row"] + 1)).mark_rect(opacity=0.001, cursor="pointer")
    return alt.layer(
        picture.encode(_x(rows, titled=True), y, x2="until:Q", y2="last:Q"),
        names.encode(y, text="night:N"),
        targets.encode(y, y2="last:Q", tooltip=["night:N", "person:N"]).add_params(night),
    ).properties(height=round(row_height * count))


def nights_figure(rows: HypnogramRaster, sort_by: str | None) -> Figure:
    """A click selects `night`."""
    chart = alt.vconcat(_shares(rows), _rows(rows, sort_by), spacing=6, autosize=FIT_WIDTH)
    caption = "Above, the share of these people in each stage; below, a row for each night."
    return Figure("nights", "Hypnograms", chart, rows.bouts, " ".join([caption, *rows.notes]))
