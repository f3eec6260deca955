"""Scorings of a night: imported, automatic and corrected."""

import numpy as np

from engine.errors import InputError
from engine.store.database import Connection, Database
from engine.store.records import Scoring, ScoringHead, id_from, now


def put_scoring(connection: Connection, scoring: Scoring) -> None:
    head, probabilities = scoring.head, scoring.probabilities
    connection.execute("DELETE FROM scorings WHERE id = ?", [head.id])
    connection.execute(
        "INSERT INTO scorings VALUES (?, ?, ?, ?, ?)",
        [
            head.id,
            head.recording,
            head.model_dump_json(),
            scoring.stages.astype(np.int8).tobytes(),
            None if probabilities is None else probabilities.astype("<f4").tobytes(),
        ],
    )


def _scoring(body: str, stages: bytes, probabilities: bytes | None = None) -> Scoring:
    codes = np.frombuffer(stages, np.int8)
    chances = None if probabilities is None else np.frombuffer(probabilities, "<f4").reshape(len(codes), -1)
    return Scoring(ScoringHead.model_validate_json(body), codes, chances)


def _get(connection: Connection, scoring_id: str) -> Scoring | None:
    rows = connection.execute(
        "SELECT body, stages, probabilities FROM scorings WHERE id = ?", [scoring_id]
    ).fetchall()
    return _scoring(*rows[0]) if rows else None


def _gone() -> InputError:
    return InputError("This scoring", "it has been deleted", "Reload the page.")


class ScoringStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> dict[str, Scoring]:
        """By id, oldest first, without probabilities."""

        def load(connection: Connection) -> dict[str, Scoring]:
            found = [
                _scoring(*row) for row in connection.execute("SELECT body, stages FROM scorings").fetchall()
            ]
            return {
                scoring.head.id: scoring
                for scoring in sorted(found, key=lambda s: (s.head.created, s.head.name))
            }

        return self._database.remembered("scorings", load)

    def of(self, recording: str) -> list[Scoring]:
        return [scoring for scoring in self.all().values() if scoring.head.recording == recording]

    def with_probabilities(self, scoring_id: str) -> Scoring:
        with self._database.read() as connection:
            if scoring := _get(connection, scoring_id):
                return scoring
        raise _gone()

    def add(self, scoring: Scoring, action: str) -> None:
        """Adds, and never replaces: a scoring that already has this id stays as it is."""
        with self._database.write() as connection:
            exists = connection.execute(
                "SELECT 1 FROM recordings WHERE id = ?", [scoring.head.recording]
            ).fetchall()
            if exists and not _get(connection, scoring.head.id):
                put_scoring(connection, scoring)
                self._database.log(connection, action, scoring.head.recording)

    def own_correction_id(self, base: ScoringHead) -> str:
        """Each person corrects their own copy, also when they start from a colleague's."""
        author = self._database.actor.name
        return base.id if base.kind == "corrected" and base.author == author else id_from(base.id, author)

    def correct(self, base: Scoring, epoch: int, stage: int) -> str:
        """Sets one epoch in the actor's own copy of `base`, made on first use, and returns the copy's id."""
        if not (0 <= epoch < len(base.stages) and -1 <= stage <= 4):
            raise InputError(
                base.head.recording, f"it has no epoch {epoch} or stage {stage}", "Reload the page."
            )
        own_id, author = self.own_correction_id(base.head), self._database.actor.name
        with self._database.write() as connection:
            if not connection.execute(
                "SELECT 1 FROM recordings WHERE id = ?", [base.head.recording]
            ).fetchall():
                raise _gone()
            fields = {
                "id": own_id,
                "kind": "corrected",
                "author": author,
                "created": now(),
                "based_on": base.head.id,
            }
            head = base.head.model_copy(update=fields | {"name": f"{base.head.name}, corrected by {author}"})
            own = _get(connection, own_id) or Scoring(head, base.stages, base.probabilities)
            connection.execute(
                "INSERT INTO corrections SELECT $1, $2, coalesce(max(number), 0) + 1, $3, $4, $5, $6 "
                "FROM corrections WHERE scoring = $1",
                [own_id, head.recording, int(epoch), int(stage), int(own.stages[epoch]), now()],
            )
            self._set(connection, own, epoch, stage, "corrected")
        return own_id

    def undo(self, base: ScoringHead) -> int | None:
        """Takes back the actor's latest correction and returns its epoch; None if there is none."""
        own_id = self.own_correction_id(base)
        with self._database.write() as connection:
            undone = connection.execute(
                "DELETE FROM corrections WHERE scoring = $1 "
                "AND number = (SELECT max(number) FROM corrections WHERE scoring = $1) "
                "RETURNING epoch, previous",
                [own_id],
            ).fetchall()
            if not undone or not (own := _get(connection, own_id)):
                return None
            self._set(connection, own, undone[0][0], undone[0][1], "undid a correction")
        return int(undone[0][0])

    def _set(self, connection: Connection, scoring: Scoring, epoch: int, stage: int, action: str) -> None:
        stages = scoring.stages.copy()
        stages[epoch] = stage
        put_scoring(connection, Scoring(scoring.head, stages, scoring.probabilities))
        self._database.log(connection, action, f"{scoring.head.recording}, epoch {epoch}")

    def corrections(self, scoring_id: str) -> list[tuple[int, int, int, str]]:
        """(epoch, stage, previous stage, time), oldest first."""
        query = "SELECT epoch, stage, previous, made FROM corrections WHERE scoring = ? ORDER BY number"
        return self._database.remembered(
            f"corrections {scoring_id}", lambda connection: connection.execute(query, [scoring_id]).fetchall()
        )
