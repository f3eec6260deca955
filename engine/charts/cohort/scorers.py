"""Draw figures of the agreement among several scorers of the same nights."""

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from engine.charts.figure import Figure
from engine.charts.style import (
    ACCENT,
    KAPPA_TOOLTIP,
    UNIT_COLOUR_SCALE,
    UNIT_SCALE,
    WARNING,
    cell_text_colour,
    row_axis,
)
from engine.domain.notices import Notice
from engine.domain.stages import STAGE_NAMES
from engine.exploration.coverage import SampleCoverage
from engine.exploration.scorer_agreement import METHOD, MODEL, ScorerAgreement

_PAIRS_CAPTION = (
    "Kappa is the mean over nights, on the epochs that both scored. Each stage shows its F1 over all nights."
)


def _uneven_nights(table: pd.DataFrame, mark: str) -> list[str]:
    """Return a sentence that says so, if the table's rows rest on different numbers of nights."""
    n_nights = table["n_nights"]
    if n_nights.nunique() == 1:
        return []
    return [f"Each {mark} rests on {n_nights.min():,} to {n_nights.max():,} nights."]


def _against_majority_figure(
    table: pd.DataFrame, coverage: SampleCoverage, notes: Sequence[Notice] = ()
) -> Figure:
    """Draw a bar for each row of `ScorerAgreement.scorers`. A row for the model stands out."""
    x = alt.X("f1:Q", title="F1 against the others' majority", scale=UNIT_SCALE, axis=alt.Axis(format="%"))
    coloured = table.assign(colour=np.where(table["scorer"] == MODEL, WARNING, ACCENT))
    base = alt.Chart(coloured).encode(x, row_axis("scorer"))
    bars = base.mark_bar().encode(
        alt.Color("colour:N", scale=None), tooltip=["scorer:N", "n_nights:Q", KAPPA_TOOLTIP]
    )
    numbers = base.mark_text(align="right", dx=-5, color="white").encode(alt.Text("f1:Q", format=".1%"))
    chart = (bars + numbers).properties(height=alt.Step(28))
    caption = " ".join([METHOD, *_uneven_nights(table, "bar"), *notes])
    return Figure("scorers", "Each against the others", chart, lambda: table, caption, coverage)


def scorers_figure(agreement: ScorerAgreement) -> Figure:
    """Draw each scorer's F1 against the majority of the others."""
    return _against_majority_figure(agreement.scorers, agreement.scorers_coverage, agreement.notes)


def model_and_scorers_figure(table: pd.DataFrame) -> Figure:
    """Draw the table of `compare_model_with_scorers`, in which the model's row covers every night."""
    return _against_majority_figure(table, SampleCoverage(table["n_nights"].max(), table["n_people"].max()))


def scorer_pairs_figure(agreement: ScorerAgreement) -> Figure:
    """Draw a heat map of each pair of scorers' kappa, and of their F1 in each stage."""
    pairs = agreement.pairs
    columns = ["Kappa", *STAGE_NAMES]
    by_pair = pairs.assign(pair=pairs["first"] + " and " + pairs["second"]).rename(columns={"kappa": "Kappa"})
    by_cell = by_pair.melt("pair", columns, "figure", "value").dropna()
    axis = alt.Axis(orient="top", labelAngle=0, labelOverlap=False)
    base = alt.Chart(by_cell).encode(alt.X("figure:N", sort=columns, title=None, axis=axis), row_axis("pair"))
    cells = base.mark_rect().encode(alt.Color("value:Q", scale=UNIT_COLOUR_SCALE, legend=None))
    numbers = base.mark_text().encode(
        alt.Text("value:Q", format=".2f"), color=cell_text_colour("datum.value > 0.55")
    )
    chart = (cells + numbers).properties(height=alt.Step(26))
    caption = " ".join([_PAIRS_CAPTION, *_uneven_nights(pairs, "row"), *agreement.notes])
    title = "Agreement by pair and stage"
    return Figure("pairs", title, chart, lambda: pairs, caption, agreement.pairs_coverage, agreement.sentence)
