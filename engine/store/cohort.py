"""Read people and their nights, and change them one transaction at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from engine.domain.access import Role
from engine.domain.stages import ORIGIN_NAMES, Origin
from engine.recordings.attribute_values import AttributeReader
from engine.recordings.montage import Assignment
from engine.store import attributes, night_tables, rows, scoring_tables, views
from engine.store.attributes import StoredAttribute
from engine.store.database import MAX_WORKSPACES, Database
from engine.store.deletions import forgetting
from engine.store.features import Block, delete_outdated_blocks, insert_blocks
from engine.store.records import MergedPerson, Person, Recording, Scoring
from engine.store.rows import Connection
from engine.store.saved import forget_nights
from engine.store.scorings import ScoringStore
from engine.store.set_aside import hand_on_to_other_nights
from engine.support.arrays import Array
from engine.support.cache import Cache
from engine.support.errors import InputError

_COHORTS = Cache(MAX_WORKSPACES)
_RECORDINGS = Cache(MAX_WORKSPACES)
_FLAGS = Cache(2048)  # an entry for each night, of a byte for each epoch and channel


@dataclass
class NightChange:
    """Hold a night as it is to be stored, with whatever else changes with it."""

    recording: Recording
    scorings: list[Scoring] = field(default_factory=list)
    """These are the night's new or changed scorings."""
    flags: Mapping[str, Array] | None = None
    """These are given when the night's signals were read again.

    Features that do not fit the signals are then deleted.
    """
    blocks: Sequence[Block] = ()
    epochs_moved: int = 0
    """The night's corrections move by this many epochs."""
    seconds_moved: float = 0
    """The night's notes move by this many seconds."""
    origins_given: dict[str, Origin] = field(default_factory=dict)
    """It holds the origin that a corrected scoring's base turned out to have, by that scoring's id."""
    dropped: Sequence[str] = ()
    """These are the ids of the scorings to delete."""


class _Cohort(NamedTuple):
    people: dict[str, Person]
    recordings: dict[str, Recording]
    former_names: dict[str, str]
    mappings: dict[str, list[Assignment]]
    layouts: dict[str, str]
    merged_people: dict[str, list[MergedPerson]]
    chosen_types: set[str]


