"""Draw figures of power spectra, with their intervals."""

import altair as alt
import pandas as pd

from engine.charts.figure import Figure
from engine.charts.style import ACCENT, GREY, Chart, fixed_colour, series_colour, stage_colour
from engine.domain.stages import STAGE_NAMES
from engine.exploration.spectra import MIN_PEOPLE_FOR_INTERVAL, Spectra
from engine.support.words import counted

_HEIGHT = 380
_METHOD = "Each point is a band's mean density at its centre, after the default filters."
_INTERVAL = "The shading is the mean's 95 % CI over people."
_NO_INTERVAL = f"A curve of fewer than {MIN_PEOPLE_FOR_INTERVAL} people has no confidence interval."
_OTHERS = "The others' median"
_FREQUENCY = alt.X(
    "hz:Q", title="Frequency (Hz)", scale=alt.Scale(nice=False, domainMin=0), axis=alt.Axis(tickCount=9)
)


def _power(field: str) -> alt.Y:
    return alt.Y(f"{field}:Q", title="Power (dB µV²/Hz)", scale=alt.Scale(zero=False))


def _lines(table: pd.DataFrame, colour: alt.Color) -> Chart:
    return (
        alt.Chart(table).mark_line(point=alt.OverlayMarkDef(size=18)).encode(_FREQUENCY, _power("db"), colour)
    )


def _mean_spectra(table: pd.DataFrame, colour: alt.Color) -> tuple[Chart, str]:
    """Return a chart of mean spectra, with their intervals if the table has any, and its caption."""
    tooltip = ["hz:Q", alt.Tooltip("db:Q", format=".1f"), alt.Tooltip("n_people:Q", title="people")]
    lines = _lines(table, colour).encode(tooltip=tooltip)
    if table["low"].isna().all():
        return lines.properties(height=_HEIGHT), f"{_METHOD} {_NO_INTERVAL}"
    caption = f"{_METHOD} {_INTERVAL}"
    if table["low"].isna().any():
        caption += f" {_NO_INTERVAL}"
    bands = (
        alt.Chart(table.dropna())
        .mark_area(opacity=0.2)
        .encode(_FREQUENCY, _power("low"), colour, y2="high:Q")
    )
    return (bands + lines).properties(height=_HEIGHT), caption


def _figure(name: str, title: str, chart: Chart, spectra: Spectra, caption: str) -> Figure:
    return Figure(
        name, title, chart, lambda: spectra.table, " ".join([caption, *spectra.notes]), spectra.coverage
    )


def spectra_by_stage_figure(spectra: Spectra, channel: str, subject: str) -> Figure:
    """Draw a spectrum for each stage. `subject` names whose they are: a night, a person or everyone."""
    table = spectra.table
    sizes = table.groupby("stage")["n_people"].max()
    stages = [stage for stage in STAGE_NAMES if stage in sizes]
    chart, caption = _mean_spectra(table, stage_colour(stages, legend=True))
    for stage in stages:
        if sizes[stage] < spectra.coverage.n_people:
            caption += f" {stage} rests on {counted(sizes[stage], 'person')}."
    return _figure("spectra", f"Spectra of {channel} by stage: {subject}", chart, spectra, caption)


def spectra_by_group_figure(spectra: Spectra, channel: str, stage: str, by: str) -> Figure:
    """Draw one stage's spectrum for each group of people, which the table calls a `series`."""
    table = spectra.table
    sizes = table.groupby("series")["n_people"].transform("max").astype(str)
    with_sizes = table.assign(series=table["series"] + " (" + sizes + ")")
    chart, caption = _mean_spectra(with_sizes, series_colour("series"))
    caption += " The number of people is in brackets."
    title = f"Spectra of {channel} in {stage} by {by}"
    return _figure("spectra-by-group", title, chart, spectra, caption)


def against_cohort_figure(spectra: Spectra, channel: str, stage: str, recording_id: str) -> Figure:
    """Draw one night's spectrum over the median and the middle 90 % of the other people's."""
    table = spectra.table
    night_line = table[["hz"]].assign(db=table["night"], series=recording_id)
    median_line = table[["hz"]].assign(db=table["median"], series=_OTHERS)
    colour = fixed_colour("series", {recording_id: ACCENT, _OTHERS: GREY})
    band = alt.Chart(table).mark_area(opacity=0.2, color=GREY).encode(_FREQUENCY, _power("low"), y2="high:Q")
    chart = (band + _lines(pd.concat([night_line, median_line]), colour)).properties(height=_HEIGHT)
    caption = f"{_METHOD} The shading holds the middle 90 % of the {table['n_people'].max()} other people."
    title = f"{recording_id} against the cohort: {channel} in {stage}"
    return _figure("night-against-cohort", title, chart, spectra, caption)
