"""A night's independent scorings, by their scorers' names, and the consensus that they make."""

import re
from collections.abc import Sequence

import numpy as np

from engine.domain.notices import Code, Notice
from engine.domain.stages import Origin
from engine.sleep.consensus import majority_vote
from engine.store.records import Recording, Scoring, ScoringHead
from engine.store.workspace import Workspace
from engine.support.hashing import stable_hash
from engine.support.words import listed, user_name

_FINISHED_SHARE = 0.8
_NO_NAME = re.compile(r"(^|[-_ .])(hypno(gram+e?)?|stages?|staging|scoring|events|psg)(?=$|[-_ .])", re.I)


def _scorer_name(night: Recording, head: ScoringHead) -> str:
    """What is left of a scoring's name without the night's: "anna" of P01_anna.txt."""
    if head.is_from_nothing:
        return user_name(head.author)
    if head.file_part:
        return head.file_part
    name = re.sub(r"\.\w{2,6}$", "", head.name)
    for own in (night.id, night.person):
        name = re.sub(rf"(^|[-_ ./]){re.escape(own)}(?!\d)", "", name, count=1, flags=re.I)
    return _NO_NAME.sub("", name).strip("-_ ./")


def scorers_of(workspace: Workspace, night: Recording) -> dict[str, Scoring]:
    """People's own five-stage scorings. A copy in another format, a correction or a review is no scorer."""
    found: dict[str, Scoring] = {}
    reference, seen = workspace.store.scorings.reference_of(night), set()
    for scoring in workspace.store.scorings.of(night.id):
        head = scoring.head
        is_own = head.is_from_file and not head.replaced and not scoring.origins.any()
        is_own |= head.is_from_nothing and bool((scoring.stages >= 0).mean() > _FINISHED_SHARE)
        if not is_own or head.task != "five-stage" or scoring.digest in seen:
            continue
        seen.add(scoring.digest)
        name = _scorer_name(night, head) or ("Unnamed scorer" if found else "First scorer")
        is_shifted = reference and reference.head.shift and reference.head.based_on == head.id
        found[f"{name} {len(found) + 1}" if name in found else name] = (
            reference if reference and is_shifted else scoring
        )
    return found


def scorers_revision(workspace: Workspace) -> object:
    """Return a value that changes with any night's scorers or reference, and not with a review."""
    scorings = workspace.store.scorings
    revision = scorings.references_revision()
    digests = {}
    for scoring_id, scoring in scorings.all().items():
        if scoring.head.is_from_file or scoring.head.is_from_nothing:
            digests[scoring_id] = scoring.digest
    return revision, digests


def _consensus_id(night: Recording, scorers: Sequence[Scoring]) -> str:
    return stable_hash(night.id, "consensus", sorted(scoring.digest for scoring in scorers))


def consensus_of(night: Recording, scorers: Sequence[Scoring], author: str) -> Scoring:
    first = scorers[0].head
    head = ScoringHead(
        id=_consensus_id(night, scorers),
        recording=night.id,
        name=f"Consensus of {len(scorers)} scorers",
        kind="consensus",
        author=author,
        lights_off=first.lights_off,
        lights_on=first.lights_on,
    )
    return Scoring.by(
        Origin.SCORER, head, majority_vote(np.array([scoring.stages for scoring in scorers]))[0]
    )


def consensus_notes(workspace: Workspace, nights: Sequence[Recording]) -> list[Notice]:
    """Says which references are a consensus of other scorings than the night has today."""
    scorings, stale = workspace.store.scorings.all(), []
    for night in nights:
        reference = scorings.get(night.reference or "")
        if not reference or reference.head.kind != "consensus":
            continue
        if reference.head.id != _consensus_id(night, list(scorers_of(workspace, night).values())):
            stale.append(night.id)
    if not stale:
        return []
    return [
        Notice(
            Code.OUT_OF_DATE,
            f"The consensus of {listed(stale)} was made before a scoring changed. Make it again on Explore.",
        )
    ]
