"""One step a format. Each gets the open transaction and the workspace's folder, and never changes."""

from collections.abc import Callable
from pathlib import Path

from engine.store.rows import Connection

Migration = Callable[[Connection, Path], None]


def _run_script(connection: Connection, name: str) -> None:
    connection.execute(Path(__file__).with_name(name).read_text(encoding="utf-8"))


def _to_format_1(connection: Connection, folder: Path) -> None:
    _run_script(connection, "001_first_format.sql")


def _to_format_2(connection: Connection, folder: Path) -> None:
    from engine.store.migrations.format_2 import convert

    _run_script(connection, "002_typed_tables.sql")
    convert(connection, folder)


def _to_format_3(connection: Connection, folder: Path) -> None:
    from engine.store.migrations.format_3 import convert

    convert(connection, folder)


MIGRATIONS: list[Migration] = [_to_format_1, _to_format_2, _to_format_3]
