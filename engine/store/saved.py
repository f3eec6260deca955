"""Saved choices, selections, runs, studies and models."""

from collections.abc import Sequence

import numpy as np

from engine.errors import InputError
from engine.store.database import Connection, Database
from engine.store.records import NightPrediction, Saved, SavedKind


def _heads(connection: Connection) -> list[Saved]:
    heads = [
        Saved.model_validate_json(head) for (head,) in connection.execute("SELECT head FROM saved").fetchall()
    ]
    return sorted(heads, key=lambda head: head.created)[::-1]


def forget_people(connection: Connection, people: set[str]) -> None:
    """Removes their predictions, and marks whatever learned from them."""
    connection.execute("DELETE FROM predictions WHERE person IN (SELECT unnest(?))", [sorted(people)])
    nights = {name for (name,) in connection.execute("SELECT id FROM recordings").fetchall()}
    for head in _heads(connection):
        if gone := people & set(head.people):
            kept = tuple(person for person in head.people if person not in gone)
            details = dict(head.details)
            if "recordings" in details:
                details["recordings"] = [night for night in details["recordings"] if night["id"] in nights]
            marked = head.model_copy(
                update={"people": kept, "deleted_people": head.deleted_people + len(gone), "details": details}
            )
            connection.execute("UPDATE saved SET head = ? WHERE id = ?", [marked.model_dump_json(), head.id])


class SavedStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def of_kind(self, kind: SavedKind) -> list[Saved]:
        """Newest first."""
        return [head for head in self._database.remembered("saved", _heads) if head.kind == kind]

    def is_untouched(self) -> bool:
        """Whether nothing at all has ever been stored."""
        with self._database.read() as connection:
            return not connection.execute("SELECT 1 FROM activity LIMIT 1").fetchall()

    def find(self, kind: SavedKind, id_or_name: str) -> Saved:
        heads = self.of_kind(kind)
        for head in heads:
            if id_or_name in (head.id, head.name):
                return head
        known = ", ".join(dict.fromkeys(head.name for head in heads))
        raise InputError(
            id_or_name, f"there is no such {kind}", f"Choose from {known}." if known else "Make one first."
        )

    def check_name_is_free(self, kind: SavedKind, name: str) -> None:
        if not name.strip():
            raise InputError(kind.capitalize(), "it has no name", "Give it one.")
        if any(head.name == name for head in self.of_kind(kind)):
            raise InputError(
                name, f"a {kind} of that name exists, and is never overwritten", "Choose another name."
            )

    def add(self, head: Saved, payload: bytes = b"", predictions: Sequence[NightPrediction] = ()) -> Saved:
        with self._database.locked():
            if head.kind in ("choice", "model"):
                self.check_name_is_free(head.kind, head.name)
            with self._database.write() as connection:
                connection.execute(
                    "INSERT INTO saved VALUES (?, ?, ?, ?)",
                    [head.id, head.kind, head.model_dump_json(), payload],
                )
                for night in predictions:
                    arrays = ((night.epochs, "<i4"), (night.scored, "i1"), (night.probabilities, "<f4"))
                    connection.execute(
                        "INSERT INTO predictions VALUES (?, ?, ?, ?, ?, ?)",
                        [
                            head.id,
                            night.recording,
                            night.person,
                            *(a.astype(dtype).tobytes() for a, dtype in arrays),
                        ],
                    )
                present = {person for (person,) in connection.execute("SELECT id FROM people").fetchall()}
                if deleted_meanwhile := set(head.people) - present:
                    forget_people(connection, deleted_meanwhile)
                self._database.log(connection, f"saved a {head.kind}", head.name)
        return head

    def delete(self, head: Saved) -> None:
        with self._database.write(
            "analyst" if head.author == self._database.actor.name else "admin"
        ) as connection:
            connection.execute("DELETE FROM saved WHERE id = ?", [head.id])
            connection.execute("DELETE FROM predictions WHERE run = ?", [head.id])
            self._database.log(connection, f"deleted a {head.kind}", head.name)

    def delete_synthetic(self) -> None:
        """Whoever made them, as they go with the demo."""
        with self._database.write() as connection:
            for head in _heads(connection):
                if head.synthetic:
                    connection.execute("DELETE FROM saved WHERE id = ?", [head.id])

    def payload(self, head: Saved) -> bytes:
        with self._database.read() as connection:
            rows = connection.execute("SELECT payload FROM saved WHERE id = ?", [head.id]).fetchall()
        if not rows:
            raise InputError(head.name, f"this {head.kind} has been deleted", "Choose another.")
        return bytes(rows[0][0])

    def predictions(self, run_id: str) -> list[NightPrediction]:
        with self._database.read() as connection:
            rows = connection.execute(
                "SELECT recording, person, epochs, scored, probabilities "
                "FROM predictions WHERE run = ? ORDER BY 1",
                [run_id],
            ).fetchall()
        return [
            NightPrediction(
                recording,
                person,
                np.frombuffer(epochs, "<i4"),
                np.frombuffer(scored, np.int8),
                np.frombuffer(probabilities, "<f4").reshape(len(scored), -1),
            )
            for recording, person, epochs, scored, probabilities in rows
        ]
