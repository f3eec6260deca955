"""Connect briefly and under a lock, so that a server, its jobs and the command line share one file."""

import atexit
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Callable, Collection, Hashable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import duckdb
from filelock import FileLock, Timeout

from engine.domain.access import Actor, Role
from engine.sleep import measures
from engine.store.attaching import SETTINGS, attached
from engine.store.damage import empty_every_index, explaining_damage, read_every_value
from engine.store.location import FILE_NAME, LOCK_NAME
from engine.store.migrations import MIGRATIONS
from engine.store.read_only import copy_with_log, is_read_only, sharing
from engine.store.records import now
from engine.store.revision import read_revision, renew_revision
from engine.store.rows import Connection, insert, literal
from engine.support.cache import Cache
from engine.support.errors import InputError, StoreBusyError, StoreDamagedError, is_disk_full
from engine.support.files import atomic_replacement
from engine.support.scratch import scratch_folder, sweep_scratch

Value = TypeVar("Value")

_EARLIER_COPY = "before-migration-format-{}.duckdb"
_EXPORTED = "exported"
"""This is the log's action for an export. Earlier entries are looked up by it, so it must not change."""
_REWRITTEN = ".rewritten.duckdb"
_LEFT_BY_EARLIER_VERSIONS = (".snapshot-*.duckdb", ".restore-*")
_WAIT_SECONDS = 600

MAX_WORKSPACES = 4
"""This bounds a cache that has one entry for each workspace. A server opens only one."""

_FORMAT_CHECKS = Cache(MAX_WORKSPACES)
_thread_lock = threading.RLock()
_migrated_copies: dict[tuple[Path, int], Path] = {}
_until_exit = ExitStack()
atexit.register(_until_exit.close)


def lock_of(folder: Path) -> FileLock:
    return FileLock(folder / LOCK_NAME, is_singleton=True)


def copy_rows(path: Path, fresh: Path) -> None:
    """Write a new store with this one's rows, new indexes, and no remains of deleted rows.

    This reads every value, and so finds any damage to one. The caller keeps all others out of the store.
    """
    with attached(path, read_only=False) as connection:
        connection.execute("CHECKPOINT")
        connection.execute(f"ATTACH {literal(str(fresh))} AS fresh")
        connection.execute("COPY FROM DATABASE somnoscope TO fresh")
        connection.execute("CHECKPOINT fresh; DETACH fresh")


def rewrite(path: Path) -> None:
    """Replace a store by the copy that `copy_rows` makes of it."""
    fresh = path.with_name(_REWRITTEN)
    try:
        copy_rows(path, fresh)
        fresh.replace(path)
    finally:
        for leftover in path.parent.glob(f"{_REWRITTEN}*"):
            leftover.unlink()


def check(path: Path) -> None:
    """Read every value of a copy of the store, and raise a `StoreDamagedError` if that fails."""
    with attached(path, read_only=True) as connection:
        read_every_value(connection)


def discard_checking_indexes(copy: Path) -> bool:
    """Destroy a copy of the store, and return whether its indexes were whole."""
    try:
        with attached(copy, read_only=False) as connection:
            empty_every_index(connection)
            connection.execute("CHECKPOINT")
    except StoreDamagedError:
        return False
    finally:
        copy.unlink()
        Path(f"{copy}.wal").unlink(missing_ok=True)
    return True


