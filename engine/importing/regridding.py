"""Carrying a night's stored scorings over to other epochs."""

import numpy as np

from engine.domain.notices import Code, Notice
from engine.domain.stages import Origin, Stage
from engine.recordings.epoch_grid import EpochGrid
from engine.store.records import Scoring
from engine.support.arrays import Array
from engine.support.words import counted


def source_epochs(old: EpochGrid, new: EpochGrid, zero_moved: float) -> Array:
    """(new epochs,) the old epoch in which each one's middle lies, which may be outside the old night."""
    middles = new.onsets() + new.seconds / 2 - zero_moved
    return np.floor((middles - old.offset) / old.seconds).astype(int)


def regrid_scoring(scoring: Scoring, old: EpochGrid, new: EpochGrid, zero_moved: float) -> Scoring:
    """Each new epoch takes the label of the old one that covers most of it. The scoring notes any loss."""
    places = source_epochs(old, new, zero_moved)
    inside = (places >= 0) & (places < old.count)

    def taken(values: Array, padding: float) -> Array:
        moved = np.full((new.count, *values.shape[1:]), padding, values.dtype)
        moved[inside] = values[places[inside]]
        return moved

    head, warnings = scoring.head, list(scoring.head.warnings)
    apart = abs(new.offset - zero_moved - old.offset - places[0] * old.seconds)
    if apart > 1 and old.seconds == new.seconds:
        warnings.append(
            Notice(
                Code.ALIGNMENT, f"It was made on epochs that lie {apart:.0f} s off the night's present ones."
            )
        )
    if lost := int((np.delete(scoring.truth, places[inside]) >= 0).sum()):
        warnings.append(
            Notice(
                Code.ALIGNMENT,
                f"The night's epochs changed, which left out {counted(lost, 'scored epoch')} of it.",
            )
        )
    lights = {
        name: seconds + zero_moved
        for name in ("lights_off", "lights_on")
        if (seconds := getattr(head, name)) is not None
    }
    return Scoring(
        head.model_copy(update=lights | {"warnings": tuple(warnings)}),
        taken(scoring.stages, Stage.UNSCORED),
        taken(scoring.origins, Origin.MODEL if scoring.origins.any() else Origin.SCORER),
        None if scoring.probabilities is None else taken(scoring.probabilities, np.nan),
    )
