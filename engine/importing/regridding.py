"""Move a night's stored scorings onto a new grid of epochs."""

import numpy as np

from engine.domain.notices import Code, Notice
from engine.domain.stages import Stage
from engine.importing.facts import shifted_lights
from engine.recordings.alignment import padding_origin
from engine.recordings.epoch_grid import EpochGrid
from engine.store.records import Scoring
from engine.support.arrays import Array
from engine.support.words import counted


def source_epochs(old: EpochGrid, new: EpochGrid, time_shift: float) -> Array:
    """Return the old epoch in the middle of each new one, (new epochs,). It may lie outside the night."""
    middles = new.onsets() + new.seconds / 2 - time_shift
    return np.floor((middles - old.offset) / old.seconds).astype(int)


def regrid_scoring(scoring: Scoring, old: EpochGrid, new: EpochGrid, time_shift: float) -> Scoring:
    """Give each new epoch the label of the old one that covers most of it, and warn of any loss."""
    sources = source_epochs(old, new, time_shift)
    is_inside = (sources >= 0) & (sources < old.count)

    def regrid(values: Array, padding: float) -> Array:
        moved = np.full((new.count, *values.shape[1:]), padding, values.dtype)
        moved[is_inside] = values[sources[is_inside]]
        return moved

    warnings = list(scoring.head.warnings)
    offset_seconds = abs(new.offset - time_shift - old.offset - sources[0] * old.seconds)
    if offset_seconds > 1 and old.seconds == new.seconds:
        text = f"It was made on epochs that lie {offset_seconds:.0f} s off the night's present ones."
        warnings.append(Notice(Code.ALIGNMENT, text))
    n_lost = int((np.delete(scoring.truth, sources[is_inside]) >= 0).sum())
    if n_lost:
        text = (
            f"The night's epochs changed, which left out {counted(n_lost, 'scored epoch')} of this scoring."
        )
        warnings.append(Notice(Code.ALIGNMENT, text))

    head = scoring.with_head(warnings=tuple(warnings), **shifted_lights(scoring.head, time_shift)).head
    origins = regrid(scoring.origins, padding_origin(scoring.origins))
    probabilities = None
    if scoring.probabilities is not None:
        probabilities = regrid(scoring.probabilities, np.nan)
    return Scoring(head, regrid(scoring.stages, Stage.UNSCORED), origins, probabilities)
