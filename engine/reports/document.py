"""Render a printable document of sections as one HTML file that loads nothing else."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass

import altair as alt
import pandas as pd
import vl_convert
from jinja2 import Environment, PackageLoader

from engine.charts.figure import Figure
from engine.domain.notices import Notice
from engine.store.records import now

_TEMPLATES = Environment(
    loader=PackageLoader("engine.reports"), autoescape=True, trim_blocks=True, lstrip_blocks=True
)


@dataclass(frozen=True)
class Section:
    """A section has a heading followed by any images, a table and a paragraph, in that order."""

    heading: str = ""
    images: Sequence[str] = ()
    """Each is a data URL."""
    table: pd.DataFrame | None = None
    wraps_last_column_only: bool = False
    text: str = ""


def _data_url(image_type: str, content: bytes) -> str:
    return f"data:image/{image_type};base64,{base64.b64encode(content).decode()}"


def chart_image(chart: alt.TopLevelMixin, width: int) -> str:
    """Draw a chart as SVG, `width` pixels wide, and return it as a data URL."""
    svg = vl_convert.vegalite_to_svg(chart.properties(width=width).to_dict(), allowed_base_urls=[])
    return _data_url("svg+xml", svg.encode())


def figure_section(figure: Figure, *, as_png: bool = False) -> Section:
    """Return a figure with its title and text. Use `as_png` for thousands of marks, to save space."""
    image = _data_url("png", figure.png(None)) if as_png else _data_url("svg+xml", figure.svg(None))
    return Section(figure.title, images=[image], text=f"{figure.finding} {figure.full_caption}".strip())


def render(title: str, facts: Sequence[str], notes: Sequence[Notice], sections: Sequence[Section]) -> bytes:
    """Return the HTML. The facts make one line under the title, and the notes stand out below them."""
    template = _TEMPLATES.get_template("report.html")
    return template.render(title=title, facts=facts, notes=notes, sections=sections, made=now()[:10]).encode()
