"""Define the plan of an import.

The user may correct it, and a job file holds it as JSON under these names.
"""

from collections.abc import Sequence
from pathlib import Path

from pydantic import BaseModel, Field

from engine.domain.notices import Notice
from engine.recordings.montage import Assignment
from engine.recordings.subject_rows import SubjectRow
from engine.store.records import Recording, Source

USUAL_EPOCH_SECONDS = 30
ANY_LAYOUT = "*"


class PlannedNight(BaseModel):
    """Hold the files that make one night, and what their names and the subject tables say about it."""

    path: Path | None = None
    """This is the signal file, or None if there are only hypnograms."""
    id: str
    person: str
    """Like `id`, this comes from the files or the user. What the workspace knows may override both."""
    person_source: Source = "guessed"
    known: str | None = None
    """This is the id of the stored night that this updates, if it comes without a signal file."""
    hypnograms: list[Path] = Field(default_factory=list)
    subject: SubjectRow = SubjectRow()
    stage_codes: str | None = None
    notes: list[Notice] = Field(default_factory=list)

    @classmethod
    def for_stored(cls, recording: Recording, hypnograms: Sequence[Path] = ()) -> "PlannedNight":
        """Plan an update of a stored night."""
        return cls(id=recording.id, person=recording.person, known=recording.id, hypnograms=list(hypnograms))

    @property
    def source(self) -> Path | str:
        """Return the file, or else the id, that an error about this night names."""
        if self.path:
            return self.path
        return self.hypnograms[0] if self.hypnograms else self.id


class ImportPlan(BaseModel):
    """Hold the nights to import, with the options. An option that is None leaves a stored night as it is."""

    nights: list[PlannedNight]
    epoch_seconds: float | None = None
    trim_wake: bool | None = None
    """For a new night, None trims only a day-long recording."""
    unit: str | None = None
    cohort: str | None = None
    mapping: list[Assignment] | None = None
    channels: str | None = None
    """This is the text of --channels."""
    columns: dict[str, str] = Field(default_factory=dict)
    """It holds the text of --columns by a table's layout, or under `ANY_LAYOUT`.

    Empty text undoes an answer.
    """
    needs_hypnograms: bool = True
    """If false, a recording is imported even if none of its hypnograms can be read, as for scoring."""
    on_page: bool = False
    """This says whether errors should give the dashboard's remedies, which name no flag."""
    unpaired: list[Path] = Field(default_factory=list)
    """These hypnograms go with no recording and no stored night."""
    further_columns: list[str] = Field(default_factory=list)
    """These are the subject tables' unused columns, which could be kept as attributes."""
    unread_columns: list[str] = Field(default_factory=list)
    """These are the `further_columns` that are not read in another role either, as "group" may be."""
    harmless_columns: list[str] = Field(default_factory=list)
    """These are the `unread_columns` that seem to hold no names, dates or remarks."""
    unasked_columns: list[str] = Field(default_factory=list)
    """These further columns are kept without a request, as their table has no other."""
    numeric_by_attribute: dict[str, bool] = Field(default_factory=dict)
    """It says for each further attribute that was read whether it holds numbers."""
    groupings: dict[str, int] = Field(default_factory=dict)
    """It holds the number of people under each rule of `GROUPINGS` that groups the nights differently."""
    likelier_grouping: tuple[str, str] | None = None
    """It holds a rule that plausibly makes fewer people, and a warning about it."""
    problems: list[str] = Field(default_factory=list)
    warnings: list[Notice] = Field(default_factory=list)

    @property
    def has_only_tables(self) -> bool:
        """Return whether it only describes stored nights, and brings no recording or hypnogram."""
        return bool(self.nights) and not any(planned.path or planned.hypnograms for planned in self.nights)
