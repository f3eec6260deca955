"""Define colours and encodings that charts share. The greys are legible on light and dark pages alike."""

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt

from engine.domain.stages import COLOURS, TOP_TO_BOTTOM, UNSCORED_NAME

ACCENT = "#2F7FC1"
GREY = "#8A919E"
WARNING = "#D55E00"
LIGHT_BLUE = "#F1F5FA"
DARK_BLUE = "#0B4A80"
SERIES_COLOURS = [ACCENT, WARNING, "#8F6BC9", GREY, "#B8A000", "#2CA6A4", "#A6611A"]
_DARK_TEXT = "#1C2330"

UNIT_SCALE = alt.Scale(domain=[0, 1])
UNIT_COLOUR_SCALE = alt.Scale(domain=[0, 1], range=[LIGHT_BLUE, DARK_BLUE], clamp=True, interpolate="rgb")
KAPPA_TOOLTIP = alt.Tooltip("kappa:Q", format=".3f")
# For charts of so many marks that SVG would be slow.
CANVAS_RENDERER = {"embedOptions": {"renderer": "canvas"}}

Chart = Any


def top_to_bottom(classes: Sequence[str]) -> list[str]:
    """Return the classes in the order of a hypnogram's rows."""
    return [name for name in TOP_TO_BOTTOM if name in classes]


def stage_colour(classes: Sequence[str], *, legend: bool = False) -> alt.Color:
    """Colour marks by their `stage` field. Without a legend, unscored epochs have a colour too."""
    stages = top_to_bottom(classes)
    shown_legend = None
    if legend:
        shown_legend = alt.Legend(title=None, orient="top", symbolOpacity=1)
    else:
        stages.append(UNSCORED_NAME)
    scale = alt.Scale(domain=stages, range=[COLOURS[stage] for stage in stages])
    return alt.Color("stage:N", scale=scale, legend=shown_legend)


def series_colour(field: str) -> alt.Color:
    """Give each value of a field the next of the series colours, in the table's order."""
    legend = alt.Legend(title=None, orient="top", labelLimit=300, symbolOpacity=1)
    return alt.Color(f"{field}:N", scale=alt.Scale(range=SERIES_COLOURS), sort=None, legend=legend)


def fixed_colour(field: str, colours: Mapping[str, str]) -> alt.Color:
    """Give each value of a field its own colour. The legend lists them all, in this order."""
    scale = alt.Scale(domain=list(colours), range=list(colours.values()))
    return alt.Color(f"{field}:N", scale=scale, legend=alt.Legend(title=None, orient="top"))


def cell_text_colour(is_dark: str) -> Any:
    """Return a colour of text that is white on the cells for which this Vega expression holds."""
    return alt.condition(is_dark, alt.value("white"), alt.value(_DARK_TEXT))


def row_axis(field: str) -> alt.Y:
    """Return an axis with a row for each name, in the table's order, and no name cut short or skipped."""
    return alt.Y(f"{field}:N", title=None, axis=alt.Axis(labelLimit=420, labelOverlap=False), sort=None)