class CohortStore:
    """Read and write the people, nights, quality flags and channel mappings of a workspace."""

    def __init__(self, database: Database, scorings: ScoringStore) -> None:
        self._database = database
        self._scorings = scorings

    @property
    def _cohort(self) -> _Cohort:
        return self._database.cached_query(_COHORTS, self._read)

    def _read(self, connection: Connection) -> _Cohort:
        recordings = _RECORDINGS.get_each(
            self._database.path,
            night_tables.recording_versions(connection),
            lambda ids: night_tables.read_recordings(connection, ids),
        )
        return _Cohort(
            night_tables.read_people(connection),
            recordings,
            dict(connection.execute("SELECT name, person FROM former_names").fetchall()),
            night_tables.read_mappings(connection, "montage_mappings", "montage"),
            dict(connection.execute("FROM table_layouts").fetchall()),
            night_tables.read_merged_people(connection),
            attributes.read_chosen(connection),
        )

    def people(self) -> dict[str, Person]:
        return self._cohort.people

    def recordings(self) -> dict[str, Recording]:
        """Return every night by id, also those without signals."""
        return self._cohort.recordings

    def recording(self, recording_id: str) -> Recording:
        """Return one night, or raise an InputError."""
        if recording := self.recordings().get(recording_id):
            return recording
        raise InputError(recording_id, "there is no such recording in this workspace", "Import it first.")

    def nights_of(self, person: str) -> list[Recording]:
        """Return a person's nights, or raise an InputError."""
        recordings = [recording for recording in self.recordings().values() if recording.person == person]
        if recordings:
            return recordings
        raise InputError(
            person, "there is no such person in this workspace", "Check the name on the Cohort page."
        )

    def current_name(self, person: str) -> str:
        """Return who a name stands for today. Recipes keep old names after a rename or a merge."""
        return self._cohort.former_names.get(person, person)

    def former_names(self, person: str) -> list[str]:
        return [name for name, current in self._cohort.former_names.items() if current == person]

    def all_former_names(self) -> dict[str, str]:
        """Return who each former name stands for today."""
        return self._cohort.former_names

    def merged_from(self, person: str) -> list[MergedPerson]:
        """Return the people from whom a person was merged, as they were stored then."""
        return self._cohort.merged_people.get(person, [])

    def attributes(self) -> dict[str, StoredAttribute]:
        """Return each attribute that anyone has, with its values."""
        cohort = self._cohort
        of_people = night_tables.facts_by_id(cohort.people.values())
        of_nights = night_tables.facts_by_id(cohort.recordings.values())
        return attributes.gather(of_people, of_nights, cohort.chosen_types)

    def change_attribute_type(self, reader: AttributeReader, *, is_chosen: bool) -> None:
        """Convert an attribute's values to the reader's type. `is_chosen` says that a user asked for it."""
        with self._database.locked():
            attribute = self.attributes()[reader.name]
            with self._database.write() as connection:
                attributes.convert(connection, attribute, reader)
                if is_chosen:
                    attributes.write_chosen(connection, reader.name, is_numeric=reader.is_numeric)
                views.define_nights(connection)
                self._database.log(connection, "changed the type of an attribute", reader.name)

    def attribute_names(self) -> list[str]:
        names: set[str] = set()
        for person in self.people().values():
            names.update(person.attributes)
        for recording in self.recordings().values():
            names.update(recording.attributes)
        return sorted(names)

    def flags(self, recording_id: str) -> dict[str, Array]:
        """Return each channel's quality bits, (epochs,) uint8."""

        def load() -> dict[str, Array]:
            with self._database.locked():
                recording = self.recording(recording_id)
                with self._database.read() as connection:
                    return night_tables.read_flags(connection, recording)

        return _FLAGS.get((self._database.path, recording_id), self._database.revision(), load)

    def mapping(self, montage: str) -> list[Assignment] | None:
        """Return the channel mapping that a user gave for files with these labels and units."""
        return self._cohort.mappings.get(montage)

    def remember_mapping(self, montage: str, mapping: Sequence[Assignment]) -> None:
        with self._database.write() as connection:
            rows.delete(connection, "montage_mappings", "montage", [montage])
            rows.insert(
                connection, "montage_mappings", night_tables.mapping_rows("montage", montage, mapping)
            )
            self._database.log(connection, "changed a channel mapping", montage)

    def layouts(self) -> dict[str, str]:
        """Return the columns that users gave, by the layout of the table."""
        return self._cohort.layouts

    def remember_layout(self, layout: str, columns: str | None) -> None:
        """Store how tables of this layout are to be read, or with None forget it."""
        with self._database.write() as connection:
            rows.delete(connection, "table_layouts", "layout", [layout])
            if columns:
                connection.execute("INSERT INTO table_layouts VALUES (?, ?)", [layout, columns])
            self._database.log(connection, "changed how a table is read", columns or "as it seems")

    def change(self, recording_id: str, **changes: object) -> None:
        """Change fields of a night on which nothing else that is stored depends."""
        with self._database.locked():
            recording = self.recording(recording_id).changed(**changes)
            action = f"changed {', '.join(changes).replace('_', ' ')}"
            self.save([NightChange(recording)], action=action, subjects=[recording_id])

    def save(
        self,
        changes: Sequence[NightChange],
        people: Sequence[Person] = (),
        *,
        action: str,
        subjects: Sequence[str],
        renamed: Mapping[str, str] | None = None,
        merged: Mapping[str, Sequence[MergedPerson]] | None = None,
        conversions: Sequence[AttributeReader] = (),
        role: Role = "analyst",
    ) -> None:
        """Store nights and people in one transaction, and log `action` for each of the `subjects`.

        The caller holds the lock from reading what it changes until this returns. `renamed` gives people's
        new names by their old ones, and `merged` the people from whom each is made. `conversions` give the
        stored values of attributes another type or spelling.
        """
        with self._database.locked():
            stored = self.recordings()
            recordings = {change.recording.id: change.recording for change in changes}
            has_stored_night = not stored.keys().isdisjoint(recordings)
            records: list[Person | Recording] = [*people, *recordings.values()]
            has_attributes = any(record.attributes for record in records)
            changed_scorings = []
            for change in changes:
                changed_scorings += change.scorings
            all_scorings = []
            for recording_id in recordings:
                if recording_id in stored:
                    all_scorings += self._scorings.of(recording_id)
            latest = {scoring.head.id: scoring for scoring in all_scorings + changed_scorings}
            stored_attributes = self.attributes() if conversions else {}

            with self._database.write(role) as connection:
                for reader in conversions:
                    attributes.convert(connection, stored_attributes[reader.name], reader)
                night_tables.write_people(connection, people)
                night_tables.write_merged_people(connection, merged or {})
                night_tables.write_recordings(connection, list(recordings.values()), replace=has_stored_night)
                scoring_tables.write_scorings(connection, changed_scorings)
                scoring_tables.write_measures(connection, recordings, list(latest.values()))
                for change in changes:
                    _write_rest(connection, change, is_stored=change.recording.id in stored)
                if has_stored_night:
                    _write_former_names(connection, renamed or {})
                    night_tables.delete_people_without_nights(connection)
                if has_stored_night or has_attributes:
                    attributes.forget_unused_types(connection)
                    views.define_nights(connection)
                self._database.log(connection, action, *subjects)

    def delete(self, recordings: Sequence[Recording]) -> None:
        """Delete nights with everything made from them. Anyone who may import may remove the demo."""
        role: Role = "analyst" if all(recording.synthetic for recording in recordings) else "admin"
        names = [recording.id for recording in recordings]
        with self._database.write(role) as connection, forgetting(connection, recordings):
            query = "SELECT id FROM scorings WHERE recording IN (SELECT unnest(?))"
            scorings = connection.execute(query, [names]).fetchall()
            scoring_tables.delete_scorings(connection, (key for (key,) in scorings))
            for table in (*night_tables.PARTS_OF_A_NIGHT, "flags", "notes"):
                rows.delete(connection, table, "recording", names)
            hand_on_to_other_nights(connection, names)
            night_tables.relink_duplicates(connection, names)
            rows.delete(connection, "recordings", "id", names)
            connection.execute(
                "UPDATE recordings SET replaces = NULL WHERE list_contains(?, replaces)", [names]
            )
            delete_outdated_blocks(connection, names)
            forget_nights(connection, names)
            night_tables.delete_people_without_nights(connection)
            attributes.forget_unused_types(connection)
            views.define_nights(connection)
            self._database.log(connection, "deleted", *names)


