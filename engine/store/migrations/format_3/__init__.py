"""Convert format 2 to format 3, with one script or module for each group of tables."""

from pathlib import Path

from engine.store.rows import Connection


def convert(connection: Connection, folder: Path) -> None:
    for script in sorted(Path(__file__).parent.glob("*.sql")):
        connection.execute(script.read_text(encoding="utf-8"))
