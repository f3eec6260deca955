"""Bundle a chart with its title, caption and table, to show on a page or to download for a paper."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from engine.charts.style import Chart
from engine.exploration.coverage import SampleCoverage

_PRINT_WIDTH = 720
_PNG_SCALE = 3
_FONTS = "Liberation Sans, Arial, Helvetica, sans-serif"
# Text is measured in Liberation Sans. The padding allows for a viewer that has only wider fonts.
_PRINT_PADDING = {"left": 40, "right": 12, "top": 5, "bottom": 5}
_FOOTNOTE_CHARACTERS = 150
_FOOTNOTE_STYLE = {
    "orient": "bottom",
    "anchor": "start",
    "fontSize": 10,
    "fontWeight": "normal",
    "offset": 12,
}
_TOP_LEVEL_KEYS = ("$schema", "datasets")


def axis_title(text: str) -> str:
    """Return text that is safe as a title, which Vega-Lite pastes into expressions without escaping it."""
    return text.replace("\\", "/").replace('"', "'")


def _with_width(spec: dict[str, Any], width: int) -> dict[str, Any]:
    if "vconcat" not in spec:
        return spec | {"width": width}
    spec = spec | {"vconcat": [_with_width(part, width) for part in spec["vconcat"]]}
    spec.pop("autosize", None)
    return spec


def _with_footnote(spec: dict[str, Any], text: str) -> dict[str, Any]:
    """Return the chart inside another, whose title stands below it as small print."""
    top_level = {key: spec[key] for key in _TOP_LEVEL_KEYS if key in spec}
    # An image has no use for selections, which are the only parameters.
    chart = {key: value for key, value in spec.items() if key not in (*_TOP_LEVEL_KEYS, "params", "usermeta")}
    footnote = _FOOTNOTE_STYLE | {"text": textwrap.wrap(text, _FOOTNOTE_CHARACTERS)}
    resolve = {"legend": {"color": "independent"}}  # A shared legend would stand above the title.
    return top_level | {"vconcat": [chart], "title": footnote, "resolve": resolve}


@dataclass(frozen=True)
class Figure:
    """Hold a chart and what goes with it. `table` returns its data, and is called only for a download."""

    name: str
    """This is the name of its files, without a suffix."""
    title: str
    chart: Chart
    table: Callable[[], pd.DataFrame]
    caption: str = ""
    coverage: SampleCoverage | None = None
    """This describes the nights that are plotted. A figure in one night's own report has none."""
    finding: str = ""
    """This is the result of the test that the figure shows."""

    @property
    def full_caption(self) -> str:
        """Return the caption, led by the size of the sample."""
        if self.coverage is None:
            return self.caption
        return f"The figure covers {self.coverage.text}. {self.caption}"

    def _spec_for_print(self, subtitle: str | None) -> dict[str, Any]:
        spec = _with_width(self.chart.to_dict(validate=False), _PRINT_WIDTH)
        if subtitle is not None:
            facts = [subtitle]
            sentences = [self.finding, self.caption]
            if self.coverage:
                facts.insert(0, self.coverage.text)
                sentences += self.coverage.notes
            spec["title"] = {
                "text": self.title,
                "subtitle": " · ".join(filter(None, facts)),
                "anchor": "start",
            }
            spec = _with_footnote(spec, " ".join(filter(None, sentences)))
        return spec | {"config": {"font": _FONTS}, "padding": _PRINT_PADDING}

    def svg(self, subtitle: str | None) -> bytes:
        """Return the chart as SVG. With a subtitle, it also has its title, sample and caption."""
        import vl_convert

        return vl_convert.vegalite_to_svg(self._spec_for_print(subtitle), allowed_base_urls=[]).encode()

    def png(self, subtitle: str | None) -> bytes:
        """Return the chart as PNG. With a subtitle, it also has its title, sample and caption."""
        import vl_convert

        spec = self._spec_for_print(subtitle)
        return vl_convert.vegalite_to_png(spec, scale=_PNG_SCALE, allowed_base_urls=[])
