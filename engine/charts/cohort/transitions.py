"""Draw the matrix of transitions between stages."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.charts.agreement import confusion_chart
from engine.charts.figure import Figure
from engine.sleep.definitions import TRANSITIONS
from engine.support.arrays import Array, ratio


def transitions_figure(counts: Array, classes: Sequence[str], mean_shares: Array | None = None) -> Figure:
    """Draw (from, to) counts with their shares of each row. A cohort gives its people's mean shares."""
    caption = TRANSITIONS
    if mean_shares is None:
        shares = ratio(counts, counts.sum(axis=1, keepdims=True))
    else:
        shares = mean_shares
        caption += " Shares are means over people; the counts are of all their nights."
    chart = confusion_chart(counts, classes, titles=("From", "To"), shares=shares).properties(height=260)
    table = pd.DataFrame(
        {
            "from": np.repeat(classes, len(classes)),
            "to": np.tile(classes, len(classes)),
            "epochs": counts.ravel(),
            "share": shares.ravel(),
        }
    )
    return Figure("transitions", "Transitions between stages", chart, lambda: table, caption)
