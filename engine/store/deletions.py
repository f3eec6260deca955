"""Keep track of deleted nights until they are purged, so that a full disk or a kill cannot hide them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, Self

from engine.store import redaction, rows
from engine.store.database import MAX_WORKSPACES, Database
from engine.store.records import Recording
from engine.store.revision import RESULTS
from engine.store.rows import Connection
from engine.support.cache import Cache

_UNPURGED = Cache(MAX_WORKSPACES)
_HASH_LENGTH = 16


class DeletedNight(NamedTuple):
    """Hold what is needed to find a deleted night's copies. Where the night is unknown, all is None."""

    recording: str | None
    person: str | None = None
    hashes: list[str] | None = None
    """These are the beginnings of its signals' hashes. A night without signals has none."""
    synthetic: bool | None = None

    @classmethod
    def of(cls, recording: Recording) -> Self:
        hashes = filter(None, (recording.samples_hash, recording.content_hash))
        return cls(
            recording.id, recording.person, [whole[:_HASH_LENGTH] for whole in hashes], recording.synthetic
        )

    def is_same_night(self, other: "DeletedNight") -> bool:
        """Compare two nights by hash, or by name if either has no signals."""
        if self.hashes and other.hashes:
            return not set(self.hashes).isdisjoint(other.hashes)
        return self.recording == other.recording


def mark_unpurged(connection: Connection, nights: Sequence[DeletedNight]) -> None:
    rows.insert(connection, "unpurged_nights", [night._asdict() for night in nights])


@contextmanager
def forgetting(connection: Connection, recordings: Sequence[Recording]) -> Iterator[None]:
    """Redact the results and the log after a block that deletes these nights, and mark them as unpurged."""
    ids = [recording.id for recording in recordings]
    query = "SELECT DISTINCT result FROM result_nights WHERE used AND list_contains(?, recording)"
    results = [result for (result,) in connection.execute(query, [ids]).fetchall()]
    texts = redaction.attribute_texts(connection)
    former_names = set(connection.execute("SELECT name, person FROM former_names").fetchall())
    yield
    former_names -= set(connection.execute("SELECT name, person FROM former_names").fetchall())
    redaction.redact_results(connection, results, texts - redaction.attribute_texts(connection))
    redaction.redact_log(connection, set(ids), dict(former_names))
    mark_unpurged(connection, list(map(DeletedNight.of, recordings)))


def _read_unpurged(connection: Connection) -> list[DeletedNight]:
    return list(map(DeletedNight._make, connection.execute("FROM unpurged_nights").fetchall()))


class DeletionStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def unpurged(self) -> list[DeletedNight]:
        """Return the deleted nights of which something may remain in the workspace's files."""
        return self._database.cached_query(
            _UNPURGED, _read_unpurged, version=self._database.revision(RESULTS)
        )

    def redact_earlier_results(self) -> None:
        """Redact the results whose people were deleted in store format 2, which left them as they were."""
        with self._database.write("admin", scopes=[RESULTS]) as connection:
            ids = connection.execute("SELECT id FROM results WHERE deleted_people > 0").fetchall()
            redaction.redact_results(connection, [key for (key,) in ids], set())

    def mark_purged(self, nights: Sequence[DeletedNight]) -> None:
        if not nights:
            return
        with self._database.write(scopes=[RESULTS]) as connection:
            connection.execute(
                "DELETE FROM unpurged_nights WHERE list_contains(?, coalesce(recording, ''))",
                [[night.recording or "" for night in nights]],
            )
