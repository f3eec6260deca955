"""Read a store that cannot be written to: an archive, a disk's snapshot, or another user's."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb

from engine.store.attaching import SETTINGS


def is_read_only(store: Path) -> bool:
    return not os.access(store.parent, os.W_OK) or (store.exists() and not os.access(store, os.W_OK))


@contextmanager
def sharing(lock: Path) -> Iterator[None]:
    """Keep out a server that may write, without writing to the lock's file. DuckDB's own lock remains."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                fcntl.flock(stack.enter_context(lock.open("rb")), fcntl.LOCK_SH)
        yield


def copy_with_log(store: Path, target: Path) -> None:
    """Copy the store with its write-ahead log, which alone holds the last commits after a crash."""
    shutil.copyfile(store, target)
    log = Path(f"{store}.wal")
    if log.exists():
        shutil.copyfile(log, f"{target}.wal")
        with duckdb.connect(target, config=SETTINGS) as connection:
            connection.execute("CHECKPOINT")
