"""Define what every kind of job declares: its arguments, its result, how it runs and how it is scheduled."""

from typing import ClassVar

from pydantic import BaseModel, Field

from engine.domain.feature_settings import FrozenModel
from engine.domain.notices import Notice
from engine.store.workspace import Workspace
from engine.support.parallel import Progress

SHORT_SECONDS = 60


class JobResult(BaseModel):
    """Hold what a finished job reports. The fields are stored in the job's file under their names."""

    errors: list[str] = Field(default_factory=list)
    """These are the parts that failed while the rest succeeded."""
    changes: list[Notice] = Field(default_factory=list)
    """These are the stored facts that were replaced, or kept although the files say otherwise."""

    def summary(self) -> str:
        """Return one sentence about what was done, or nothing if the job's title says it all."""
        return ""


class ResultId(JobResult):
    """Hold the id of a run, selection, study or model that a page can open."""

    id: str


class JobRequest(FrozenModel):
    """Each subclass is one kind of job.

    The fields are its arguments, and are stored in the job's file under their names.

    The server imports every kind to list and schedule jobs. So `run` and `estimate_seconds` import what
    they need themselves, and the server starts without scikit-learn and the other learning libraries.
    """

    kind: ClassVar[str]
    """This is the name under which job files hold this class. It never changes."""
    result_type: ClassVar[type[JobResult]]
    changes_cohort: ClassVar[bool] = False
    """This says whether analyses submitted after this job could give another result because of it."""
    changes_channels: ClassVar[bool] = False
    """This says whether the job changes the channels of nights that are already stored."""
    makes_demo: ClassVar[bool] = False
    """This says whether the job adds synthetic nights, and so gives way to work on real ones."""
    result_is_reusable: ClassVar[bool] = False
    """This says whether the saved result answers the same request again, for as long as it is current."""
    announces_success: ClassVar[bool] = True

    def run(self, workspace: Workspace, progress: Progress) -> JobResult:
        """Do the work. An interrupted job is run again, and must then skip what it has already stored."""
        raise NotImplementedError

    def estimate_seconds(self, workspace: Workspace) -> float | None:
        """Return the running time by formula, or None if this kind has no formula.

        A request that does not suit the cohort raises the `InputError` that running it would.
        """
        return None

    @property
    def writes_recordings(self) -> bool:
        """Return whether it adds or changes recordings. Two such jobs never run at once."""
        return self.changes_cohort

    @property
    def needed_upload(self) -> str | None:
        """Return the name of the upload folder that must be kept until the job has ended."""
        return None

    def is_short(self, expected_seconds: float | None) -> bool:
        """Return whether it may pass a long job, in the side lane."""
        return expected_seconds is not None and expected_seconds <= SHORT_SECONDS

    def depends_on(self, earlier: "JobRequest") -> bool:
        """Return whether its result could differ if it went ahead of an earlier job."""
        return earlier.changes_cohort
