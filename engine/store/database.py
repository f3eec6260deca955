"""Short connections under a lock, so that a server, its jobs and the command line share one file."""

import atexit
import os
import secrets
import shutil
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import duckdb
from filelock import FileLock, Timeout

from engine.domain.access import Actor, Role
from engine.sleep import measures
from engine.store.attaching import SETTINGS, attached
from engine.store.location import FILE_NAME, LOCK_NAME
from engine.store.migrations import MIGRATIONS
from engine.store.read_only import copy_with_log, is_read_only, sharing
from engine.store.records import now
from engine.store.rows import Connection, insert, literal
from engine.support.errors import InputError
from engine.support.files import atomic_replacement
from engine.support.reuse import Reuse
from engine.support.scratch import scratch_folder, sweep_scratch

Value = TypeVar("Value")

_EARLIER_COPY = "before-migration-format-{}.duckdb"
_REWRITTEN = ".rewritten.duckdb"
_LEFT_BY_EARLIER_VERSIONS = (".snapshot-*.duckdb", ".restore-*")
_WAIT_SECONDS = 600

_thread_lock = threading.RLock()
_remembered: dict[tuple[Path, object], tuple[bytes, Any]] = {}
_reused: dict[tuple[Path, str], Reuse[Any]] = defaultdict(Reuse)
_migrated_copies: dict[tuple[Path, int], Path] = {}
_until_exit = ExitStack()
atexit.register(_until_exit.close)


def lock_of(folder: Path) -> FileLock:
    return FileLock(folder / LOCK_NAME, is_singleton=True)


