"""Read users' answers about the columns of tables, for commands that need nothing else from the store."""

from pathlib import Path

import duckdb

from engine.store.attaching import attached
from engine.store.location import FILE_NAME, LOCK_NAME
from engine.store.read_only import sharing
from engine.support.errors import InputError


def read_table_layouts(folder: Path) -> dict[str, str]:
    """Return the value of --columns for each table layout, without migrating the store or loading its nights.

    A store of format 1 has no answers, and neither has one that cannot be read.
    """
    try:
        with sharing(folder / LOCK_NAME), attached(folder / FILE_NAME, read_only=True) as connection:
            return dict(connection.execute("FROM table_layouts").fetchall())
    except (duckdb.Error, InputError, OSError):
        return {}
