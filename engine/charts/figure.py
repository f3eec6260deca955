"""Bundle a chart with its title, caption and table, to show on a page or to download for a paper."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from engine.charts.style import Chart

_PRINT_WIDTH = 720
_PNG_SCALE = 3
_FONTS = "Liberation Sans, Arial, Helvetica, sans-serif"
# Text is measured in Liberation Sans. The padding allows for a viewer that has only wider fonts.
_PRINT_PADDING = {"left": 40, "right": 12, "top": 5, "bottom": 5}


def axis_title(text: str) -> str:
    """Return text that is safe as a title, which Vega-Lite pastes into expressions without escaping it."""
    return text.replace("\\", "/").replace('"', "'")


def _with_width(spec: dict[str, Any], width: int) -> dict[str, Any]:
    if "vconcat" not in spec:
        return spec | {"width": width}
    spec = spec | {"vconcat": [_with_width(part, width) for part in spec["vconcat"]]}
    spec.pop("autosize", None)
    return spec


@dataclass(frozen=True)
class Figure:
    """Hold a chart and what goes with it. `table` returns its data, and is called only for a download."""

    name: str
    """This is the name of its files, without a suffix."""
    title: str
    chart: Chart
    table: Callable[[], pd.DataFrame]
    caption: str = ""

    def _spec_for_print(self, subtitle: str | None) -> dict[str, Any]:
        spec = _with_width(self.chart.to_dict(validate=False), _PRINT_WIDTH)
        spec |= {"config": {"font": _FONTS}, "padding": _PRINT_PADDING}
        if subtitle is not None:
            spec["title"] = {"text": self.title, "subtitle": subtitle, "anchor": "start"}
        return spec

    def svg(self, subtitle: str | None) -> bytes:
        """Return the chart as SVG. Without a subtitle it has no title either."""
        import vl_convert

        return vl_convert.vegalite_to_svg(self._spec_for_print(subtitle), allowed_base_urls=[]).encode()

    def png(self, subtitle: str | None) -> bytes:
        """Return the chart as PNG. Without a subtitle it has no title either."""
        import vl_convert

        spec = self._spec_for_print(subtitle)
        return vl_convert.vegalite_to_png(spec, scale=_PNG_SCALE, allowed_base_urls=[])
