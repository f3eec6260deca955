"""Apply a person's corrections to a scoring, and revise the unreviewed epochs in their light."""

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
    """Return an empty scoring for the user to fill in by hand. It is stored once it has a stage."""
    author = workspace.actor.name
    head = ScoringHead(
        id=stable_hash("from nothing", recording.id, author),
        recording=recording.id,
        name=f"Scored by {author}",
        kind="corrected",
        author=author,
    )
    return Scoring.by(Origin.SCORER, head, np.full(recording.grid.count, Stage.UNSCORED))


def revise_model_epochs(scoring: Scoring, model_probabilities: Array, X: Array | None) -> Scoring:
    """Stage the unreviewed epochs again from the model's original (epochs, classes) probabilities.

    With (epochs, features) `X`, the probabilities are first adapted to the epochs that a person has scored.
    """
    task = task_with(scoring.head.classes)
    probabilities = model_probabilities
    if X is not None:
        probabilities = revise_probabilities(model_probabilities, X, task.encode(scoring.truth))
    is_unreviewed = (scoring.origins == Origin.MODEL) & ~np.isnan(model_probabilities[:, 0])
    return replace(
        scoring,
        stages=np.where(is_unreviewed, task.decode(probabilities.argmax(axis=1)), scoring.stages),
        probabilities=np.where(is_unreviewed[:, None], probabilities, model_probabilities),
    )


def _features_of(workspace: Workspace, recording: Recording) -> Array:
    """Return the (epochs, features) that a revision learns from. Every key press needs them.

    If the signals cannot be read there are no columns, and only neighbouring epochs are revised.
    """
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
    """Return the earliest stored scoring from which this one descends by corrections."""
    stored = workspace.store.scorings.all()
    while scoring.head.kind == "corrected" and scoring.head.based_on in stored:
        scoring = stored[scoring.head.based_on]
    return scoring


def _original_of(correction: Scoring) -> Scoring:
    """Rebuild the automatic scoring behind a correction from the correction's probabilities."""
    head = correction.head
    name = head.name.removesuffix(CORRECTED_BY + head.author)
    head = correction.with_head(id=head.based_on, name=name, kind="automatic", based_on=None).head
    unscored = np.full(len(correction.stages), Stage.UNSCORED)
    original = Scoring.by(Origin.MODEL, head, unscored, correction.probabilities)
    return revise_model_epochs(original, np.asarray(correction.probabilities), None)


@dataclass
class Corrector:
    """Correct the user's own copy of `scoring`, which must come with its probabilities if it has any."""

    workspace: Workspace
    recording: Recording
    scoring: Scoring
    learns: bool = True
    """This says whether each correction also revises the unreviewed epochs."""

    def __post_init__(self) -> None:
        self.revised: list[int] = []
        """These are the unreviewed epochs whose stage the last step changed."""

    def _original_probabilities(self) -> Array | None:
        """Return the model's probabilities from before any revision.

        A revision overwrites those of the copy, so a run's prediction is first stored as a scoring.
        """
        if self.scoring.probabilities is None:
            return None
        scorings = self.workspace.store.scorings
        original = uncorrected_scoring(self.workspace, self.scoring)
        if original.head.id in scorings.all():
            original = scorings.with_probabilities(original.head.id)
        if original.head.kind == "corrected":
            original = _original_of(original)
        if original.head.id not in scorings.all():
            scorings.add(original, "scored")
        return original.probabilities

    def _reviser(self) -> Revise | None:
        probabilities = self._original_probabilities()
        if probabilities is None:
            return None
        X = _features_of(self.workspace, self.recording) if self.learns else None

        def revise(scoring: Scoring) -> Scoring:
            after = revise_model_epochs(scoring, probabilities, X)
            self.revised = np.flatnonzero(after.stages != scoring.stages).tolist()
            return after

        return revise

    def restage(
        self, first: int, last: int, stage: int, *, edit_id: str | None = None, agrees: bool = False
    ) -> str:
        """Give `stage` to the epochs from `first` to `last` inclusive, and return the copy's id.

        `ScoringStore.correct` explains `edit_id` and `agrees`.
        """
        return self.workspace.store.scorings.correct(
            self.scoring, first, stage, last=last, revise=self._reviser(), edit_id=edit_id, agrees=agrees
        )

    def settle(self, epochs: Array, stages: Array, against: Scoring | None, edit_id: str) -> str:
        """Give each of these epochs its stage in one step, as `ScoringStore.settle` explains."""
        return self.workspace.store.scorings.settle(
            self.scoring, epochs, stages, against=against, revise=self._reviser(), edit_id=edit_id
        )

    def _has_own_copy(self) -> bool:
        scorings = self.workspace.store.scorings
        return scorings.own_correction_id(self.scoring.head) in scorings.all()

    def undo(self, *, edit_id: str | None = None, step_id: str | None = None) -> int | None:
        """Undo the last correction and return its first epoch, or None if there is none to undo.

        `ScoringStore.undo` explains `edit_id` and `step_id`.
        """
        if not self._has_own_copy():
            return None
        scorings = self.workspace.store.scorings
        return scorings.undo(self.scoring.head, self._reviser(), edit_id=edit_id, step_id=step_id)

    def revise(self) -> None:
        """Stage the unreviewed epochs again, as is needed after `learns` has been switched."""
        if self._has_own_copy() and (revise := self._reviser()):
            self.workspace.store.scorings.revise(self.scoring.head, revise)