def _write_rest(connection: Connection, change: NightChange, *, is_stored: bool) -> None:
    """Store a night's flags and features, and move its corrections and notes with its epochs."""
    recording_id = change.recording.id
    if change.flags is not None:
        night_tables.write_flags(connection, recording_id, change.flags)
        if is_stored:
            delete_outdated_blocks(connection, [recording_id])
    insert_blocks(connection, change.recording, change.blocks)
    scoring_tables.delete_scorings(connection, change.dropped)
    if change.epochs_moved:
        connection.execute(
            "UPDATE corrections SET epoch = epoch + ? "
            "WHERE scoring IN (SELECT id FROM scorings WHERE recording = ?)",
            [change.epochs_moved, recording_id],
        )
    if change.seconds_moved:
        connection.execute(
            "UPDATE notes SET at_s = at_s + ? WHERE recording = ?", [change.seconds_moved, recording_id]
        )
    for scoring, origin in change.origins_given.items():
        # Undoing an epoch's first correction gives it back to the base's maker. An artefact stays one.
        later = Origin.REVIEWED if origin == Origin.MODEL else origin
        connection.execute(
            "UPDATE corrections SET previous_origin = CASE WHEN number IN "
            "(SELECT min(number) FROM corrections WHERE scoring = $1 GROUP BY epoch) THEN $2 ELSE $3 END "
            "WHERE scoring = $1 AND (previous IS NOT NULL OR previous_origin != 'reviewed')",
            [scoring, ORIGIN_NAMES[origin], ORIGIN_NAMES[later]],
        )


def _write_former_names(connection: Connection, renamed: Mapping[str, str]) -> None:
    for old, new in renamed.items():
        connection.execute("UPDATE former_names SET person = ? WHERE person = ?", [new, old])
        connection.execute("INSERT OR REPLACE INTO former_names VALUES (?, ?)", [old, new])
    connection.execute("DELETE FROM former_names WHERE name IN (SELECT person FROM recordings)")
