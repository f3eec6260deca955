"""Find the differences between two scorings that a person can settle.

Only a person's label can be taken from the other scoring, or a model's would pass for reviewed.
"""

from dataclasses import dataclass

import numpy as np

from engine.domain.stages import TASKS, can_serve
from engine.scoring import ownership
from engine.store.records import Scoring
from engine.store.workspace import Workspace
from engine.support.arrays import Array


def _is_by_person(scoring: Scoring) -> Array:
    """Return the (epochs,) mask of those that a person staged or marked as artefacts."""
    return (scoring.truth >= 0) | scoring.is_artefact


@dataclass(frozen=True)
class Differences:
    """Hold where a scoring differs from a person's labels in another. Each array lists epochs in order."""

    unsettled: Array
    n_settled: int
    """This counts the epochs that still differ because the user kept their own stage."""
    keepable: Array
    """These are the unsettled epochs to which a person gave their label in the first scoring too."""
    unreviewed: Array
    """These have a person's label only in the other scoring, even if a model here gives the same stage.

    They are taken together, as otherwise the model would revise some of them into new differences.
    """

    @property
    def takeable(self) -> Array:
        return np.union1d(self.unsettled, self.unreviewed)


def can_settle(scoring: Scoring, other: Scoring) -> bool:
    """Return whether the other scoring has a person's labels, in stages that are fine enough to take."""
    return bool(_is_by_person(other).any()) and can_serve(other.head.task, scoring.head.task)


def stages_to_take(scoring: Scoring, other: Scoring) -> Array:
    """Return the other scoring's (epochs,) stages, grouped as this one groups them."""
    task = TASKS[scoring.head.task]
    return task.decode(task.encode(other.stages))


def find_differences(workspace: Workspace, scoring: Scoring, other: Scoring) -> Differences:
    """Compare two scorings. A difference that was settled opens again if either stage changes."""
    task = TASKS[scoring.head.task]
    differs = task.encode(scoring.stages) != task.encode(other.stages)
    differs |= scoring.is_artefact != other.is_artefact
    differs &= _is_by_person(other)
    is_settled = np.zeros(len(differs), bool)
    for correction in workspace.store.scorings.corrections(scoring.head.id):
        epoch = correction.epoch
        if correction.against == other.head.id and 0 <= epoch < len(differs):
            is_unchanged = correction.stage == scoring.stages[epoch]
            is_settled[epoch] = is_unchanged and correction.against_stage == other.stages[epoch]
    is_unsettled = differs & ~is_settled
    return Differences(
        unsettled=np.flatnonzero(is_unsettled),
        n_settled=int((differs & is_settled).sum()),
        keepable=np.flatnonzero(is_unsettled & _is_by_person(scoring)),
        unreviewed=np.flatnonzero(_is_by_person(other) & ~_is_by_person(scoring)),
    )


def stranded_corrections(workspace: Workspace, scoring: Scoring) -> dict[int, int]:
    """Return by epoch the stages that the user set in their other copies of this lineage, and not here.

    If those copies disagree, the one with the latest work counts.
    """
    stages = {}
    for copy in reversed(ownership.own_scorings(workspace, scoring.head.recording)):
        if copy.head.id != scoring.head.id and ownership.same_lineage(workspace, copy, scoring):
            for epoch in ownership.corrected_epochs(workspace, copy):
                stages[epoch] = int(copy.stages[epoch])
    set_here = set(ownership.corrected_epochs(workspace, scoring))
    is_by_person = _is_by_person(scoring)
    stranded = {}
    for epoch, stage in sorted(stages.items()):
        is_inherited = is_by_person[epoch] and scoring.stages[epoch] == stage
        if epoch not in set_here and not is_inherited:
            stranded[epoch] = stage
    return stranded
