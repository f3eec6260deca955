"""Define the jobs that train a model and score nights with one."""

from pydantic import Field

from engine.cohort.freshness import find_current_run
from engine.domain.recipe import Recipe
from engine.importing.plan import ImportPlan
from engine.jobs.kinds.importing import ImportNights
from engine.jobs.request import JobRequest, JobResult, ResultId
from engine.store.results import SavedModel
from engine.store.workspace import Workspace
from engine.support.errors import InputError, MissingLibraryError, error_message
from engine.support.parallel import Progress, sub_progress
from engine.support.words import counted

SHORT_NIGHTS = 10
_SHARE_FOR_IMPORTING = 0.6


class NewScorings(JobResult):
    scored: list[str] = Field(default_factory=list)
    """It holds the id of each night's new scoring."""

    def summary(self) -> str:
        return f"{counted(len(self.scored), 'night')} scored."


class TrainModel(JobRequest):
    """Validate a recipe, fit it on everyone, and save the model under a name."""

    kind = "train"
    result_type = ResultId

    recipe: Recipe
    name: str

    def run(self, workspace: Workspace, progress: Progress) -> ResultId:
        from engine.scoring.training import train

        train(workspace, self.recipe, self.name, progress=progress)
        return ResultId(id=workspace.store.saved.find(SavedModel, self.name).id)

    def estimate_seconds(self, workspace: Workspace) -> float:
        from engine.evaluation.estimate import training_seconds
        from engine.scoring.training import with_validation

        recipe = with_validation(workspace, self.recipe)
        return training_seconds(workspace, recipe, validates=find_current_run(workspace, recipe) is None)


class ScoreNights(JobRequest):
    """Score stored nights, or import uploaded ones and score those."""

    kind = "score"
    result_type = NewScorings

    model: str | None
    """This is the id of a saved model, or None for the starter."""
    recordings: list[str] = Field(default_factory=list)
    plan: ImportPlan | None = None
    upload: str | None = None

    @property
    def writes_recordings(self) -> bool:
        return self.plan is not None

    @property
    def needed_upload(self) -> str | None:
        return self.upload

    def is_short(self, expected_seconds: float | None) -> bool:
        night_count = len(self.recordings)
        if self.plan:
            night_count += len(self.plan.nights)
        return night_count <= SHORT_NIGHTS

    def depends_on(self, earlier: JobRequest) -> bool:
        return earlier.changes_channels

    def run(self, workspace: Workspace, progress: Progress) -> NewScorings:
        from engine.scoring.scorer import load_stager, score_recording

        result = NewScorings()
        recording_ids = self.recordings
        if self.plan:
            importing = ImportNights(plan=self.plan, upload=self.upload)
            imported = importing.run(workspace, sub_progress(progress, 0, _SHARE_FOR_IMPORTING))
            recording_ids = imported.imported + imported.unchanged
            result = NewScorings(errors=imported.errors, changes=imported.changes)
            progress = sub_progress(progress, _SHARE_FOR_IMPORTING, 1)
        model_id = self.model and workspace.store.saved.find(SavedModel, self.model).id
        saved_model, stager = load_stager(workspace, model_id)
        for done, recording_id in enumerate(recording_ids):
            progress(done / len(recording_ids), f"Scoring night {done + 1} of {len(recording_ids)}")
            try:
                recording = workspace.store.cohort.recording(recording_id)
                result.scored.append(score_recording(workspace, saved_model, stager, recording).head.id)
            except MissingLibraryError:
                raise
            except InputError as error:
                result.errors.append(error_message(error, on_page=True))
        return result
