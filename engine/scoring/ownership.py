"""Decide which of a night's scorings a user continues, and find their colleagues'.

A lineage is a scoring with all the corrected copies that descend from it. A user works on one copy in each
lineage. Workspaces of releases d8bade0 and 4acb46a can hold several, which all stay.
"""

import datetime as dt

from engine.cohort.freshness import is_scoring_current
from engine.scoring.review import RUN_PREFIX
from engine.store.records import Recording, Scoring, ScoringHead
from engine.store.workspace import Workspace


def _ancestry(workspace: Workspace, head: ScoringHead) -> list[str]:
    """Return the ids of a scoring and of those that it was corrected from, the lineage's first one last."""
    stored = workspace.store.scorings.all()
    ids = [head.id]
    while head.kind == "corrected" and head.based_on:
        ids.append(head.based_on)
        if head.based_on not in stored:
            break
        head = stored[head.based_on].head
    return ids


def same_lineage(workspace: Workspace, first: Scoring, second: Scoring) -> bool:
    return _ancestry(workspace, first.head)[-1] == _ancestry(workspace, second.head)[-1]


def is_own(workspace: Workspace, scoring: Scoring) -> bool:
    """Return whether this is a scoring that the user made here, by hand or by correcting another."""
    return scoring.head.kind == "corrected" and scoring.head.author == workspace.actor.name


def corrected_epochs(workspace: Workspace, scoring: Scoring) -> list[int]:
    """Return in order the epochs that a scoring's own author set in it."""
    epochs = {correction.epoch for correction in workspace.store.scorings.corrections(scoring.head.id)}
    return sorted(epoch for epoch in epochs if 0 <= epoch < len(scoring.stages))


def _work_by_author(workspace: Workspace, recording_id: str, *, own: bool) -> list[Scoring]:
    """Return the user's, or else their colleagues', scorings that hold a correction, the latest work first.

    Times are stored to the second. At a tie, a copy comes before those that it descends from, and then the
    one with more corrections.
    """
    store = workspace.store.scorings
    ranked = []
    for scoring in store.of(recording_id):
        head = scoring.head
        if head.kind != "corrected" or is_own(workspace, scoring) != own:
            continue
        if corrections := store.corrections(head.id):
            last_worked = dt.datetime.fromisoformat(corrections[-1].made).timestamp()
            rank = (last_worked, len(_ancestry(workspace, head)), len(corrections), head.id)
            ranked.append((rank, scoring))
    ranked.sort(key=lambda pair: pair[0], reverse=True)
    return [scoring for _, scoring in ranked]


def own_scorings(workspace: Workspace, recording_id: str) -> list[Scoring]:
    """Return the scorings of a night that hold the user's work, the one that they continue first."""
    return _work_by_author(workspace, recording_id, own=True)


def colleagues_scorings(workspace: Workspace, recording_id: str) -> list[Scoring]:
    """Return the scoring that each other user continues on this night, in the order of their names."""
    by_author: dict[str, Scoring] = {}
    for scoring in _work_by_author(workspace, recording_id, own=False):
        by_author.setdefault(scoring.head.author, scoring)
    return [by_author[author] for author in sorted(by_author)]


def continued_scoring(workspace: Workspace, scoring: Scoring) -> Scoring:
    """Return the user's own work in this scoring's lineage, or the scoring itself if they have none."""
    if is_own(workspace, scoring):
        return scoring
    for own in own_scorings(workspace, scoring.head.recording):
        if same_lineage(workspace, own, scoring):
            return own
    # A copy whose corrections were all undone still takes the next one, so it must be the one in view.
    store = workspace.store.scorings
    emptied = store.all().get(store.own_correction_id(scoring.head))
    if emptied and emptied.digest != scoring.digest:
        return emptied
    return scoring


def corrected_version(workspace: Workspace, recording: Recording, scoring: Scoring) -> Scoring:
    """Return a scoring with the user's corrections, or else with those that were made the reference."""
    continued = continued_scoring(workspace, scoring)
    reference = workspace.store.scorings.reference_of(recording)
    if continued is scoring and reference and same_lineage(workspace, reference, scoring):
        return reference
    return continued


def scoring_to_open(workspace: Workspace, recording: Recording) -> Scoring | None:
    """Return the user's own scoring of a night, or else a model's, the reference or an imported one.

    A colleague's scoring is returned only if it is the reference.
    """
    if own := own_scorings(workspace, recording.id):
        return own[0]
    scorings = workspace.store.scorings.of(recording.id)
    automatic = []
    for scoring in scorings:
        if scoring.head.kind == "automatic" and not scoring.head.id.startswith(RUN_PREFIX):
            automatic.append(scoring)
    if automatic:
        automatic.sort(key=lambda scoring: is_scoring_current(recording, scoring.head))
        return corrected_version(workspace, recording, automatic[-1])
    if reference := workspace.store.scorings.reference_of(recording):
        return reference
    return next((scoring for scoring in scorings if scoring.head.kind in ("imported", "consensus")), None)
