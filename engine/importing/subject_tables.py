"""Look up each night of an import in its subject and session tables."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import product, starmap
from pathlib import Path

from engine.domain.attributes import STANDARD_ATTRIBUTES
from engine.domain.notices import Code, Notice
from engine.importing.plan import PlannedNight
from engine.recordings.attribute_values import (
    AttributeReader,
    KnownValues,
    looks_numeric,
    reader_for,
    reason_for_text,
    says_nothing,
)
from engine.recordings.attributes import matching_name
from engine.recordings.subject_rows import SubjectRow, SubjectTable, person_key, recording_key
from engine.recordings.subject_sheets import SubjectSheet, read_sheet
from engine.recordings.subjects import cells_by_attribute, parse_sheet
from engine.recordings.tables import cell, normalize_text
from engine.store.attributes import StoredAttribute
from engine.store.records import Recording
from engine.store.workspace import Workspace
from engine.support.errors import InputError, error_message
from engine.support.words import counted, listed, was_or_were

_NO_ROW = Notice(Code.NO_SUBJECT_ROW, "The subject table has no row for it.")


class SubjectTables:
    """Hold the subject tables of one import.

    Besides the requested columns, any that is already an attribute in the workspace is kept, so that it
    never goes stale. If `attributes` is None, a table with no standard column may give its harmless ones.
    """

    def __init__(self, workspace: Workspace, attributes: Sequence[str] | None) -> None:
        self._cohort = workspace.store.cohort
        self._stored = self._cohort.attributes()
        self._known = self._cohort.attribute_names()
        self._is_asked = attributes is not None
        names = filter(None, map(str.strip, attributes or ()))
        self._requested = [matching_name(name, self._known) or name for name in names]
        self._sheets: list[SubjectSheet] = []
        self._readers: dict[str, AttributeReader] = {}
        self.subjects: dict[Path, SubjectTable] = {}
        self.sessions: dict[Path, SubjectTable] = {}
        self.unasked_columns: list[str] = []
        """These are the headings of the new columns that were kept without a request."""
        self.problems: list[str] = []
        self.warnings: list[Notice] = []

    @contextmanager
    def _collecting_problems(self, *, must_succeed: bool) -> Iterator[None]:
        try:
            yield
        except (InputError, OSError) as error:
            if must_succeed:
                raise
            self.problems.append(error_message(error))

    def read(
        self, subjects: Sequence[Path], sessions: Sequence[Path], *, must_succeed: bool, are_wanted: bool
    ) -> None:
        """Read the tables. Errors go to `problems`, unless the subject tables `must_succeed`.

        `are_wanted` says that the user gave the subject tables for their own sake.
        """
        sheets = []
        for path in [*subjects, *sessions]:
            with self._collecting_problems(must_succeed=must_succeed and path in subjects):
                sheets.append(read_sheet(path))
        for sheet in sheets:
            self._keep_columns(sheet, is_wanted=are_wanted and sheet.path in subjects)
        for name, cells in cells_by_attribute(sheets).items():
            self._add_reader(name, cells, sheets)
        for sheet in sheets:
            with self._collecting_problems(must_succeed=must_succeed and sheet.path in subjects):
                table = parse_sheet(sheet, self._readers)
                tables = self.subjects if sheet.path in subjects else self.sessions
                tables[sheet.path] = table
                self._sheets.append(sheet)
                self.warnings += table.warnings
        for name in self._requested:
            is_kept = any(name in sheet.kept_columns for sheet in self._sheets)
            if not is_kept and normalize_text(name) not in STANDARD_ATTRIBUTES:
                raise self._no_such_column(name)

    def _keep_columns(self, sheet: SubjectSheet, *, is_wanted: bool) -> None:
        if is_wanted and sheet.has_only_further_columns and not self._is_asked and not sheet.is_bids:
            for heading in sheet.harmless_headings():
                if not matching_name(heading, [*self._known, *self.unasked_columns]):
                    self.unasked_columns.append(heading)
        sheet.keep_columns([*self._requested, *self._known, *self.unasked_columns])
        # A later table may spell a BIDS column otherwise.
        self._known += [name for name in sheet.kept_columns if sheet.is_bids and name not in self._known]

    def _add_reader(self, name: str, cells: list[str], sheets: list[SubjectSheet]) -> None:
        known = KnownValues()
        if stored := self._stored.get(name):
            known = self._values_that_stay(stored, sheets)
        reader = reader_for(name, cells, known)
        self._readers[name] = reader
        if reader.is_numeric or known.is_chosen or name in STANDARD_ATTRIBUTES:
            return
        reason = reason_for_text(cells) if known.is_numeric is not False else None
        if known.values and looks_numeric(cells):
            reason = f"this workspace has values such as {known.values[0]!r} for it"
        if reason:
            text = (
                f"{name} was read as text, as {reason}. If it holds numbers, change its type under Edit, "
                "Attribute types on the Cohort page."
            )
            self.warnings.append(Notice(Code.ASSUMED_READING, text))

    def _values_that_stay(self, stored: StoredAttribute, sheets: list[SubjectSheet]) -> KnownValues:
        """Leave out the values that these tables will replace, so that a corrected table corrects a type."""
        person_keys = set()
        night_keys = set()
        for sheet in sheets:
            column = sheet.attribute_columns.get(stored.name)
            for row in sheet.rows.values():
                if not says_nothing(cell(row, column)):
                    person_keys.add(person_key(cell(row, sheet.columns.get("person"))))
                    night_keys.add(recording_key(cell(row, sheet.columns.get("recording"))))
        people = set()
        nights = set()
        for recording in self._cohort.recordings().values():
            names = [recording.person, *self._cohort.former_names(recording.person)]
            if recording.id.casefold() in night_keys or not person_keys.isdisjoint(map(person_key, names)):
                people.add(recording.person)
                nights.add(recording.id)
        return stored.known_values(replaced_people=people, replaced_nights=nights)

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
    def further_columns(self) -> list[str]:
        """Return the headings of the columns that were not kept."""
        headings = []
        for sheet in self._sheets:
            headings += sheet.skipped_headings
        return list(dict.fromkeys(headings))

    @property
    def unread_columns(self) -> list[str]:
        """Return the columns that were neither kept nor read in a role, such as that of the diagnosis."""
        with_a_role: set[str] = set()
        for sheet in self._sheets:
            with_a_role.update(sheet.headings[column] for column in sheet.columns.values())
        return [heading for heading in self.further_columns if heading not in with_a_role]

    @property
    def harmless_columns(self) -> list[str]:
        """Return the unread columns that hold no names, dates or remarks in any table."""
        doubtful: set[str] = set()
        for sheet in self._sheets:
            doubtful |= set(sheet.headings) - set(sheet.harmless_headings())
        return [heading for heading in self.unread_columns if heading not in doubtful]

    @property
    def numeric_by_attribute(self) -> dict[str, bool]:
        """Return for each further attribute that was read whether it holds numbers."""
        further = [reader for reader in self._readers.values() if reader.name not in STANDARD_ATTRIBUTES]
        return {reader.name: reader.is_numeric for reader in further}

    def expect_people(self, names: Sequence[str]) -> None:
        """Tell the tables whom they will be asked about, who may also go by their former names."""
        people = {name: self._cohort.current_name(name) for name in names}
        expected = set(people.values())
        for name, person in self._cohort.all_former_names().items():
            if person in expected:
                people[name] = person
        for table in self._tables:
            table.expect_people(people)

    def plan_stored_nights(self) -> list[PlannedNight]:
        """Plan an update of each stored night that has a row, for tables that come without recordings."""
        self.expect_people(list(self._cohort.people()))
        planned_nights = []
        used_rows: list[SubjectRow] = []
        for stored in self._cohort.recordings().values():
            names = [stored.person, *self._cohort.former_names(stored.person)]
            rows = [table.find(stored.id, name) for table, name in product(self.subjects.values(), names)]
            if any(rows):
                planned_nights.append(PlannedNight.for_stored(stored))
                used_rows += filter(None, rows)
        if not planned_nights:
            raise InputError(
                listed([path.name for path in self.subjects]),
                "none of its subjects is in this workspace",
                "Import their recordings with it, or use the names on the Cohort page.",
            )
        self._warn_of_unused_rows({row.person or row.recording for row in used_rows})
        return planned_nights

    def _warn_of_unused_rows(self, used_names: set[str]) -> None:
        for path, table in self.subjects.items():
            names = dict.fromkeys(row.person or row.recording for row in table.rows)
            if unused := [name for name in names if name not in used_names]:
                text = (
                    f"{counted(len(unused), 'subject')} {was_or_were(len(unused))} not found in this "
                    f"workspace: {listed(unused)}."
                )
                self.warnings.append(Notice(Code.CONTENT_SKIPPED, text).about(path.name))

    def _find_row(
        self, planned: PlannedNight, ids: Sequence[str], people: Sequence[str]
    ) -> SubjectRow | None:
        """Find a row, preferring a table in the night's own folder, and then a row that names the night.

        The other tables of that folder complete it. Those of another folder may be about a namesake.
        """
        nearest_first = sorted(
            self.subjects, key=lambda path: not Path(planned.source).is_relative_to(path.parent)
        )
        rows_by_folder: dict[Path, list[SubjectRow]] = {}
        for path in nearest_first:
            found = filter(None, starmap(self.subjects[path].find, product(ids, people)))
            if best := min(found, key=lambda row: not row.recording, default=None):
                rows_by_folder.setdefault(path.parent, []).append(best)
        if not rows_by_folder:
            return None
        nearest = next(iter(rows_by_folder.values()))
        row, *others = sorted(nearest, key=lambda row: not (row.recording and row.person))
        for other in others:
            if not (row.person and other.person) or self._is_same_person(row.person, other.person):
                row = row.completed_by(other)
        return row

    def _is_same_person(self, first: str, second: str) -> bool:
        current_name = self._cohort.current_name
        return person_key(current_name(first)) == person_key(current_name(second))

    def apply_to(self, planned: PlannedNight, stored: Recording | None) -> None:
        """Give a planned night its row, and its person if the row says whose night it is."""
        if stored:
            ids = [planned.id, stored.id]
            people = [planned.person, stored.person, *self._cohort.former_names(stored.person)]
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