class Database:
    """Manage the store's file: its lock, transactions, revisions, migration, copies and activity log.

    After a migration, `rebuild` recomputes whatever the store derives from its tables.
    """

    def __init__(self, folder: Path, actor: Actor, rebuild: Callable[[Connection], None]) -> None:
        self.path = folder / FILE_NAME
        self.actor = actor
        self._folder = folder
        self.is_read_only = is_read_only(self.path)
        self._revision_path = folder / "revision"
        self._lock = lock_of(folder)
        if self.path.exists() and self.cached_query(_FORMAT_CHECKS, self._is_current):
            return
        if self.is_read_only and self.path.exists():
            self.path = self._migrated_copy(rebuild)
        else:
            self.require_writable()
            self._migrate(rebuild)

    def require_writable(self) -> None:
        if self.is_read_only:
            raise InputError(
                self._folder,
                "this workspace is read-only",
                "Use it as the user who owns it, or back it up and restore it elsewhere.",
            )

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep all other threads and processes out of the store. A thread may take the lock again."""
        if self.is_read_only:
            with _thread_lock, sharing(self._folder / LOCK_NAME):
                yield
            return
        try:
            with _thread_lock, self._lock.acquire(timeout=_WAIT_SECONDS, poll_interval=0.005):
                yield
        except Timeout:
            raise StoreBusyError(
                self.path, "another process has held it for ten minutes", "Try again later."
            ) from None

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with self.locked(), attached(self.path, read_only=True) as connection:
            yield connection

    @contextmanager
    def write(
        self, role: Role = "analyst", *, scopes: Collection[str] = (), revises: bool = True
    ) -> Iterator[Connection]:
        """Run one transaction, which makes every cached value stale unless it is confined to `scopes`.

        `revises` is false for a write on which no cached value depends.
        """
        self.actor.require(role)
        self.require_writable()
        with self.locked(), attached(self.path, read_only=False) as connection:
            if revises:
                self.renew_revision(scopes)
            connection.begin()
            yield connection
            connection.commit()

    def renew_revision(self, scopes: Collection[str] = ()) -> None:
        """Announce a change. It precedes the commit, so a crash between the two only costs a reload."""
        renew_revision(self._revision_path, scopes)

    def revision(self, scope: str | None = None) -> bytes:
        """Return a value that changes when any process changes people or nights, or writes in `scope`."""
        if revision := read_revision(self._revision_path, scope):
            return revision
        # The store was copied without its revision file. The first change will make one.
        status = self.path.stat()
        return repr((status.st_ino, status.st_mtime_ns, status.st_size)).encode()

    def cached_query(
        self,
        cache: Cache,
        load: Callable[[Connection], Value],
        *,
        key: Hashable = None,
        version: object = None,
    ) -> Value:
        """Return what `load` reads, cached under `key`. The default version is the nights' revision."""

        def run() -> Value:
            with self.read() as connection:
                return load(connection)

        return cache.get((self.path, key), version or self.revision(), run)

    def _is_current(self, connection: Connection) -> bool:
        if self._format(connection) < len(MIGRATIONS):
            return False
        return connection.execute("SELECT measures_version FROM format").fetchall() == [(measures.VERSION,)]

    def _format(self, connection: Connection) -> int:
        version = int(connection.execute("SELECT version FROM format").fetchall()[0][0])
        if version > len(MIGRATIONS):
            raise InputError(
                self.path,
                f"it has format {version}, and this Somnoscope reads up to format {len(MIGRATIONS)}",
                "Upgrade Somnoscope. The workspace was not changed.",
            )
        return version

    def _migrate(self, rebuild: Callable[[Connection], None]) -> None:
        """Create or upgrade the store in one transaction, so that a kill leaves the old format whole."""
        with self.locked():
            if not self.path.exists():
                with (
                    atomic_replacement(self.path) as temporary,
                    duckdb.connect(temporary, config=SETTINGS) as connection,
                ):
                    connection.execute("CREATE TABLE format AS SELECT 0 AS version")
            with attached(self.path, read_only=False) as connection:
                if self._is_current(connection):
                    return
                version = self._format(connection)
            if 0 < version < len(MIGRATIONS):
                unfinished = self.path.with_name(_REWRITTEN)
                self.copy_to(unfinished)
                unfinished.replace(self.path.with_name(_EARLIER_COPY.format(version)))
            self.renew_revision()
            self._bring_up_to_date(self.path, rebuild)

    def _bring_up_to_date(self, path: Path, rebuild: Callable[[Connection], None]) -> None:
        with attached(path, read_only=False) as connection:
            connection.begin()
            for migrate in MIGRATIONS[self._format(connection) :]:
                migrate(connection, self._folder)
            rebuild(connection)
            connection.execute(
                "UPDATE format SET version = ?, measures_version = ?", [len(MIGRATIONS), measures.VERSION]
            )
            connection.commit()

    def _migrated_copy(self, rebuild: Callable[[Connection], None]) -> Path:
        """Return an upgraded copy that stands in for an older, read-only store until this process ends."""
        key = (self.path, self.path.stat().st_mtime_ns)
        with _thread_lock:
            if key not in _migrated_copies:
                copy = _until_exit.enter_context(scratch_folder(Path(tempfile.gettempdir()))) / FILE_NAME
                self.copy_to(copy)
                self._bring_up_to_date(copy, rebuild)
                _migrated_copies[key] = copy
            return _migrated_copies[key]

    def copy_to(self, target: Path) -> None:
        """Write a whole copy, which is on disk when this returns. The caller gives it its final name."""
        with self.locked():
            if self.is_read_only:
                with explaining_damage(self.path):
                    copy_with_log(self.path, target)
            else:
                with attached(self.path, read_only=False) as connection:
                    connection.execute("CHECKPOINT")
                shutil.copyfile(self.path, target)
            with target.open("rb+") as written:
                os.fsync(written.fileno())

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """Yield a copy that can be read without the lock. A read-only store is read in place."""
        if self.is_read_only:
            with self.read() as connection:
                yield connection
            return
        with scratch_folder(self._folder) as scratch:
            copy = scratch / FILE_NAME
            self.copy_to(copy)
            with (
                explaining_damage(self.path),
                duckdb.connect(copy, read_only=True, config=SETTINGS | {"threads": 2}) as connection,
            ):
                yield connection

    def sweep(self, *, older_than_seconds: float = 3600) -> None:
        """Remove the copies of the store that killed processes left.

        Those of earlier releases have no lock, so only their age shows that nobody is using them.
        """
        if self.is_read_only:
            return
        sweep_scratch(self._folder)
        for pattern in _LEFT_BY_EARLIER_VERSIONS:
            for path in self._folder.glob(pattern):
                with suppress(OSError):
                    if time.time() - path.stat().st_mtime < older_than_seconds:
                        continue
                    if path.is_dir():
                        shutil.rmtree(path)
                    else:
                        path.unlink()
        if any(self._folder.glob(f"{_REWRITTEN}*")):
            with self.locked():  # whoever writes one holds the lock
                for path in filter(Path.is_file, self._folder.glob(f"{_REWRITTEN}*")):
                    path.unlink()

    def erase_deleted(self) -> None:
        """Rewrite the file, as DuckDB leaves deleted rows in its free blocks, and delete its old copies."""
        with self.locked():
            self.sweep(older_than_seconds=0)
            for copy in filter(Path.is_file, self._folder.glob(_EARLIER_COPY.format("*"))):
                copy.unlink()
            try:
                rewrite(self.path)
            except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
                reason = "the disk is full" if is_disk_full(error) else error
                raise InputError(
                    self.path,
                    f"it could not be rewritten without the deleted rows, as {reason}",
                    f"Free {self.path.stat().st_size / 2**20 + 1:,.0f} MB on its disk.",
                ) from None

    def log(self, connection: Connection, action: str, *subjects: str) -> None:
        """Add an entry to the activity log for each subject, within the caller's transaction."""
        entry = {"happened": now(), "actor": self.actor.name, "action": action}
        insert(connection, "activity", [entry | {"subject": subject} for subject in subjects])

    def log_action(self, action: str, subject: str) -> None:
        """Log an action in a transaction of its own. A read-only workspace logs nothing."""
        if self.is_read_only:
            return
        with self.write("viewer", revises=False) as connection:
            self.log(connection, action, subject)

    def log_export(self, subject: str) -> None:
        """Log that data left the workspace, so that `has_exported` finds it."""
        self.log_action(_EXPORTED, subject)

    def has_exported(self, name: str) -> bool:
        """Return whether the log has an export under this file name."""
        with self.read() as connection:
            query = "SELECT 1 FROM activity WHERE action = ? AND subject = ? LIMIT 1"
            return bool(connection.execute(query, [_EXPORTED, name]).fetchall())

    def activity(self) -> list[tuple[str, str, str, str]]:
        """Return the log as (time, who, action, subject), newest first."""
        self.actor.require("admin")
        with self.read() as connection:
            return connection.execute("SELECT * FROM activity ORDER BY rowid DESC").fetchall()
