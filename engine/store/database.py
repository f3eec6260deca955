"""Short connections under a lock, so that a server, its jobs and the command line share one file."""

import secrets
import shutil
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import duckdb
from filelock import FileLock, Timeout

from engine.access import Actor, Role
from engine.errors import InputError, is_disk_full
from engine.files import replacing
from engine.store.records import now

Connection = duckdb.DuckDBPyConnection
Value = TypeVar("Value")

FILE_NAME = "somnoscope.duckdb"
MIGRATIONS = sorted((Path(__file__).parent / "migrations").glob("*.sql"))
_SETTINGS: dict[str, Any] = {"autoinstall_known_extensions": False, "threads": 1, "memory_limit": "1GB"}
_WAIT_SECONDS, _FOREIGN_WAIT_SECONDS = 600, 30

_thread_lock = threading.RLock()
_remembered: dict[tuple[Path, str], tuple[bytes, Any]] = {}


def lock_of(folder: Path) -> FileLock:
    return FileLock(folder / "store.lock", is_singleton=True)


class Database:
    def __init__(self, folder: Path, actor: Actor) -> None:
        self.path, self.actor = folder / FILE_NAME, actor
        self._revision_path = folder / "revision"
        self._lock = lock_of(folder)
        if not self.path.exists() or self.remembered("format", self._format) != len(MIGRATIONS):
            self._migrate()

    @contextmanager
    def locked(self) -> Iterator[None]:
        try:
            with _thread_lock, self._lock.acquire(timeout=_WAIT_SECONDS, poll_interval=0.005):
                yield
        except Timeout:
            raise InputError(
                self.path, "another process has held it for ten minutes", "Try again later."
            ) from None

    def _connect(self, *, read_only: bool) -> Connection:
        deadline = time.monotonic() + _FOREIGN_WAIT_SECONDS
        while True:
            try:
                return duckdb.connect(self.path, read_only=read_only, config=_SETTINGS)
            except duckdb.Error as error:
                if is_disk_full(error):
                    raise
                if "lock" not in str(error).replace("block", ""):
                    raise InputError(
                        self.path, f"it cannot be opened ({error})", "Restore a backup."
                    ) from None
                if time.monotonic() > deadline:
                    raise InputError(
                        self.path, "another program has it open", "Close that program."
                    ) from None
                time.sleep(0.1)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with self.locked(), self._connect(read_only=True) as connection:
            yield connection

    @contextmanager
    def write(self, role: Role = "analyst", *, revises: bool = True) -> Iterator[Connection]:
        """One transaction. `revises` is false for writes that nothing `remembered` depends on."""
        self.actor.require(role)
        with self.locked(), self._connect(read_only=False) as connection:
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

    def _format(self, connection: Connection) -> int:
        version = int(connection.execute("SELECT version FROM format").fetchall()[0][0])
        if version > len(MIGRATIONS):
            raise InputError(
                self.path,
                f"it has format {version}, and this Somnoscope reads up to format {len(MIGRATIONS)}",
                "Upgrade Somnoscope. The workspace was not changed.",
            )
        return version

    def _migrate(self) -> None:
        with self.locked():
            if not self.path.exists():
                with (
                    replacing(self.path) as temporary,
                    duckdb.connect(temporary, config=_SETTINGS) as connection,
                ):
                    connection.execute("CREATE TABLE format AS SELECT 0 AS version")
            with self._connect(read_only=False) as connection:
                version = self._format(connection)
            if version == len(MIGRATIONS):
                return
            if version:
                self.copy_to(self.path.with_name(f"before-migration-format-{version}.duckdb"))
            self.revise()
            with self._connect(read_only=False) as connection:
                connection.begin()
                for migration in MIGRATIONS[version:]:
                    connection.execute(migration.read_text())
                connection.execute("UPDATE format SET version = ?", [len(MIGRATIONS)])
                connection.commit()

    def copy_to(self, target: Path) -> None:
        with self.locked():
            with self._connect(read_only=False) as connection:
                connection.execute("CHECKPOINT")
            with replacing(target) as temporary:
                shutil.copyfile(self.path, temporary)

    def compact(self) -> None:
        """Rewrite the file, as DuckDB leaves deleted rows in its free blocks. Skipped on a full disk."""
        with (
            self.locked(),
            suppress(duckdb.IOException, duckdb.FatalException),
            replacing(self.path) as temporary,
            self._connect(read_only=False) as connection,
        ):
            connection.execute("CHECKPOINT")
            target = str(temporary).replace("'", "''")
            connection.execute(f"ATTACH '{target}' AS fresh; COPY FROM DATABASE somnoscope TO fresh")
            connection.execute("CHECKPOINT fresh; DETACH fresh")

    def log(self, connection: Connection, action: str, subject: str) -> None:
        connection.execute(
            "INSERT INTO activity VALUES (?, ?, ?, ?)", [now(), self.actor.name, action, subject]
        )

    def log_alone(self, action: str, subject: str) -> None:
        with self.write("viewer", revises=False) as connection:
            self.log(connection, action, subject)

    def activity(self) -> list[tuple[str, str, str, str]]:
        """(time, who, action, subject), newest first."""
        self.actor.require("admin")
        with self.read() as connection:
            return connection.execute("SELECT * FROM activity ORDER BY rowid DESC").fetchall()
