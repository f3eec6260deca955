"""Recognise a damaged store by DuckDB's errors, and look for damage by reading all of it.

DuckDB keeps a checksum for each block, but compares it only when a query needs that block.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from engine.store.rows import Connection, quoted
from engine.support.errors import StoreDamagedError

# DuckDB gives damage the same class of error as a full disk or a lock, so only its words tell them apart.
_CAUSE_BY_WORDS = {
    "could not read enough bytes": "its end is missing, as after an unfinished copy",
    "could not read all bytes": "its end is missing, as after an unfinished copy",
    "not a valid duckdb database file": "its beginning is missing or overwritten",
    "corrupt": "a part of it is not as it was written",
    "serialization error": "a part of it is not as it was written",
    "input/output error": "the disk cannot read it",
}


def damage_shown_by(error: duckdb.Error, path: Path) -> StoreDamagedError | None:
    """Return the damage to the store at `path` that an error of DuckDB shows, or None."""
    if isinstance(error, duckdb.ProgrammingError | duckdb.DataError | duckdb.IntegrityError):
        return None  # These quote users' text, which may hold any word.
    text = str(error).replace(str(path.parent), "").lower()
    for words, cause in _CAUSE_BY_WORDS.items():
        if words in text:
            return StoreDamagedError(path, cause)
    return None


@contextmanager
def explaining_damage(path: Path) -> Iterator[None]:
    """Raise a `StoreDamagedError` in place of any error of DuckDB that shows damage."""
    try:
        yield
    except duckdb.Error as error:
        if damage := damage_shown_by(error, path):
            raise damage from error
        raise


def read_every_value(connection: Connection) -> None:
    """Read all columns of all tables. A hash is the simplest result that statistics cannot supply."""
    query = "SELECT table_name FROM duckdb_tables() WHERE database_name = current_database()"
    for (table,) in connection.execute(query).fetchall():
        connection.execute(f"SELECT bit_xor(hash(COLUMNS(*))) FROM {quoted(table)}").fetchall()


def empty_every_index(connection: Connection) -> None:
    """Delete all rows that have a key. No query reads a whole index, but this has to."""
    query = """
        SELECT DISTINCT table_name FROM duckdb_constraints()
        WHERE database_name = current_database() AND constraint_type IN ('PRIMARY KEY', 'UNIQUE')
    """
    for (table,) in connection.execute(query).fetchall():
        connection.execute(f"DELETE FROM {quoted(table)}")
