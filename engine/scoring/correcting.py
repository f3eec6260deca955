"""A person's corrections of a scoring, from which the epochs that are still a model's learn."""

from dataclasses import dataclass, replace

import numpy as np

from engine.cohort.provenance import method_versions
from engine.domain.stages import Origin, Stage, task_with
from engine.staging.revision import revise_probabilities, revision_features
from engine.staging.signals import stored_signals
from engine.store.fingerprint import signal_fingerprint
from engine.store.records import CORRECTED_BY, Recording, Scoring, ScoringHead
from engine.store.scorings import Revise
from engine.store.workspace import Workspace
from engine.support.arrays import Array
from engine.support.cache import Cache
from engine.support.errors import InputError, StoreBusyError
from engine.support.hashing import stable_hash

_REVISION_FEATURES = Cache(30)  # an entry for each night under review


def blank_scoring(workspace: Workspace, recording: Recording) -> Scoring:
    """The actor's own, to score a night from nothing. It is stored with its first stage."""
    author = workspace.actor.name
    head = ScoringHead(
        id=stable_hash("from nothing", recording.id, author),
        recording=recording.id,
        name=f"Scored by {author}",
        kind="corrected",
        author=author,
    )
    return Scoring.by(Origin.SCORER, head, np.full(recording.grid.count, Stage.UNSCORED))


def revise_model_epochs(scoring: Scoring, model: Array, X: Array | None) -> Scoring:
    """Its model's epochs staged from `model`, (epochs, classes): revised by way of `X`, or as they were."""
    task = task_with(scoring.head.classes)
    probabilities = model if X is None else revise_probabilities(model, X, task.encode(scoring.truth))
    is_open = (scoring.origins == Origin.MODEL) & ~np.isnan(model[:, 0])
    stages = np.where(is_open, task.decode(probabilities.argmax(axis=1)), scoring.stages)
    return replace(scoring, stages=stages, probabilities=np.where(is_open[:, None], probabilities, model))


def _features_of(workspace: Workspace, recording: Recording) -> Array:
    """Kept in memory, as every key needs them. Without any, reviewed neighbours still teach."""
    try:
        return _REVISION_FEATURES.get(
            signal_fingerprint(recording),
            method_versions(),
            lambda: revision_features(stored_signals(workspace, recording)),
        )
    except StoreBusyError:
        raise
    except InputError:
        return np.empty((recording.grid.count, 0))


def uncorrected_scoring(workspace: Workspace, scoring: Scoring) -> Scoring:
    """What its corrections began from, as far back as that is stored."""
    stored = workspace.store.scorings.all()
    while scoring.head.kind == "corrected" and scoring.head.based_on in stored:
        scoring = stored[scoring.head.based_on]
    return scoring


@dataclass
class Corrector:
    """Corrects the actor's own copy of `scoring`, which has its probabilities if there are any."""

    workspace: Workspace
    recording: Recording
    scoring: Scoring
    learns: bool = True

    def __post_init__(self) -> None:
        self.revised: list[int] = []
        """The unreviewed epochs whose stage the last step changed."""

    def _models_own(self) -> Array | None:
        """The stager's probabilities. A run's become a scoring, as a revision overwrites the copy's."""
        if self.scoring.probabilities is None:
            return None
        scorings, first = self.workspace.store.scorings, uncorrected_scoring(self.workspace, self.scoring)
        if first.head.id in scorings.all():
            first = scorings.with_probabilities(first.head.id)
        if first.head.kind == "corrected":
            name = first.head.name.removesuffix(CORRECTED_BY + first.head.author)
            first = first.with_head(id=first.head.based_on, name=name, kind="automatic", based_on=None)
            first = Scoring.by(Origin.MODEL, first.head, np.full(len(first.stages), -1), first.probabilities)
            first = revise_model_epochs(first, np.asarray(first.probabilities), None)
        if first.head.id not in scorings.all():
            scorings.add(first, "scored")
        return first.probabilities

    def _reviser(self) -> Revise | None:
        if (model := self._models_own()) is None:
            return None
        X = _features_of(self.workspace, self.recording) if self.learns else None

        def revise(scoring: Scoring) -> Scoring:
            after = revise_model_epochs(scoring, model, X)
            self.revised = np.flatnonzero(after.stages != scoring.stages).tolist()
            return after

        return revise

    def restage(self, first: int, last: int, stage: int) -> str:
        """Returns the id of the actor's own copy."""
        scorings = self.workspace.store.scorings
        return scorings.correct(self.scoring, first, stage, last=last, revise=self._reviser())

    def _has_own_copy(self) -> bool:
        scorings = self.workspace.store.scorings
        return scorings.own_correction_id(self.scoring.head) in scorings.all()

    def undo(self) -> int | None:
        """Returns the first epoch of what was taken back; None if there is nothing."""
        if not self._has_own_copy():
            return None
        return self.workspace.store.scorings.undo(self.scoring.head, self._reviser())

    def revise(self) -> None:
        """For when `learns` has just been switched."""
        if self._has_own_copy() and (revise := self._reviser()):
            self.workspace.store.scorings.revise(self.scoring.head, revise)
