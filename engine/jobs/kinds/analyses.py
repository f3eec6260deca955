"""Define the jobs that compute features, select among them, cross-validate a recipe or run a study."""

from typing import Any

from pydantic import AliasChoices, Field

from engine.cohort.extraction import block_specs_for, compute_missing_blocks
from engine.cohort.inputs import resolve_inputs
from engine.domain.feature_settings import Preprocessing
from engine.domain.recipe import Recipe
from engine.features.families import resolve_families
from engine.jobs.request import JobRequest, JobResult, ResultId
from engine.store.workspace import Workspace
from engine.support.parallel import Progress


class ComputedFeatures(JobResult):
    computed: int
    """This is the number of feature blocks that the store lacked."""


class ExtractFeatures(JobRequest):
    """Compute all the features of a recipe's families and channels, including those that the recipe drops."""

    kind = "extract"
    result_type = ComputedFeatures
    announces_success = False  # the page that asked for the features shows them

    recipe: Recipe

    def run(self, workspace: Workspace, progress: Progress) -> ComputedFeatures:
        inputs = resolve_inputs(workspace, self.recipe, include_dropped=True)
        wanted = [(recording, inputs.block_specs) for recording in inputs.recordings]
        return ComputedFeatures(
            computed=compute_missing_blocks(workspace, wanted, self.recipe.preprocessing, progress)
        )

    def estimate_seconds(self, workspace: Workspace) -> float:
        from engine.evaluation.estimate import extraction_seconds

        return extraction_seconds(workspace, self.recipe)


class ExtractFamily(JobRequest):
    """Compute one family of features for every night that has the channel."""

    kind = "extract-family"
    result_type = ComputedFeatures
    announces_success = False

    family: str
    channel: str

    def run(self, workspace: Workspace, progress: Progress) -> ComputedFeatures:
        families = resolve_families([self.family])
        wanted = []
        for recording in workspace.store.cohort.recordings().values():
            channel = recording.channel(self.channel)
            if recording.has_signals and channel:
                wanted.append((recording, block_specs_for(families, [channel])))
        return ComputedFeatures(computed=compute_missing_blocks(workspace, wanted, Preprocessing(), progress))


class SelectFeatures(JobRequest):
    """Run a recipe's selector in each fold and on everyone, and save the selection."""

    kind = "select"
    result_type = ResultId
    result_is_reusable = True

    recipe: Recipe

    def run(self, workspace: Workspace, progress: Progress) -> ResultId:
        from engine.evaluation.selection_report import select

        return ResultId(id=select(workspace, self.recipe, progress).id)

    def estimate_seconds(self, workspace: Workspace) -> float:
        from engine.evaluation.estimate import selection_seconds

        return selection_seconds(workspace, self.recipe)


class EvaluateRecipe(JobRequest):
    """Cross-validate a recipe, and save the run."""

    kind = "evaluate"
    result_type = ResultId
    result_is_reusable = True

    recipe: Recipe

    def run(self, workspace: Workspace, progress: Progress) -> ResultId:
        from engine.evaluation.runs import evaluate

        return ResultId(id=evaluate(workspace, self.recipe, progress=progress).id)

    def estimate_seconds(self, workspace: Workspace) -> float:
        from engine.evaluation.estimate import run_seconds

        return run_seconds(workspace, self.recipe)


class RunStudy(JobRequest):
    """Run a study, and save its answer. The fields are the arguments of `run_study`."""

    kind = "study"
    result_type = ResultId
    result_is_reusable = True

    name: str
    recipe: Recipe | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    shared: dict[str, Any] = Field(default_factory=dict)

    def run(self, workspace: Workspace, progress: Progress) -> ResultId:
        from engine.evaluation.studies import run_study

        study = run_study(
            workspace, self.name, self.recipe, options=self.options, shared=self.shared, progress=progress
        )
        return ResultId(id=study["id"])

    def estimate_seconds(self, workspace: Workspace) -> float:
        from engine.evaluation.limits import check_limits
        from engine.evaluation.studies import STUDIES, make_request

        request = make_request(workspace, self.name, self.recipe, self.options, self.shared)
        check_limits(request.recipe)
        return STUDIES[self.name].estimate(request)


class CompareWithStarter(JobRequest):
    """Cache the starter's probabilities for a run's nights, so that a page can compare the two at once."""

    kind = "starter"
    result_type = ResultId

    run_id: str = Field(validation_alias=AliasChoices("run_id", "run"), serialization_alias="run")

    def run(self, workspace: Workspace, progress: Progress) -> ResultId:
        from engine.evaluation.against_starter import compare_with_starter
        from engine.evaluation.runs import open_run
        from engine.staging.starter import STARTER

        compare_with_starter(workspace, open_run(workspace, self.run_id), progress)
        return ResultId(id=STARTER)