class Database:
    """`rebuild` makes anew, after a migration, whatever the store derives from its tables."""

    def __init__(self, folder: Path, actor: Actor, rebuild: Callable[[Connection], None]) -> None:
        self.path, self.actor, self._folder = folder / FILE_NAME, actor, folder
        self.is_read_only = is_read_only(self.path)
        self._revision_path = folder / "revision"
        self._lock = lock_of(folder)
        if self.path.exists() and self.remembered("is current", self._is_current):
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
        if self.is_read_only:
            with _thread_lock, sharing(self._folder / LOCK_NAME):
                yield
            return
        try:
            with _thread_lock, self._lock.acquire(timeout=_WAIT_SECONDS, poll_interval=0.005):
                yield
        except Timeout:
            raise InputError(
                self.path, "another process has held it for ten minutes", "Try again later."
            ) from None

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with self.locked(), attached(self.path, read_only=True) as connection:
            yield connection

    @contextmanager
    def write(self, role: Role = "analyst", *, revises: bool = True) -> Iterator[Connection]:
        """One transaction. `revises` is false for writes that nothing `remembered` depends on."""
        self.actor.require(role)
        self.require_writable()
        with self.locked(), attached(self.path, read_only=False) as connection:
            if revises:
                self.revise()
            connection.begin()
            yield connection
            connection.commit()

    def revise(self) -> None:
        """Before the commit, so that a crash between the two costs a reload and never serves stale rows."""
        self._revision_path.touch()
        with self._revision_path.open("r+b") as file:
            file.write(secrets.token_bytes(8))

    def revision(self) -> bytes:
        try:
            return self._revision_path.read_bytes()
        except FileNotFoundError:
            return b""

    def remembered(self, name: str, load: Callable[[Connection], Value]) -> Value:
        """`load`'s result, kept in memory until any process next changes the store."""
        key, revision = (self.path, name), self.revision()
        if not revision or _remembered.get(key, (None,))[0] != revision:
            with self.read() as connection:
                _remembered[key] = (self.revision(), load(connection))
        return _remembered[key][1]

    def derived(self, name: object, compute: Callable[[], Value]) -> Value:
        """Like `remembered`, for what is worked out from other remembered things."""
        key, revision = (self.path, name), self.revision()
        held = _remembered.get(key)
        if not revision or held is None or held[0] != revision:
            held = _remembered[key] = (revision, compute())
        return held[1]

    def reuse(self, name: str) -> Reuse[Any]:
        """Outlasts changes of the store, unlike what is `remembered`."""
        return _reused[self.path, name]

    def forget(self, name: object) -> None:
        _remembered.pop((self.path, name), None)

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
        """One transaction, so that a kill leaves the old format whole."""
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
                self.copy_to(self.path.with_name(_REWRITTEN))
                self.path.with_name(_REWRITTEN).replace(self.path.with_name(_EARLIER_COPY.format(version)))
            self.revise()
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
        """Stands in for an older store that is read-only, until this process ends."""
        key = (self.path, self.path.stat().st_mtime_ns)
        with _thread_lock:
            if key not in _migrated_copies:
                copy = _until_exit.enter_context(scratch_folder(Path(tempfile.gettempdir()))) / FILE_NAME
                self.copy_to(copy)
                self._bring_up_to_date(copy, rebuild)
                _migrated_copies[key] = copy
            return _migrated_copies[key]

    def copy_to(self, target: Path) -> None:
        """A whole copy, on disk when this returns. The caller gives it its final name."""
        with self.locked():
            if self.is_read_only:
                copy_with_log(self.path, target)
            else:
                with attached(self.path, read_only=False) as connection:
                    connection.execute("CHECKPOINT")
                shutil.copyfile(self.path, target)
            with target.open("rb+") as written:
                os.fsync(written.fileno())

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """A copy to read at leisure, without the lock. A read-only store is read in place."""
        if self.is_read_only:
            with self.read() as connection:
                yield connection
            return
        with scratch_folder(self._folder) as scratch:
            self.copy_to(copy := scratch / FILE_NAME)
            with duckdb.connect(copy, read_only=True, config=SETTINGS | {"threads": 2}) as connection:
                yield connection

    def sweep(self, *, older_than_seconds: float = 3600) -> None:
        """Removes the copies of the store that killed processes left.

        Those of earlier versions have no lock, so only their age tells that nobody is using them.
        """
        if self.is_read_only:
            return
        sweep_scratch(self._folder)
        for pattern in _LEFT_BY_EARLIER_VERSIONS:
            for path in self._folder.glob(pattern):
                with suppress(OSError):
                    if time.time() - path.stat().st_mtime >= older_than_seconds:
                        (shutil.rmtree if path.is_dir() else os.unlink)(path)
        if any(self._folder.glob(f"{_REWRITTEN}*")):
            with self.locked():  # whoever writes one holds the lock
                for path in filter(Path.is_file, self._folder.glob(f"{_REWRITTEN}*")):
                    path.unlink()

    def erase_deleted(self) -> None:
        """Rewrites the file, as DuckDB leaves deleted rows in its free blocks, and drops its old copies."""
        folder, fresh = self._folder, self.path.with_name(_REWRITTEN)
        with self.locked():
            self.sweep(older_than_seconds=0)
            for copy in filter(Path.is_file, folder.glob(_EARLIER_COPY.format("*"))):
                copy.unlink()
            try:
                with attached(self.path, read_only=False) as connection:
                    connection.execute("CHECKPOINT")
                    connection.execute(f"ATTACH {literal(str(fresh))} AS fresh")
                    connection.execute("COPY FROM DATABASE somnoscope TO fresh")
                    connection.execute("CHECKPOINT fresh; DETACH fresh")
                fresh.replace(self.path)
            except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
                raise InputError(
                    self.path,
                    f"the rows are deleted, but the file could not be rewritten without them ({error})",
                    "Free as much space as the file takes. The next deletion rewrites it.",
                ) from None
            finally:
                for leftover in folder.glob(f"{_REWRITTEN}*"):
                    leftover.unlink()

    def log(self, connection: Connection, action: str, *subjects: str) -> None:
        """An entry for each subject, within the caller's transaction."""
        entry = {"happened": now(), "actor": self.actor.name, "action": action}
        insert(connection, "activity", [entry | {"subject": subject} for subject in subjects])

    def log_action(self, action: str, subject: str) -> None:
        """What is copied out of a read-only workspace cannot be logged."""
        if self.is_read_only:
            return
        with self.write("viewer", revises=False) as connection:
            self.log(connection, action, subject)

    def has_exported(self, name: str) -> bool:
        """Whether the log knows of an export under this file name."""
        with self.read() as connection:
            query = "SELECT 1 FROM activity WHERE action = 'exported' AND subject = ? LIMIT 1"
            return bool(connection.execute(query, [name]).fetchall())

    def activity(self) -> list[tuple[str, str, str, str]]:
        """(time, who, action, subject), newest first."""
        self.actor.require("admin")
        with self.read() as connection:
            return connection.execute("SELECT * FROM activity ORDER BY rowid DESC").fetchall()
