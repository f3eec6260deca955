"""Finding what the subject and sessions tables of an import say of each night."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from engine.domain.attributes import STANDARD_ATTRIBUTES
from engine.domain.notices import Code, Notice
from engine.importing.plan import PlannedNight
from engine.recordings.attributes import matching_name
from engine.recordings.subjects import SubjectRow, SubjectTable, read_subjects
from engine.recordings.tables import fold
from engine.store.records import Recording
from engine.store.workspace import Workspace
from engine.support.errors import InputError, error_message
from engine.support.words import listed

_NO_ROW = Notice(Code.NO_SUBJECT_ROW, "The subject table has no row for it.")


class SubjectTables:
    """A column that is an attribute in the workspace already is kept unasked, so that it never goes stale."""

    def __init__(self, workspace: Workspace, attributes: Sequence[str]) -> None:
        self._cohort = workspace.store.cohort
        known = self._cohort.attribute_names()
        self._asked = [matching_name(name, known) or name for name in map(str.strip, attributes) if name]
        self._picked = [*self._asked, *known]
        self.subjects: dict[Path, SubjectTable] = {}
        self.sessions: dict[Path, SubjectTable] = {}
        self.problems: list[str] = []

    def read(self, subjects: Sequence[Path], sessions: Sequence[Path] = (), *, strictly: bool) -> None:
        """`strictly` is for a table that the user named, without which the import should not go on."""
        for tables, paths in ((self.subjects, subjects), (self.sessions, sessions)):
            for path in paths:
                try:
                    tables[path] = read_subjects(path, self._picked)
                except (InputError, OSError) as error:
                    if strictly and tables is self.subjects:
                        raise
                    self.problems.append(error_message(error))
        kept = {name for table in self._all for name in table.kept}
        for name in self._asked:
            if name not in kept and fold(name) not in STANDARD_ATTRIBUTES:
                raise self._no_such_column(name)

    def _no_such_column(self, name: str) -> InputError:
        if not self._all:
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
    def _all(self) -> list[SubjectTable]:
        return [*self.subjects.values(), *self.sessions.values()]

    @property
    def warnings(self) -> list[Notice]:
        return [warning for table in self._all for warning in table.warnings]

    @property
    def further_columns(self) -> list[str]:
        return list(dict.fromkeys(heading for table in self._all for heading in table.passed_over))

    def stored_nights(self) -> list[PlannedNight]:
        """For tables that come alone: the stored nights of which they say something."""
        nights = []
        for stored in self._cohort.recordings().values():
            names = [stored.person, *self._cohort.former_names(stored.person)]
            if any(table.find(stored.id, name) for table in self.subjects.values() for name in names):
                nights.append(PlannedNight(id=stored.id, person=stored.person, known=stored.id))
        if not nights:
            raise InputError(
                listed([path.name for path in self.subjects]),
                "none of its subjects is in this workspace",
                "Import their recordings with it, or use the names on the Cohort page.",
            )
        return nights

    def _find(self, night: PlannedNight, ids: Sequence[str], people: Sequence[str]) -> SubjectRow | None:
        """A table in the night's own folder outranks one from elsewhere."""
        nearest_first = sorted(
            self.subjects, key=lambda path: not Path(night.source).is_relative_to(path.parent)
        )
        for path in nearest_first:
            rows = [self.subjects[path].find(name, person) for name in ids for person in people]
            found = sorted(filter(None, rows), key=lambda row: not row.recording)
            if found:
                return found[0]
        return None

    def describe(self, night: PlannedNight, stored: Recording | None) -> None:
        """Fills in the night's row, and its person if the row says whose night it is."""
        ids = [night.id, stored.id] if stored else [night.id]
        people = [night.person, stored.person if stored else self._cohort.current_name(night.person)]
        row = self._find(night, ids, people)
        says_whose = bool(row and row.recording and row.person)
        if row and says_whose and night.person_source != "typed":
            night.person, night.person_source = row.person, "table"
        if stored and (
            stored.person_source == "typed" or (stored.person_source == "table" and not says_whose)
        ):
            row = self._with_stated_person(night, stored, row)
        night.notes = [note for note in night.notes if note.code is not Code.NO_SUBJECT_ROW]
        if self.subjects and not row:
            night.notes.append(_NO_ROW)
        night.subject = row or SubjectRow()
        for table in self.sessions.values():
            session = table.find(night.id, people[0])
            if session and session.night:
                night.subject = night.subject.with_session(session)

    def _with_stated_person(
        self, night: PlannedNight, stored: Recording, row: SubjectRow | None
    ) -> SubjectRow | None:
        """The night's own row may be about someone else than the person whom it was given to."""
        theirs = self._find(night, [""], [stored.person, *self._cohort.former_names(stored.person)])
        if row is None:
            return theirs
        if not row.person or row.person == stored.person:
            return row
        theirs = theirs or SubjectRow()
        standard = {name: getattr(theirs, name) for name in STANDARD_ATTRIBUTES}
        return replace(row, attributes=theirs.attributes, **standard)
