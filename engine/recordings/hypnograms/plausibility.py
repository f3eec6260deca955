"""Check that a hypnogram looks like a night's sleep. If not, its column or its codes are usually wrong."""

import numpy as np

from engine.domain.notices import Code, Notice
from engine.domain.stages import STAGE_NAMES, Stage
from engine.recordings.clock import HOUR
from engine.support.arrays import Array

_MIN_EPOCHS = 20
_MIN_SLEEP_EPOCHS_FOR_SHARES = 240
_MAX_SHARE_OF_SLEEP = {Stage.N1: 0.7, Stage.N3: 0.5, Stage.REM: 0.5}
_MAX_CHANGE_RATE = 0.6
_WHOLE_NIGHT_HOURS = 5


def _find_implausibility(stages: Array, seconds: float, five_stages: bool, from_numbers: bool) -> str | None:
    scored = stages[stages >= 0]
    if len(scored) < _MIN_EPOCHS:
        return None
    if len(np.unique(scored)) == 1:
        name = STAGE_NAMES[scored[0]] if five_stages else "one stage"
        return f"The hypnogram is {name} throughout, which is not like a night's sleep."
    asleep = scored[scored > 0]
    if len(asleep) < _MIN_SLEEP_EPOCHS_FOR_SHARES:
        return None
    change_rate = np.mean(np.diff(scored) != 0)
    if change_rate > _MAX_CHANGE_RATE:
        return f"The stage changes in {change_rate:.0%} of epochs, which is not like sleep."
    if not five_stages:
        return None
    for stage, max_share in _MAX_SHARE_OF_SLEEP.items():
        share = np.mean(asleep == stage)
        if share > max_share:
            return (
                f"{stage.name} is {np.mean(scored == stage):.0%} of the epochs and {share:.0%} of the sleep, "
                "which is not like an adult's night."
            )
    if from_numbers and len(asleep) * seconds > _WHOLE_NIGHT_HOURS * HOUR:
        for stage in (Stage.REM, Stage.N2):
            if stage not in asleep:
                return f"The hypnogram has no {stage.name} at all, which is rare in a whole night."
    return None


def plausibility_warnings(
    stages: Array, seconds: float, *, five_stages: bool, from_numbers: bool
) -> list[Notice]:
    """Return a warning if (epochs,) stages are unlike sleep. A coarse scoring is judged only by order."""
    finding = _find_implausibility(stages, seconds, five_stages, from_numbers)
    if finding is None:
        return []
    text = f"{finding} Check its stage codes, and which column holds the stages."
    return [Notice(Code.IMPLAUSIBLE_HYPNOGRAM, text)]
