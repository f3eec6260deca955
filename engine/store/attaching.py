"""Open the store's file for a moment.

Starting DuckDB takes six times as long as attaching a file, so a process keeps one instance running.
"""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import duckdb

from engine.store.damage import damage_shown_by, explaining_damage
from engine.store.rows import Connection, literal
from engine.support.errors import InputError, StoreBusyError, is_disk_full

SETTINGS: dict[str, Any] = {"autoinstall_known_extensions": False, "threads": 1, "memory_limit": "1GB"}
_FOREIGN_WAIT_SECONDS = 30


@lru_cache(maxsize=2)
def _instance(path: Path, process: int) -> Connection:
    """Return this process's DuckDB. It spills to disk beside the store, as that is patient data."""
    return duckdb.connect(config=SETTINGS | {"temp_directory": f"{path}.tmp"})


def _attach(instance: Connection, path: Path, *, read_only: bool) -> None:
    """Attach the store's file, waiting a while for another program to close it."""
    deadline = time.monotonic() + _FOREIGN_WAIT_SECONDS
    options = "TYPE duckdb, READ_ONLY" if read_only else "TYPE duckdb"
    while True:
        try:
            instance.execute(f"ATTACH {literal(str(path))} AS somnoscope ({options})")
            return
        except duckdb.Error as error:
            if is_disk_full(error):
                raise
            if damage := damage_shown_by(error, path):
                raise damage from error
            if "handle conflict" in str(error):
                cause = "this program has it open for SQL"
                raise StoreBusyError(path, cause, "Close that connection.") from None
            is_locked = "lock" in str(error).replace("block", "")
            if not is_locked:
                raise InputError(path, f"it cannot be opened ({error})", "Restore a backup.") from None
            if time.monotonic() > deadline:
                raise StoreBusyError(path, "another program has it open", "Close that program.") from None
            time.sleep(0.1)


@contextmanager
def attached(path: Path, *, read_only: bool) -> Iterator[Connection]:
    """Yield a connection to the store, whose lock the caller holds. An open transaction is rolled back."""
    instance = _instance(path, os.getpid())
    try:
        _attach(instance, path, read_only=read_only)
        with explaining_damage(path), instance.cursor() as connection:
            connection.execute("USE somnoscope")
            yield connection
        instance.execute("DETACH somnoscope")
    except BaseException:
        # After some errors DuckDB refuses all further work, and closing it is the sure way to let go.
        _instance.cache_clear()
        instance.close()
        raise
