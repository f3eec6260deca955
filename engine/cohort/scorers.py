"""Find a night's independent scorings by their scorers' names, and make their consensus."""

import re
from collections.abc import Sequence

import numpy as np

from engine.domain.notices import Code, Notice
from engine.domain.stages import Origin, scorers_origins
from engine.sleep.consensus import majority_vote
from engine.store.records import Recording, Scoring, ScoringHead
from engine.store.workspace import Workspace
from engine.support.hashing import stable_hash
from engine.support.words import listed, user_name

_MIN_SHARE_SCORED = 0.8
"""A scoring that someone began here from nothing counts once more than this share of it is staged."""
_GENERIC_WORD = re.compile(
    r"(^|[-_ .])(hypno(gram+e?)?|stages?|staging|scoring|events|psg)(?=$|[-_ .])", re.IGNORECASE
)


def _scorer_name(recording: Recording, head: ScoringHead) -> str:
    """Return what is left of a scoring's name without the night's, such as "anna" of P01_anna.txt."""
    if head.is_from_nothing:
        return user_name(head.author)
    if head.file_part:
        return head.file_part
    name = re.sub(r"\.\w{2,6}$", "", head.name)
    for identifier in (recording.id, recording.person):
        name = re.sub(rf"(^|[-_ ./]){re.escape(identifier)}(?!\d)", "", name, count=1, flags=re.IGNORECASE)
    return _GENERIC_WORD.sub("", name).strip("-_ ./")


def _is_independent(scoring: Scoring) -> bool:
    """Return whether a person made this five-stage scoring without starting from anyone's labels."""
    head = scoring.head
    if head.task != "five-stage":
        return False
    if head.is_from_nothing:
        return bool(((scoring.stages >= 0) | scoring.is_artefact).mean() > _MIN_SHARE_SCORED)
    return head.is_from_file and not head.replaced and not scoring.has_model_labels


def _before_settling(workspace: Workspace, scoring: Scoring) -> Scoring:
    """Return a scorer's scoring without what they took from another's, which would inflate agreement."""
    stages = scoring.stages.copy()
    for correction in reversed(workspace.store.scorings.corrections(scoring.head.id)):
        if correction.against and 0 <= correction.epoch < len(stages):
            stages[correction.epoch] = correction.previous
    return Scoring(scoring.head, stages, scorers_origins(scoring.is_artefact & (stages < 0)))


def _stages_digest(scoring: Scoring) -> str:
    """Return a hash of a scorer's stages, whichever of the unscored epochs are marked as artefacts."""
    return Scoring.by(Origin.SCORER, scoring.head, scoring.stages).digest


def scorers_of(workspace: Workspace, recording: Recording) -> dict[str, Scoring]:
    """Return a night's independent scorings by scorer. Copies, corrections and reviews are left out.

    If the reference is a scorer's hypnogram shifted in time, it stands in for that hypnogram.
    """
    reference = workspace.store.scorings.reference_of(recording)
    scorers: dict[str, Scoring] = {}
    digests = set()
    for scoring in workspace.store.scorings.of(recording.id):
        if scoring.head.is_from_nothing:
            scoring = _before_settling(workspace, scoring)
        if not _is_independent(scoring) or _stages_digest(scoring) in digests:
            continue
        digests.add(_stages_digest(scoring))
        name = _scorer_name(recording, scoring.head)
        if not name:
            name = "Unnamed scorer" if scorers else "First scorer"
        if name in scorers:
            name = f"{name} {len(scorers) + 1}"
        scorers[name] = scoring
        if reference and reference.head.shift and reference.head.based_on == scoring.head.id:
            scorers[name] = reference
    return scorers


def scorers_revision(workspace: Workspace) -> object:
    """Return a value that changes with any night's scorers or reference, and not with a review."""
    scorings = workspace.store.scorings
    revision = scorings.references_revision()
    digests = {}
    for scoring_id, scoring in scorings.all().items():
        if scoring.head.is_from_file or scoring.head.is_from_nothing:
            digests[scoring_id] = scoring.digest
    return revision, digests


def _consensus_id(recording: Recording, scorings: Sequence[Scoring]) -> str:
    return stable_hash(recording.id, "consensus", sorted(map(_stages_digest, scorings)))


def consensus_of(recording: Recording, scorings: Sequence[Scoring], author: str) -> Scoring:
    """Return the majority vote of these scorings as a new one, with the lights of the first."""
    first = scorings[0].head
    head = ScoringHead(
        id=_consensus_id(recording, scorings),
        recording=recording.id,
        name=f"Consensus of {len(scorings)} scorers",
        kind="consensus",
        author=author,
        lights_off=first.lights_off,
        lights_on=first.lights_on,
    )
    stages, _ = majority_vote(np.array([scoring.stages for scoring in scorings]))
    return Scoring.by(Origin.SCORER, head, stages)


def consensus_notes(workspace: Workspace, recordings: Sequence[Recording]) -> list[Notice]:
    """Name the nights whose reference is a consensus of other scorings than they have today."""
    scorings = workspace.store.scorings.all()
    stale = []
    for recording in recordings:
        reference = scorings.get(recording.reference or "")
        if not reference or reference.head.kind != "consensus":
            continue
        if reference.head.id != _consensus_id(recording, list(scorers_of(workspace, recording).values())):
            stale.append(recording.id)
    if not stale:
        return []
    text = f"The consensus of {listed(stale)} was made before a scoring changed. Make it again on Explore."
    return [Notice(Code.OUT_OF_DATE, text)]
