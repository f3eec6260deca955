"""Define the jobs that add nights to the cohort or change their channels."""

from pathlib import Path
from typing import TYPE_CHECKING, Self

from pydantic import Field

from engine.domain.notices import Notice
from engine.hosting.identity import sign_in_is_on
from engine.hosting.settings import import_guard
from engine.importing import uploads
from engine.importing.plan import ImportPlan
from engine.jobs.request import JobRequest, JobResult
from engine.recordings.assignment import Assignment
from engine.store.workspace import Workspace
from engine.support.parallel import Progress
from engine.support.words import counted

if TYPE_CHECKING:
    from engine.importing.importer import ImportResult


class ImportedNights(JobResult):
    """Hold an `ImportResult` as a job file holds it."""

    imported: list[str]
    unchanged: list[str]
    computed: int = 0
    warnings: list[Notice] = Field(default_factory=list)
    left_out: list[str] = Field(default_factory=list)
    is_updated_by_person: dict[str, bool] | None = None
    """After an import of subject tables alone, it says for each of their people whether anything changed."""

    @classmethod
    def of(cls, result: "ImportResult") -> Self:
        return cls.model_validate(result, from_attributes=True)

    def summary(self) -> str:
        if self.is_updated_by_person is not None:
            n_updated = sum(self.is_updated_by_person.values())
            text = f"{counted(n_updated, 'person')} updated"
            if n_unchanged := len(self.is_updated_by_person) - n_updated:
                text += f", {n_unchanged} unchanged"
            return f"{text}."
        return f"{counted(len(self.imported), 'night')} imported, {len(self.unchanged)} unchanged."


class RemappedNights(JobResult):
    remapped: list[str]

    def summary(self) -> str:
        return f"{counted(len(self.remapped), 'night')} done."


class AddDemo(JobRequest):
    """Write and import the synthetic cohort."""

    kind = "demo"
    result_type = ImportedNights
    changes_cohort = True
    makes_demo = True

    def run(self, workspace: Workspace, progress: Progress) -> ImportedNights:
        from engine.importing.builtin_cohorts import add_demo

        return ImportedNights.of(add_demo(workspace, progress=progress))


class AddDemoPreview(JobRequest):
    """Import two short synthetic nights, on which the pages work until the demo is there."""

    kind = "demo-start"
    result_type = ImportedNights
    changes_cohort = True
    makes_demo = True

    def run(self, workspace: Workspace, progress: Progress) -> ImportedNights:
        from engine.importing.builtin_cohorts import add_demo_preview

        return ImportedNights.of(add_demo_preview(workspace, progress))


class FetchSleepEdf(JobRequest):
    """Download and import the first people of Sleep-EDF."""

    kind = "sleep-edf"
    result_type = ImportedNights
    changes_cohort = True

    people: int

    def run(self, workspace: Workspace, progress: Progress) -> ImportedNights:
        from engine.importing.builtin_cohorts import add_sleep_edf

        return ImportedNights.of(add_sleep_edf(workspace, self.people, progress))


def _is_updated_by_person(workspace: Workspace, result: ImportedNights) -> dict[str, bool]:
    is_updated = {}
    for recording in workspace.store.cohort.recordings().values():
        if recording.id in result.imported:
            is_updated[recording.person] = True
        elif recording.id in result.unchanged:
            is_updated.setdefault(recording.person, False)
    return is_updated


class ImportNights(JobRequest):
    """Carry out an import plan, from an upload or from the folders that the server may read."""

    kind = "import"
    result_type = ImportedNights
    changes_cohort = True

    plan: ImportPlan
    upload: str | None = None
    """This is the name of the upload folder that holds the plan's files, if they were uploaded."""

    @property
    def needed_upload(self) -> str | None:
        return self.upload

    def run(self, workspace: Workspace, progress: Progress) -> ImportedNights:
        from engine.importing.importer import run_import

        plan = self.plan.model_copy(update={"on_page": True}, deep=True)
        try:
            self._check_paths(workspace)
            result = ImportedNights.of(run_import(workspace, plan, progress))
            if plan.has_only_tables:
                result.is_updated_by_person = _is_updated_by_person(workspace, result)
            return result
        finally:
            if self.upload:  # also after a failure, because the remaining files can name patients
                uploads.discard_unused(workspace, workspace.uploads / Path(self.upload).name)

    def _check_paths(self, workspace: Workspace) -> None:
        """Refuse any file that is neither part of the upload nor in one of the import folders."""
        check_path = import_guard(workspace.folder, shared=sign_in_is_on(workspace.folder))
        for planned in self.plan.nights:
            for path in filter(None, (planned.path, *planned.hypnograms)):
                is_uploaded = self.upload and path.resolve().parent == workspace.uploads / self.upload
                if not is_uploaded:
                    check_path(path)


class RemapChannels(JobRequest):
    """Apply a channel mapping to stored nights, and compute their core features again."""

    kind = "remap"
    result_type = RemappedNights
    changes_cohort = True
    changes_channels = True

    nights: list[str]
    mapping: list[Assignment]

    def run(self, workspace: Workspace, progress: Progress) -> RemappedNights:
        from engine.importing.editing import remap_channels

        result = ImportedNights.of(remap_channels(workspace, self.nights, self.mapping, progress))
        return RemappedNights(
            remapped=result.imported + result.unchanged, changes=result.changes, errors=result.errors
        )
