"""Draw every hypnogram as a row of one picture, under the share of people in each stage."""

import base64
import io

import altair as alt
import numpy as np
import pandas as pd
from PIL import Image, ImageColor

from engine.charts.figure import Figure, axis_title
from engine.charts.night import CLOCK_LABEL, FIT_WIDTH
from engine.charts.style import GREY, UNIT_SCALE, Chart, fixed_colour
from engine.cohort.night_table import column_label
from engine.domain.stages import COLOURS, TOP_TO_BOTTOM, UNSCORED_NAME
from engine.exploration.raster import CODE_NAMES, OUTSIDE, HypnogramRaster

_AXIS_TITLES = {
    "onset": "Hours from sleep onset",
    "lights": "Hours from lights-off",
    "clock": "Time of night",
}
_PREFERRED_HEIGHT = 300
_MAX_ROW_HEIGHT = 30
_LABEL_HEIGHT = 11
_LABEL_WIDTH = 150


def _picture_url(raster: HypnogramRaster) -> str:
    """Return the raster as a PNG's data URL. A mark for each bout of many nights would stall a browser."""
    palette: list[int] = []
    for colour in [*(COLOURS[name] for name in CODE_NAMES), "white"]:
        palette.extend(ImageColor.getrgb(colour))
    image = Image.fromarray(raster.picture)
    image.putpalette(palette)
    buffer = io.BytesIO()
    image.save(buffer, "PNG", transparency=OUTSIDE, compress_level=3)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _time_axis(raster: HypnogramRaster, title: str | None) -> alt.X:
    axis = alt.Axis(grid=False, tickCount=10)
    if raster.alignment == "clock":
        axis.labelExpr = CLOCK_LABEL
    scale = alt.Scale(domain=list(raster.hours), nice=False, zero=False)
    return alt.X("hour:Q", title=title, scale=scale, axis=axis)


def _stage_shares_chart(raster: HypnogramRaster) -> Chart:
    table = raster.shares()
    present = set(table["stage"])
    stages = [stage for stage in (*TOP_TO_BOTTOM, UNSCORED_NAME) if stage in present]
    axis = alt.Axis(format="%", tickCount=2, minExtent=_LABEL_WIDTH)
    return (
        alt.Chart(table.assign(order=table["stage"].map(stages.index)))
        .mark_area()
        .encode(
            _time_axis(raster, None),
            alt.Y("share:Q", title="People", scale=UNIT_SCALE, axis=axis),
            fixed_colour("stage", {stage: COLOURS[stage] for stage in stages}),
            alt.Order("order:Q", sort="descending"),
        )
        .properties(height=70)
    )


def _row_label(recording_id: str, sort_value: object) -> str:
    if sort_value == recording_id:
        return recording_id
    if pd.isna(sort_value):
        return f"none · {recording_id}"
    if isinstance(sort_value, float):
        return f"{sort_value:.3g} · {recording_id}"
    return f"{sort_value} · {recording_id}"


def _raster_chart(raster: HypnogramRaster, sort_by: str | None) -> Chart:
    count = len(raster.nights)
    row_height = float(np.clip(_PREFERRED_HEIGHT / count, 1, _MAX_ROW_HEIGHT))
    labels = list(map(_row_label, raster.nights["recording"].tolist(), raster.nights["value"].tolist()))
    table = raster.nights[["recording", "person"]].assign(row=np.arange(count), night=labels)
    title = "Nights"
    if sort_by:
        title = axis_title(f"Nights, by {column_label(sort_by).lower()}")
    axis = alt.Axis(labels=False, ticks=False, grid=False, domain=False, minExtent=_LABEL_WIDTH)
    x = _time_axis(raster, _AXIS_TITLES[raster.alignment])
    y = alt.Y("row:Q", title=title, scale=alt.Scale(domain=[count, 0], nice=False), axis=axis)

    first_hour, last_hour = raster.hours
    picture = (
        alt.Chart(pd.DataFrame({"hour": [first_hour], "until": [last_hour], "row": [0], "last": [count]}))
        .mark_image(url=_picture_url(raster), aspect=False, smooth=False, aria=False)
        .encode(x, y, x2="until:Q", y2="last:Q")
    )
    labelled_rows = table.iloc[:: int(np.ceil(_LABEL_HEIGHT / row_height))]
    names = (
        alt.Chart(labelled_rows.assign(row=labelled_rows["row"] + 0.5))
        .mark_text(align="right", dx=-4, x=0, fontSize=10, limit=_LABEL_WIDTH - 8, color=GREY, aria=False)
        .encode(y, text="night:N")
    )
    click_targets = (
        alt.Chart(table.assign(last=table["row"] + 1))
        .mark_rect(opacity=0.001, cursor="pointer")
        .encode(y, y2="last:Q", tooltip=["night:N", "person:N"])
        .add_params(alt.selection_point("night", fields=["recording"], toggle=False))
    )
    return alt.layer(picture, names, click_targets).properties(height=round(row_height * count))


def nights_figure(raster: HypnogramRaster, sort_by: str | None) -> Figure:
    """Draw all the hypnograms. A click on a row sets the selection `night`."""
    chart = alt.vconcat(
        _stage_shares_chart(raster), _raster_chart(raster, sort_by), spacing=6, autosize=FIT_WIDTH
    )
    legend = "The upper chart shows the share of these people in each stage. Below it, each row is a night."
    caption = " ".join([legend, *raster.notes])
    return Figure("nights", "Hypnograms", chart, raster.bouts, caption, raster.coverage)
