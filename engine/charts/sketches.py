"""Draw small pictures as plain SVG, for pages that need dozens of them, or new ones at every key press."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.charts.style import GREY, WARNING, top_to_bottom
from engine.domain.stages import COLOURS
from engine.support.arrays import Array

_THUMBNAIL_WIDTH = 150
_THUMBNAIL_HEIGHT = 38
_SMOOTHING_KERNEL = (0.25, 0.5, 0.25)
_RANGES_WIDTH = 210
_ROW_HEIGHT = 15
_LABEL_WIDTH = 38


def _svg(width: int, height: int, shapes: list[str]) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 '
        f'{width} {height}">{"".join(shapes)}</svg>'
    )


def _histogram_outline(counts: Array, colour: str) -> str:
    fractions = np.convolve(counts / max(counts.max(), 1), _SMOOTHING_KERNEL, "same")
    xs = np.linspace(0, _THUMBNAIL_WIDTH, len(counts))
    ys = _THUMBNAIL_HEIGHT - 1 - (_THUMBNAIL_HEIGHT - 2) * fractions
    points = " ".join(f"{x:.0f},{y:.1f}" for x, y in zip(xs, ys, strict=True))
    return (
        f'<polygon points="0,{_THUMBNAIL_HEIGHT} {points} {_THUMBNAIL_WIDTH},{_THUMBNAIL_HEIGHT}" '
        f'fill="{colour}" fill-opacity=".3" stroke="{colour}"/>'
    )


def histogram_thumbnail(counts: Array, classes: Sequence[str]) -> str:
    """Draw (classes, bins) counts as one histogram for each stage, overlaid and equally tall."""
    shapes = []
    for stage in top_to_bottom(classes):
        shapes.append(_histogram_outline(counts[classes.index(stage)], COLOURS[stage]))
    return _svg(_THUMBNAIL_WIDTH, _THUMBNAIL_HEIGHT, shapes)


def stage_ranges_svg(table: pd.DataFrame) -> str:
    """Draw the middle half and middle 80 % of one feature in each stage, and a line at one epoch's value.

    The table has a row for each `stage`, with its percentiles `p10` to `p90` and the epoch's `value`.
    """
    value = table["value"].iloc[0]
    low = min(table["p10"].min(), value)
    high = max(table["p90"].max(), value)
    plot_width = _RANGES_WIDTH - _LABEL_WIDTH - 4

    def x(number: float) -> str:
        return f"{_LABEL_WIDTH + plot_width * (number - low) / (high - low or 1):.1f}"

    by_stage = table.set_index("stage")
    shapes = []
    for row, stage in enumerate(top_to_bottom(list(by_stage.index))):
        percentiles = by_stage.loc[stage]
        y = _ROW_HEIGHT * row + 8
        shapes.append(
            f'<text x="0" y="{y + 4}" font-family="sans-serif" font-size="11" fill="{GREY}">{stage}</text>'
        )
        for lower, upper, thickness in (("p10", "p90", 2), ("p25", "p75", 9)):
            shapes.append(
                f'<path d="M{x(percentiles[lower])} {y}H{x(percentiles[upper])}" stroke="{COLOURS[stage]}" '
                f'stroke-width="{thickness}"/>'
            )
    height = _ROW_HEIGHT * len(by_stage)
    shapes.append(f'<path d="M{x(value)} 0V{height}" stroke="{WARNING}" stroke-width="2"/>')
    return _svg(_RANGES_WIDTH, height + 2, shapes)
