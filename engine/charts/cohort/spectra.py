"""Spectra with their intervals."""

import altair as alt
import pandas as pd

from engine.charts.figure import Figure
from engine.charts.style import ACCENT, GREY, Chart, series_colour, stage_colour
from engine.domain.stages import STAGE_NAMES

_METHOD = "Each point is a band's mean density at its centre, after the default filters."
_INTERVAL = "The shading is the mean's 95 % interval, from resampling people."


def _x() -> alt.X:
    return alt.X(
        "hz:Q", title="Frequency (Hz)", scale=alt.Scale(nice=False, domainMin=0), axis=alt.Axis(tickCount=9)
    )


def _y(field: str) -> alt.Y:
    return alt.Y(f"{field}:Q", title="Power (dB µV²/Hz)", scale=alt.Scale(zero=False))


def _curves(table: pd.DataFrame, colour: alt.Color) -> tuple[Chart, str]:
    tooltip = ["hz:Q", alt.Tooltip("db:Q", format=".1f"), alt.Tooltip("n_people:Q", title="people")]
    lines = (
        alt.Chart(table)
        .mark_line(point=alt.OverlayMarkDef(size=18))
        .encode(_x(), _y("db"), colour, tooltip=tooltip)
    )
    if table["low"].isna().all():
        return lines.properties(height=380), _METHOD
    shading = alt.Chart(table.dropna()).mark_area(opacity=0.2).encode(_x(), _y("low"), colour, y2="high:Q")
    return (shading + lines).properties(height=380), f"{_METHOD} {_INTERVAL}"


def stages_figure(table: pd.DataFrame, channel: str, whose: str) -> Figure:
    present = [name for name in STAGE_NAMES if name in set(table["stage"])]
    chart, caption = _curves(table, stage_colour(present, legend=True))
    return Figure("spectra", f"Spectra of {channel} by stage: {whose}", chart, lambda: table, caption)


def groups_figure(table: pd.DataFrame, channel: str, stage: str, by: str) -> Figure:
    sizes = table.groupby("series")["n_people"].transform("max").astype(str)
    chart, caption = _curves(
        table.assign(series=table["series"] + " (" + sizes + ")"), series_colour("series")
    )
    caption += " The number of people is in brackets."
    return Figure(
        "spectra-by-group", f"Spectra of {channel} in {stage} by {by}", chart, lambda: table, caption
    )


def against_cohort_figure(table: pd.DataFrame, channel: str, stage: str, night: str) -> Figure:
    names = [night, "The others' median"]
    both = pd.concat(
        table[["hz"]].assign(db=table[key], series=name)
        for key, name in zip(("night", "median"), names, strict=True)
    )
    colour = alt.Color(
        "series:N",
        scale=alt.Scale(domain=names, range=[ACCENT, GREY]),
        legend=alt.Legend(title=None, orient="top"),
    )
    usual = alt.Chart(table).mark_area(opacity=0.2, color=GREY).encode(_x(), _y("low"), y2="high:Q")
    lines = alt.Chart(both).mark_line(point=alt.OverlayMarkDef(size=18)).encode(_x(), _y("db"), colour)
    caption = f"{_METHOD} The shading holds the middle 90 % of the {table['n_people'].max()} other people."
    title = f"{night} against the cohort: {channel} in {stage}"
    return Figure(
        "night-against-cohort", title, (usual + lines).properties(height=380), lambda: table, caption
    )
