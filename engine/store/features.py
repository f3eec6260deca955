"""Cached feature values. A block is one family's columns for one channel of one recording."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from engine.arrays import Array, runs
from engine.store.database import Connection, Database


@dataclass(frozen=True)
class Block:
    key: str
    family_table: str
    """Made from a family's name and version, never from a user's text; so are `names`."""
    names: tuple[str, ...]
    values: Array


def insert_blocks(connection: Connection, recording: str, blocks: Sequence[Block]) -> None:
    held = {
        key
        for (key,) in connection.execute("SELECT key FROM blocks WHERE recording = ?", [recording]).fetchall()
    }
    for block in blocks:
        if block.key in held:
            continue
        held.add(block.key)
        columns = ", ".join(f'"{name}" FLOAT' for name in block.names)
        connection.execute(
            f'CREATE TABLE IF NOT EXISTS "{block.family_table}" (block INTEGER, epoch INTEGER, {columns})'
        )
        number = connection.execute(
            "INSERT INTO blocks VALUES (nextval('block_numbers'), ?, ?, ?) RETURNING number",
            [block.key, recording, block.family_table],
        ).fetchall()[0][0]
        count = len(block.values)
        rows = {"block": np.full(count, number, np.int32), "epoch": np.arange(count, dtype=np.int32)}
        connection.register("incoming", pa.table(rows | dict(zip(block.names, block.values.T, strict=True))))
        connection.execute(f'INSERT INTO "{block.family_table}" BY NAME SELECT * FROM incoming')


def delete_blocks(connection: Connection, recording: str) -> None:
    tables = connection.execute(
        "SELECT DISTINCT family_table FROM blocks WHERE recording = ?", [recording]
    ).fetchall()
    for (table,) in tables:
        connection.execute(
            f'DELETE FROM "{table}" WHERE block IN (SELECT number FROM blocks WHERE recording = ?)',
            [recording],
        )
    connection.execute("DELETE FROM blocks WHERE recording = ?", [recording])


def _index(connection: Connection) -> dict[str, tuple[int, str]]:
    rows = connection.execute("SELECT key, number, family_table FROM blocks").fetchall()
    return {key: (number, table) for key, number, table in rows}


class FeatureStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def held(self) -> Mapping[str, tuple[int, str]]:
        """The blocks known to be stored; another process may since have added more."""
        return self._database.remembered("blocks", _index)

    def missing(self, keys: Sequence[str]) -> set[str]:
        held = self.held()
        if any(key not in held for key in keys):
            # Adding blocks leaves the revision alone, so that pages stay quick during an extraction.
            with self._database.read() as connection:
                assert isinstance(held, dict)
                held.update(_index(connection))
        return {key for key in keys if key not in held}

    def add(self, recording: str, blocks: Sequence[Block]) -> None:
        with self._database.write(revises=False) as connection:
            # The person may have been deleted while these were computed.
            if connection.execute("SELECT 1 FROM recordings WHERE id = ?", [recording]).fetchall():
                insert_blocks(connection, recording, blocks)

    def read(self, wanted: Mapping[str, tuple[str, ...]]) -> dict[str, Array]:
        """For each block's key, just the named columns."""
        self.missing(list(wanted))
        held = self.held()
        queries: dict[tuple[str, tuple[str, ...]], dict[int, str]] = defaultdict(dict)
        for key, names in wanted.items():
            number, table = held[key]
            queries[table, names][number] = key
        found = {}
        with self._database.read() as connection:
            for (table, names), keys in queries.items():
                columns = ", ".join(f'"{name}"' for name in names)
                rows = connection.sql(
                    f'SELECT block, epoch, {columns} FROM "{table}" '
                    "WHERE block BETWEEN ? AND ? AND block IN (SELECT unnest(?))",
                    params=[min(keys), max(keys), list(keys)],
                ).to_arrow_table()
                blocks, epochs, *values = (column.to_numpy() for column in rows.columns)
                order = np.lexsort((epochs, blocks))
                matrix = np.column_stack(values)
                for first, last in zip(*runs(blocks[order]), strict=True):
                    found[keys[blocks[order[first]]]] = matrix[order[first:last]]
        return found
