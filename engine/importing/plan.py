"""What is to be imported. The user may correct it, and a job carries it as JSON."""

from pathlib import Path

from pydantic import BaseModel, Field

from engine.domain.notices import Notice
from engine.recordings.montage import Assignment
from engine.recordings.subjects import SubjectRow
from engine.store.records import Source

USUAL_EPOCH_SECONDS = 30
ANY_LAYOUT = "*"


class PlannedNight(BaseModel):
    path: Path | None = None
    """None for hypnograms alone."""
    id: str
    person: str
    """As the files or the user say, like `id`. What the workspace knows may outrank both."""
    person_source: Source = "guessed"
    known: str | None = None
    """The stored night that hypnograms without a recording are added to."""
    hypnograms: list[Path] = Field(default_factory=list)
    subject: SubjectRow = SubjectRow()
    stage_codes: str | None = None
    notes: list[Notice] = Field(default_factory=list)

    @property
    def source(self) -> Path | str:
        """What an error about it names."""
        return self.path or next(iter(self.hypnograms), self.id)


class ImportPlan(BaseModel):
    """An option that is None leaves a stored night as it is."""

    nights: list[PlannedNight]
    epoch_seconds: float | None = None
    trim_wake: bool | None = None
    """For a new night, None trims only a day-long recording."""
    unit: str | None = None
    cohort: str | None = None
    mapping: list[Assignment] | None = None
    channels: str | None = None
    """The text of --channels."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The text of --columns by a table's layout, or under `ANY_LAYOUT`. Empty text undoes an answer."""
    needs_hypnograms: bool = True
    """False to keep a recording even if none of its hypnograms can be read, as when it is to be scored."""
    on_page: bool = False
    """Its errors give the dashboard's remedies, and name no flag."""
    unpaired: list[Path] = Field(default_factory=list)
    """Hypnograms that go with no recording and no stored night."""
    further_columns: list[str] = Field(default_factory=list)
    """Those of the subject tables that could be kept as attributes, and are not."""
    groupings: dict[str, int] = Field(default_factory=dict)
    """How many people each of `GROUPINGS` would make of its recordings, if they differ."""
    likelier_grouping: tuple[str, str] | None = None
    """One that would make fewer people, and a sentence about it."""
    problems: list[str] = Field(default_factory=list)
    warnings: list[Notice] = Field(default_factory=list)
