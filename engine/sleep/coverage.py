"""Count how much of a night a hypnogram covers, so that a part of a night never passes for the whole."""

from typing import NamedTuple

import numpy as np

from engine.domain.notices import Code, Notice
from engine.sleep.measures import is_day_long, nearest_epoch
from engine.support.arrays import Array
from engine.support.words import listed

_TOLERATED_SHARE = 0.05
"""A finished hypnogram may lack this share of its epochs, such as those of movement or at the file's end."""
_WHOLE_NIGHT_HOURS = 6
"""In a day-long recording, a scored stretch of this length is the night, and the rest needs no stages."""


class Coverage(NamedTuple):
    """Hold how many of a night's epochs have a stage or are marked as artefacts."""

    n_scored: int
    n_epochs: int
    is_partial: bool
    is_within_lights: bool

    @property
    def text(self) -> str:
        text = f"{self.n_scored:,} of {self.n_epochs:,} epochs"
        return f"{text} in bed" if self.is_within_lights else text

    @property
    def notes(self) -> list[Notice]:
        """Return the warning that belongs with the measures of a partly scored night, or else nothing."""
        if not self.is_partial:
            return []
        text = (
            f"Only {self.text} are scored, so sleep time, efficiency and the other measures are not those "
            "of the whole night."
        )
        return [Notice(Code.PARTLY_SCORED, text)]


def partly_scored_note(recording_ids: list[str]) -> Notice:
    """Return the warning that belongs with a table of measures in which these nights are partly scored."""
    names = listed(recording_ids, 3)
    if len(recording_ids) == 1:
        text = f"Only a part of {names} is scored, so its measures are incomplete."
    else:
        text = f"Only parts of {names} are scored, so their measures are incomplete."
    return Notice(Code.PARTLY_SCORED, text)


def night_coverage(
    stages: Array,
    is_artefact: Array,
    seconds: float,
    lights_off: float | None,
    lights_on: float | None,
    *,
    is_by_hand: bool = False,
) -> Coverage:
    """Count the scored epochs between the lights, or without them in the whole recording.

    Both arrays are (epochs,), and the times are as in `sleep_report`. A scoring that is being made by hand
    is partial for as long as it lacks any epoch.
    """
    is_scored = (stages >= 0) | is_artefact
    start = 0
    stop = len(stages)
    if is_day_long(stages, seconds) and not is_by_hand:
        scored = np.flatnonzero(is_scored)
        if len(scored) * seconds >= _WHOLE_NIGHT_HOURS * 3600:
            start = scored[0]
            stop = scored[-1] + 1
    in_night = is_scored[start:stop]
    if lights_off is not None:
        start = nearest_epoch(lights_off, stages, seconds)
    if lights_on is not None:
        stop = nearest_epoch(lights_on, stages, seconds)
    is_within_lights = start < stop and (lights_off is not None or lights_on is not None)
    if is_within_lights:
        in_night = is_scored[start:stop]
    n_missing = int((~in_night).sum())
    tolerated = 0 if is_by_hand else _TOLERATED_SHARE * len(in_night)
    return Coverage(len(in_night) - n_missing, len(in_night), n_missing > tolerated, bool(is_within_lights))
