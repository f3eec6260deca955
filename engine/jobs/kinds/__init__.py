"""Register the kinds of job. A new one needs one subclass of `JobRequest` and one line here."""

from typing import Any

from pydantic import ValidationError

from engine.jobs.kinds import analyses, importing, scoring
from engine.jobs.request import JobRequest, JobResult
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.parallel import Progress

JOB_KINDS: dict[str, type[JobRequest]] = {
    request_type.kind: request_type
    for request_type in (
        importing.AddDemo,
        importing.AddDemoPreview,
        importing.FetchSleepEdf,
        importing.ImportNights,
        importing.RemapChannels,
        analyses.ExtractFeatures,
        analyses.ExtractFamily,
        analyses.SelectFeatures,
        analyses.EvaluateRecipe,
        analyses.RunStudy,
        analyses.CompareWithStarter,
        scoring.TrainModel,
        scoring.ScoreNights,
    )
}


class UnreadableRequest(JobRequest):
    """Stand in for a stored request that cannot be parsed, so that its job is listed and fails visibly."""

    kind = "unreadable"
    result_type = JobResult

    cause: str

    def run(self, workspace: Workspace, progress: Progress) -> JobResult:
        raise InputError("This job", self.cause, "Start it again from its page.")


def parse_request(kind: str, arguments: dict[str, Any]) -> JobRequest:
    """Return the request that a job file describes."""
    if kind not in JOB_KINDS:
        return UnreadableRequest(cause=f"this version of Somnoscope has no job of the kind {kind!r}")
    try:
        return JOB_KINDS[kind].model_validate(arguments)
    except ValidationError as error:
        first = error.errors()[0]
        field = ".".join(map(str, first["loc"]))
        return UnreadableRequest(cause=f"its setting {field} cannot be read ({first['msg']})")
