"""Apply an edit of a scoring once, to the night, scoring and epochs that the user saw.

An edit says all that it needs, so it means the same when it arrives late, twice or after a restart.
"""

from pydantic import Field

from engine.domain.stages import Stage
from engine.evaluation.runs import open_run
from engine.scoring import review
from engine.scoring.correcting import Corrector, blank_scoring
from engine.store.corrections import StaleEditError
from engine.store.fingerprint import epochs_fingerprint
from engine.store.records import Record, Recording, Scoring
from engine.store.results import SavedRun
from engine.store.workspace import Workspace
from engine.support.errors import NotAllowedError


class EditTarget(Record):
    """Name the scoring that a user has on the screen."""

    author: str
    night: str
    grid: str
    """This is the night's `epochs_fingerprint`, as an epoch's number means nothing on another grid."""
    scoring: str

    @classmethod
    def of(cls, workspace: Workspace, recording: Recording, scoring: Scoring) -> "EditTarget":
        return cls(
            author=workspace.actor.name,
            night=recording.id,
            grid=epochs_fingerprint(recording),
            scoring=scoring.head.id,
        )


class Edit(Record):
    """Give a stage to the epochs from `first` to `last` inclusive, or undo the step that did so."""

    id: str = Field(min_length=1, max_length=64)
    target: EditTarget
    first: int
    last: int
    stage: Stage | None = None
    agrees: bool = False
    """This says that the user only accepted the stage on the screen."""
    undoes: str | None = None
    """This is the id of the step to undo, in an edit without a stage."""


def _recording_of(workspace: Workspace, target: EditTarget) -> Recording:
    recording = workspace.store.cohort.recordings().get(target.night)
    if recording is None:
        raise StaleEditError(target.night, "this night has been deleted", "Choose another night.")
    if epochs_fingerprint(recording) != target.grid:
        raise StaleEditError(target.night, "its signals or epochs have changed", "Score that part again.")
    return recording


def _scoring_of(workspace: Workspace, recording: Recording, scoring_id: str) -> Scoring:
    """Return a stored scoring, the user's blank one or a run's prediction, with any probabilities."""
    scorings = workspace.store.scorings
    for scoring in scorings.of(recording.id):
        if scoring.head.id == scoring_id and scoring.head.classes:
            return scorings.with_probabilities(scoring_id)
        if scoring.head.id == scoring_id:
            return scoring
    blank = blank_scoring(workspace, recording)
    if blank.head.id == scoring_id:
        return blank
    for saved in workspace.store.saved.of_kind(SavedRun):
        if scoring_id.startswith(f"{review.RUN_PREFIX}{saved.id}-"):
            held_out = review.scoring_of_run(workspace, open_run(workspace, saved.id), recording)
            if held_out:
                return held_out
    raise StaleEditError(recording.id, "that scoring has been deleted", "Choose another scoring.")


def apply_edit(workspace: Workspace, edit: Edit, *, learns: bool) -> list[int]:
    """Apply an edit to the user's own copy of the scoring, and return the other epochs that it revised.

    A repeat changes nothing. A StaleEditError says that the edit can never be applied.
    """
    target = edit.target
    workspace.actor.require("analyst")
    if target.author != workspace.actor.name:
        cause = f"this edit was made by {target.author}"
        raise NotAllowedError(workspace.actor.name, cause, f"Sign in as {target.author} to save it.")
    recording = _recording_of(workspace, target)
    corrector = Corrector(workspace, recording, _scoring_of(workspace, recording, target.scoring), learns)
    if edit.stage is not None:
        corrector.restage(edit.first, edit.last, edit.stage, edit_id=edit.id, agrees=edit.agrees)
    elif edit.undoes:
        corrector.undo(edit_id=edit.id, step_id=edit.undoes)
    else:
        raise StaleEditError(recording.id, "the edit names no stage and nothing to undo", "Reload the page.")
    return corrector.revised
