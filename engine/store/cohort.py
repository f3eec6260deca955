"""People, their recordings, and the remembered channel mappings."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from engine.arrays import Array
from engine.errors import InputError
from engine.recordings.montage import Assignment
from engine.store.database import Connection, Database
from engine.store.features import Block, delete_blocks, insert_blocks
from engine.store.records import Person, Recording, Scoring
from engine.store.saved import forget_people
from engine.store.scorings import put_scoring

_MAPPING = TypeAdapter(list[Assignment])


def _put_person(connection: Connection, person: Person) -> None:
    """Adds to what is known: an empty field never erases a filled one."""
    rows = connection.execute("DELETE FROM people WHERE id = ? RETURNING body", [person.id]).fetchall()
    known = Person.model_validate_json(rows[0][0]) if rows else person
    merged = known.model_copy(update=person.model_dump(exclude_none=True))
    connection.execute("INSERT INTO people VALUES (?, ?)", [person.id, merged.model_dump_json()])


def _put_recording(connection: Connection, recording: Recording) -> None:
    connection.execute("DELETE FROM recordings WHERE id = ?", [recording.id])
    connection.execute(
        "INSERT INTO recordings VALUES (?, ?, ?)",
        [recording.id, recording.person, recording.model_dump_json()],
    )


class CohortStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def _bodies(self, table: str, record: Any) -> dict[str, Any]:
        def load(connection: Connection) -> dict[str, Any]:
            rows = connection.execute(f"SELECT id, body FROM {table} ORDER BY id").fetchall()
            return {key: record.model_validate_json(body) for key, body in rows}

        return self._database.remembered(table, load)

    def people(self) -> dict[str, Person]:
        return self._bodies("people", Person)

    def recordings(self) -> dict[str, Recording]:
        return self._bodies("recordings", Recording)

    def recording(self, recording_id: str) -> Recording:
        if recording := self.recordings().get(recording_id):
            return recording
        raise InputError(recording_id, "there is no such recording in this workspace", "Import it first.")

    def flags(self, recording: str) -> dict[str, Array]:
        def load(connection: Connection) -> dict[str, Array]:
            rows = connection.execute(
                "SELECT channel, flags FROM flags WHERE recording = ?", [recording]
            ).fetchall()
            return {channel: np.frombuffer(flags, np.uint8) for channel, flags in rows}

        return self._database.remembered(f"flags {recording}", load)

    def add(
        self,
        recording: Recording,
        person: Person,
        scorings: Sequence[Scoring],
        flags: Mapping[str, Array] | None,
        blocks: Sequence[Block],
    ) -> None:
        """One recording is one transaction. With `flags`, its signals are new and its old features go."""
        with self._database.write() as connection:
            _put_person(connection, person)
            _put_recording(connection, recording)
            for scoring in scorings:
                put_scoring(connection, scoring)
            if flags is not None:
                delete_blocks(connection, recording.id)
                connection.execute("DELETE FROM flags WHERE recording = ?", [recording.id])
                for channel, values in flags.items():
                    connection.execute(
                        "INSERT INTO flags VALUES (?, ?, ?)", [recording.id, channel, values.tobytes()]
                    )
            insert_blocks(connection, recording.id, blocks)
            connection.execute("DELETE FROM people WHERE id NOT IN (SELECT person FROM recordings)")
            self._database.log(connection, "imported", recording.id)

    def change(self, recording_id: str, **changes: Any) -> None:
        with self._database.locked():
            recording = Recording.model_validate(dict(self.recording(recording_id)) | changes)
            with self._database.write() as connection:
                _put_recording(connection, recording)
                self._database.log(
                    connection, f"changed {', '.join(changes).replace('_', ' ')}", recording_id
                )

    def describe(self, people: Sequence[Person]) -> None:
        with self._database.write() as connection:
            for person in people:
                _put_person(connection, person)
            self._database.log(connection, "imported a subject table", f"{len(people)} people")

    def delete(self, recordings: Sequence[Recording]) -> None:
        """With everything made from them. Anyone who may import may remove the demo."""
        role = "analyst" if all(recording.synthetic for recording in recordings) else "admin"
        with self._database.write(role) as connection:  # type: ignore[arg-type]
            for recording in recordings:
                delete_blocks(connection, recording.id)
                for table in ("flags", "scorings", "corrections", "predictions"):
                    connection.execute(f"DELETE FROM {table} WHERE recording = ?", [recording.id])
                connection.execute("DELETE FROM recordings WHERE id = ?", [recording.id])
                self._database.log(connection, "deleted", recording.id)
            gone = connection.execute(
                "DELETE FROM people WHERE id NOT IN (SELECT person FROM recordings) RETURNING id"
            )
            forget_people(connection, {person for (person,) in gone.fetchall()})
        self._database.compact()

    def mapping(self, montage: str) -> list[Assignment] | None:
        def load(connection: Connection) -> dict[str, list[Assignment]]:
            return {
                key: _MAPPING.validate_json(body)
                for key, body in connection.execute("FROM montages").fetchall()
            }

        return self._database.remembered("montages", load).get(montage)

    def remember_mapping(self, montage: str, mapping: list[Assignment]) -> None:
        with self._database.write() as connection:
            connection.execute("DELETE FROM montages WHERE key = ?", [montage])
            connection.execute(
                "INSERT INTO montages VALUES (?, ?)", [montage, _MAPPING.dump_json(mapping).decode()]
            )
            self._database.log(connection, "changed a channel mapping", montage)
