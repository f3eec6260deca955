"""Look up each night of an import in its subject and session tables."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product, starmap
from pathlib import Path

from engine.domain.attributes import STANDARD_ATTRIBUTES
from engine.domain.notices import Code, Notice
from engine.importing.plan import PlannedNight
from engine.recordings.attributes import matching_name
from engine.recordings.subjects import SubjectRow, SubjectTable, read_subjects
from engine.recordings.tables import normalize_text
from engine.store.records import Recording
from engine.store.workspace import Workspace
from engine.support.errors import InputError, error_message
from engine.support.words import listed

_NO_ROW = Notice(Code.NO_SUBJECT_ROW, "The subject table has no row for it.")


class SubjectTables:
    """Hold the subject tables of one import.

    Besides the requested columns, any that is already an attribute in the workspace is kept, so that it
    never goes stale.
    """

    def __init__(self, workspace: Workspace, attributes: Sequence[str]) -> None:
        self._cohort = workspace.store.cohort
        known = self._cohort.attribute_names()
        self._requested = [matching_name(name, known) or name for name in map(str.strip, attributes) if name]
        self._columns_to_keep = [*self._requested, *known]
        self.subjects: dict[Path, SubjectTable] = {}
        self.sessions: dict[Path, SubjectTable] = {}
        self.problems: list[str] = []

    def read(self, subjects: Sequence[Path], sessions: Sequence[Path] = (), *, must_succeed: bool) -> None:
        """Read the tables. Errors go to `problems`, unless the subject tables `must_succeed`."""
        for tables, paths in ((self.subjects, subjects), (self.sessions, sessions)):
            for path in paths:
                try:
                    tables[path] = read_subjects(path, self._columns_to_keep)
                except (InputError, OSError) as error:
                    if must_succeed and tables is self.subjects:
                        raise
                    self.problems.append(error_message(error))
        kept: set[str] = set()
        for table in self._tables:
            kept.update(table.kept_columns)
        for name in self._requested:
            if name not in kept and normalize_text(name) not in STANDARD_ATTRIBUTES:
                raise self._no_such_column(name)

    def _no_such_column(self, name: str) -> InputError:
        if not self._tables:
            return InputError(
                name, "there is no subject table to take this column from", "Give the table too."
            )
        others = self.further_columns
        return InputError(
            listed([path.name for path in self.subjects or self.sessions], 3),
            f"no further column is headed {name!r}",
            f"Choose from {listed(others, 30)}." if others else "Add that column to it.",
        )

    @property
    def _tables(self) -> list[SubjectTable]:
        return [*self.subjects.values(), *self.sessions.values()]

    @property
    def warnings(self) -> list[Notice]:
        warnings = []
        for table in self._tables:
            warnings += table.warnings
        return warnings

    @property
    def further_columns(self) -> list[str]:
        """Return the headings of the columns that were not kept."""
        headings = []
        for table in self._tables:
            headings += table.skipped_columns
        return list(dict.fromkeys(headings))

    def plan_stored_nights(self) -> list[PlannedNight]:
        """Plan an update of each stored night that has a row, for tables that come without recordings."""
        planned_nights = []
        for stored in self._cohort.recordings().values():
            names = [stored.person, *self._cohort.former_names(stored.person)]
            if any(table.find(stored.id, name) for table in self.subjects.values() for name in names):
                planned_nights.append(PlannedNight.for_stored(stored))
        if not planned_nights:
            raise InputError(
                listed([path.name for path in self.subjects]),
                "none of its subjects is in this workspace",
                "Import their recordings with it, or use the names on the Cohort page.",
            )
        return planned_nights

    def _find_row(
        self, planned: PlannedNight, ids: Sequence[str], people: Sequence[str]
    ) -> SubjectRow | None:
        """Find a row, preferring a table in the night's own folder, and then a row that names the night."""
        nearest_first = sorted(
            self.subjects, key=lambda path: not Path(planned.source).is_relative_to(path.parent)
        )
        for path in nearest_first:
            rows = filter(None, starmap(self.subjects[path].find, product(ids, people)))
            if best := min(rows, key=lambda row: not row.recording, default=None):
                return best
        return None

    def apply_to(self, planned: PlannedNight, stored: Recording | None) -> None:
        """Give a planned night its row, and its person if the row says whose night it is."""
        if stored:
            ids = [planned.id, stored.id]
            people = [planned.person, stored.person]
        else:
            ids = [planned.id]
            people = [planned.person, self._cohort.current_name(planned.person)]
        row = self._find_row(planned, ids, people)
        names_person = bool(row and row.recording and row.person)
        if row and names_person and planned.person_source != "typed":
            planned.person = row.person
            planned.person_source = "table"
        if stored:
            source = stored.person_source
            if source == "typed" or (source == "table" and not names_person):
                row = self._with_stated_person(planned, stored, row)
        planned.notes = [note for note in planned.notes if note.code is not Code.NO_SUBJECT_ROW]
        if self.subjects and not row:
            planned.notes.append(_NO_ROW)
        planned.subject = row or SubjectRow()
        for table in self.sessions.values():
            session = table.find(planned.id, people[0])
            if session and session.night:
                planned.subject = planned.subject.with_session(session)

    def _with_stated_person(
        self, planned: PlannedNight, stored: Recording, row: SubjectRow | None
    ) -> SubjectRow | None:
        """Take the personal attributes from the row of the stored person, who may differ from `row`'s."""
        person_row = self._find_row(planned, [""], [stored.person, *self._cohort.former_names(stored.person)])
        if row is None:
            return person_row
        if not row.person or row.person == stored.person:
            return row
        person_row = person_row or SubjectRow()
        standard = {name: getattr(person_row, name) for name in STANDARD_ATTRIBUTES}
        return replace(row, attributes=person_row.attributes, **standard)
