"""Draw the matrix of transitions between stages."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.charts.agreement import confusion_chart
from engine.charts.figure import Figure
from engine.domain.stages import STAGE_NAMES
from engine.exploration.summary import CohortTransitions
from engine.sleep.definitions import TRANSITIONS
from engine.support.arrays import Array, ratio


def _figure(counts: Array, shares: Array, classes: Sequence[str]) -> Figure:
    chart = confusion_chart(counts, classes, titles=("From", "To"), shares=shares).properties(height=260)
    table = pd.DataFrame(
        {
            "from": np.repeat(classes, len(classes)),
            "to": np.tile(classes, len(classes)),
            "epochs": counts.ravel(),
            "share": shares.ravel(),
        }
    )
    return Figure("transitions", "Transitions between stages", chart, lambda: table, TRANSITIONS)


def transitions_figure(counts: Array, classes: Sequence[str]) -> Figure:
    """Draw one night's (from, to) counts with their shares of each row."""
    return _figure(counts, ratio(counts, counts.sum(axis=1, keepdims=True)), classes)


def cohort_transitions_figure(transitions: CohortTransitions) -> Figure:
    """Draw a cohort's counts with its people's mean shares."""
    figure = _figure(transitions.counts, transitions.probabilities, STAGE_NAMES)
    coverage = transitions.coverage
    table = figure.table().assign(n_nights=coverage.n_nights, n_people=coverage.n_people)
    method = "Shares are means over people; the counts are of all their nights."
    caption = " ".join([figure.caption, method, *transitions.notes])
    return replace(figure, table=lambda: table, caption=caption, coverage=coverage)
