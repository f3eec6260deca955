"""Whether a reading looks like a night's sleep. One that does not usually has the wrong column or codes."""

import numpy as np

from engine.domain.notices import Code, Notice
from engine.domain.stages import STAGE_NAMES, Stage
from engine.support.arrays import Array

_FEWEST_EPOCHS = 20
_FEWEST_FOR_SHARES = 240
_MOST_OF_SLEEP = {Stage.N1: 0.7, Stage.N3: 0.5, Stage.REM: 0.5}
_MOST_CHANGES = 0.6
_SLEEP_WITHOUT_REM_HOURS = 5
_CHECK = "Check its stage codes, and which column holds the stages."


def unlike_sleep(stages: Array, seconds: float, *, five_stages: bool, from_numbers: bool) -> list[Notice]:
    """Warnings about (epochs,) stage codes. Infants and coarse scorings are judged only by their order."""
    scored = stages[stages >= 0]
    if len(scored) < _FEWEST_EPOCHS:
        return []
    if len(np.unique(scored)) == 1:
        name = STAGE_NAMES[scored[0]] if five_stages else "one stage"
        return [
            Notice(
                Code.IMPLAUSIBLE_HYPNOGRAM,
                f"It is {name} throughout, which is not like a night's sleep. {_CHECK}",
            )
        ]
    asleep = scored[scored > 0]
    if len(asleep) < _FEWEST_FOR_SHARES:
        return []
    changing = np.mean(np.diff(scored) != 0)
    if changing > _MOST_CHANGES:
        return [
            Notice(
                Code.IMPLAUSIBLE_HYPNOGRAM,
                f"Its stage changes in {changing:.0%} of epochs, which is not like sleep. {_CHECK}",
            )
        ]
    if not five_stages:
        return []
    for stage, most in _MOST_OF_SLEEP.items():
        if (share := np.mean(asleep == stage)) > most:
            return [
                Notice(
                    Code.IMPLAUSIBLE_HYPNOGRAM,
                    f"{stage.name} is {np.mean(scored == stage):.0%} of its epochs and {share:.0%} of its "
                    "sleep, "
                    f"which is not like an adult's night. {_CHECK}",
                )
            ]
    if from_numbers and len(asleep) * seconds > _SLEEP_WITHOUT_REM_HOURS * 3600:
        for stage in (Stage.REM, Stage.N2):
            if stage not in asleep:
                return [
                    Notice(
                        Code.IMPLAUSIBLE_HYPNOGRAM,
                        f"It has no {stage.name} at all, which is rare in a whole night. {_CHECK}",
                    )
                ]
    return []
