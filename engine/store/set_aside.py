"""Store who is set aside, and every test that was made on people set aside.

Both are stored by night, and hold for whoever has that night today.
"""

from collections.abc import Collection, Sequence

from engine.store import rows
from engine.store.database import MAX_WORKSPACES, Database
from engine.store.records import Record, now
from engine.store.results import SavedResult
from engine.store.revision import RESULTS
from engine.store.rows import Connection
from engine.support.cache import Cache
from engine.support.words import counted

_PEOPLE = Cache(MAX_WORKSPACES)
_TESTS = Cache(MAX_WORKSPACES)


class FinalTest(Record):
    """Hold a test of people set aside. `id` is that of its result, which may have been deleted."""

    id: str
    author: str
    created: str
    people: frozenset[str]


def _read_people(connection: Connection) -> dict[str, str]:
    query = """
        SELECT person, arg_min(author, made) FROM set_aside JOIN recordings ON id = recording GROUP BY person
    """
    return dict(connection.execute(query).fetchall())


def _read_tests(connection: Connection) -> list[FinalTest]:
    query = """
        SELECT test AS id, author, created, list(person) AS people
        FROM final_tests JOIN tested_nights ON test = final_tests.id
        JOIN recordings ON recordings.id = recording
        GROUP BY test, author, created, number ORDER BY number
    """
    return [FinalTest.model_validate(row) for row in rows.select(connection, query)]


def write_final_test(connection: Connection, result: SavedResult, recordings: Collection[str]) -> None:
    """Record that a result, which this transaction has just saved, tested these nights."""
    connection.execute(
        "INSERT INTO final_tests SELECT id, number, author, created, ?, ? FROM results WHERE id = ?",
        [result.earlier_tests, result.earlier_uses, result.id],
    )
    rows.insert(connection, "tested_nights", [{"test": result.id, "recording": name} for name in recordings])


def hand_on_to_other_nights(connection: Connection, recordings: Sequence[str]) -> None:
    """Move what is stored of nights that are about to be deleted to their people's remaining nights."""
    heirs = """
        (SELECT gone.id AS recording, other.id AS heir
        FROM recordings AS gone JOIN recordings AS other USING (person)
        WHERE list_contains($1, gone.id))
    """
    connection.execute(
        "INSERT OR IGNORE INTO set_aside SELECT heir, arg_min(author, made), min(made) "
        f"FROM set_aside JOIN {heirs} USING (recording) GROUP BY heir",
        [list(recordings)],
    )
    connection.execute(
        f"INSERT INTO tested_nights SELECT test, heir FROM tested_nights JOIN {heirs} USING (recording) "
        "EXCEPT FROM tested_nights",
        [list(recordings)],
    )
    for table in ("set_aside", "tested_nights"):
        rows.delete(connection, table, "recording", recordings)


class SetAsideStore:
    """Read and write the people set aside, and read their tests."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def people(self) -> dict[str, str]:
        """Return the user who set each person aside, by that person's name."""
        return self._database.cached_query(_PEOPLE, _read_people, version=self._database.revision(RESULTS))

    def tests(self) -> list[FinalTest]:
        """Return every test of people who are still in the workspace, oldest first."""
        return self._database.cached_query(_TESTS, _read_tests, version=self._database.revision(RESULTS))

    def results_using(self, people: Collection[str]) -> set[str]:
        """Return the ids of the saved results that used a night which is one of these people's today."""
        query = (
            "SELECT DISTINCT result FROM result_nights JOIN recordings ON id = recording "
            "WHERE used AND list_contains(?, recordings.person)"
        )
        with self._database.read() as connection:
            return {result for (result,) in connection.execute(query, [list(people)]).fetchall()}

    def add(self, people: Collection[str]) -> None:
        with self._database.write(scopes=[RESULTS]) as connection:
            connection.execute(
                "INSERT OR IGNORE INTO set_aside "
                "SELECT id, ?, ? FROM recordings WHERE list_contains(?, person)",
                [self._database.actor.name, now(), list(people)],
            )
            self._database.log(connection, "set people aside", counted(len(people), "person"))

    def remove(self, people: Collection[str]) -> None:
        with self._database.write(scopes=[RESULTS]) as connection:
            connection.execute(
                "DELETE FROM set_aside "
                "WHERE recording IN (SELECT id FROM recordings WHERE list_contains(?, person))",
                [list(people)],
            )
            self._database.log(connection, "released people set aside", counted(len(people), "person"))
