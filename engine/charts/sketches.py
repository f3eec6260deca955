"""Small pictures as plain SVG, where a page needs dozens, or needs them anew at every key press."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.charts.style import GREY, WARNING, top_to_bottom
from engine.domain.stages import COLOURS
from engine.support.arrays import Array


def _svg(width: int, height: int, shapes: list[str]) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 '
        f'{width} {height}">{"".join(shapes)}</svg>'
    )


def histogram_thumbnail(counts: Array, classes: Sequence[str]) -> str:
    """(classes, bins) counts as every stage's histogram, overlaid and equally tall."""
    width, height, bins, shapes = 150, 38, counts.shape[1], []
    for stage in top_to_bottom(classes):
        own = counts[classes.index(stage)]
        heights = np.convolve(own / max(own.max(), 1), [0.25, 0.5, 0.25], "same")
        points = " ".join(
            f"{x:.0f},{height - 1 - (height - 2) * y:.1f}"
            for x, y in zip(np.linspace(0, width, bins), heights, strict=True)
        )
        shapes.append(
            f'<polygon points="0,{height} {points} {width},{height}" fill="{COLOURS[stage]}" '
            f'fill-opacity=".3" stroke="{COLOURS[stage]}"/>'
        )
    return _svg(width, height, shapes)


def usual_ranges(table: pd.DataFrame) -> str:
    """For one feature: each stage's middle half and middle 80 %, and a line at this epoch's value."""
    width, step, left = 210, 15, 38
    value = table["value"].iloc[0]
    low, high = min(table["p10"].min(), value), max(table["p90"].max(), value)

    def x(number: float) -> str:
        return f"{left + (width - left - 4) * (number - low) / (high - low or 1):.1f}"

    rows, shapes = table.set_index("stage"), []
    for at, stage in enumerate(top_to_bottom(list(rows.index))):
        row, y = rows.loc[stage], step * at + 8
        shapes.append(
            f'<text x="0" y="{y + 4}" font-family="sans-serif" font-size="11" fill="{GREY}">{stage}</text>'
        )
        for first, last, thickness in (("p10", "p90", 2), ("p25", "p75", 9)):
            shapes.append(
                f'<path d="M{x(row[first])} {y}H{x(row[last])}" stroke="{COLOURS[stage]}" '
                f'stroke-width="{thickness}"/>'
            )
    shapes.append(f'<path d="M{x(value)} 0V{step * len(rows)}" stroke="{WARNING}" stroke-width="2"/>')
    return _svg(width, step * len(rows) + 2, shapes)
