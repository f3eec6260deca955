"""Cache feature values. A block is one family's columns for one channel of one recording."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from engine.store import views
from engine.store.database import MAX_WORKSPACES, Database
from engine.store.records import Recording
from engine.store.rows import Connection, insert, insert_columns, quoted
from engine.support.arrays import Array, run_bounds
from engine.support.cache import Cache
from engine.support.errors import InputError

_BLOCK_INDEXES = Cache(MAX_WORKSPACES)
_EMPTY_BLOCKS = Cache(32)  # an entry for each set of blocks that was asked about


@dataclass(frozen=True)
class BlockHead:
    """Hold what a block's values depend on, besides the night's content and grid.

    `key` is the hash of it all.
    """

    key: str
    family_table: str
    """It is made from a family's name and version, never from a user's text."""
    family: str
    family_version: int
    derivation: str
    partner_derivation: str | None
    preprocessing: dict[str, object]
    preprocessing_version: int
    is_default: bool


@dataclass(frozen=True)
class Block:
    head: BlockHead
    names: tuple[str, ...]
    values: Array
    """These are the values, (epochs, names)."""


def insert_blocks(connection: Connection, recording: Recording, blocks: Sequence[Block]) -> None:
    """Store a night's blocks, skipping those that the store already holds."""
    if not blocks:
        return
    fresh = {block.head.key: block for block in blocks}
    stored = connection.execute("SELECT key FROM blocks WHERE key IN (SELECT unnest(?))", [list(fresh)])
    for (key,) in stored.fetchall():
        del fresh[key]
    numbers = connection.execute("SELECT nextval('block_numbers') FROM range(?)", [len(fresh)]).fetchall()
    grid = recording.grid
    of_recording = {
        "recording": recording.id,
        "content_hash": recording.content_hash,
        "first_epoch_s": grid.offset,
        "epoch_seconds": grid.seconds,
        "n_epochs": grid.count,
    }
    heads = []
    parts: dict[tuple[str, tuple[str, ...]], list[dict[str, Array]]] = defaultdict(list)
    for (number,), block in zip(numbers, fresh.values(), strict=True):
        heads.append(of_recording | asdict(block.head) | {"number": number})
        keys = {
            "block": np.full(grid.count, number, np.int32),
            "epoch": np.arange(grid.count, dtype=np.int32),
        }
        values = dict(zip(block.names, block.values.T, strict=True))
        parts[block.head.family_table, block.names].append(keys | values)
    tables_before = views.family_tables(connection)
    for (table, names), columns in parts.items():
        types = ", ".join(f'"{name}" FLOAT' for name in names)
        connection.execute(f'CREATE TABLE IF NOT EXISTS "{table}" (block INTEGER, epoch INTEGER, {types})')
        insert_columns(connection, f'"{table}"', columns)
    insert(connection, "blocks", heads)
    if any(table not in tables_before for table, _ in parts):
        views.define_features(connection)


def delete_outdated_blocks(connection: Connection, recordings: Sequence[str]) -> None:
    """Delete those of these nights' blocks that do not match their content, grid and channels."""
    outdated = connection.execute(
        """
        SELECT family_table, list(number) FROM blocks AS block
        WHERE recording IN (SELECT unnest(?)) AND NOT EXISTS (
            FROM recordings AS night
            JOIN channels AS own ON own.recording = night.id
            JOIN channels AS partner ON partner.recording = night.id
            WHERE night.id = block.recording AND night.content_hash = block.content_hash
                AND night.first_epoch_s = block.first_epoch_s AND night.epoch_seconds = block.epoch_seconds
                AND night.n_epochs = block.n_epochs AND own.derivation = block.derivation
                AND partner.derivation = coalesce(block.partner_derivation, block.derivation)
        )
        GROUP BY family_table
        """,
        [list(recordings)],
    ).fetchall()
    for table, numbers in outdated:
        connection.execute(f'DELETE FROM "{table}" WHERE block IN (SELECT unnest(?))', [numbers])
        connection.execute("DELETE FROM blocks WHERE number IN (SELECT unnest(?))", [numbers])


def _index(connection: Connection) -> dict[str, tuple[int, str]]:
    """Return each block's number and table, by its key."""
    rows = connection.execute("SELECT key, number, family_table FROM blocks").fetchall()
    return {key: (number, table) for key, number, table in rows}


class FeatureStore:
    """Read and write the cached feature blocks of a workspace."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def stored_blocks(self) -> Mapping[str, tuple[int, str]]:
        """Return each known block's number and table by key. Another process may have added more."""
        return self._database.cached_query(_BLOCK_INDEXES, _index)

    def missing(self, keys: Sequence[str]) -> set[str]:
        """Return the keys that the store has no block for."""
        stored = self.stored_blocks()
        if any(key not in stored for key in keys):
            # Adding blocks leaves the revision alone, so that pages stay quick during an extraction.
            with self._database.read() as connection:
                assert isinstance(stored, dict)
                stored.update(_index(connection))
        return {key for key in keys if key not in stored}

    def without_values(self, keys: Sequence[str], column: str) -> set[str]:
        """Return those of these blocks, all of one table, that are stored with only NaN in a column."""
        stored = self.stored_blocks()
        locations = {key: stored[key] for key in keys if key in stored}
        if not locations:
            return set()
        numbers = tuple(number for number, _ in locations.values())
        (table,) = {table for _, table in locations.values()}

        def load(connection: Connection) -> set[int]:
            query = (
                f"SELECT block FROM {quoted(table)} WHERE block IN (SELECT unnest(?)) "
                f"GROUP BY block HAVING bool_and(isnan({quoted(column)}))"
            )
            return {number for (number,) in connection.execute(query, [list(numbers)]).fetchall()}

        empty = self._database.cached_query(_EMPTY_BLOCKS, load, key=(column, numbers))
        return {key for key, (number, _) in locations.items() if number in empty}

    def add(self, recording: Recording, blocks: Sequence[Block]) -> None:
        with self._database.write(revises=False) as connection:
            # The person may have been deleted while these were computed.
            if connection.execute("SELECT 1 FROM recordings WHERE id = ?", [recording.id]).fetchall():
                insert_blocks(connection, recording, blocks)

    def read(self, wanted: Mapping[str, tuple[str, ...]]) -> dict[str, Array]:
        """Return for each block's key the named columns, (epochs, names)."""
        self.missing(list(wanted))
        stored = self.stored_blocks()
        queries: dict[tuple[str, tuple[str, ...]], dict[int, str]] = defaultdict(dict)
        for key, names in wanted.items():
            if key not in stored:
                raise InputError("The cohort", "a night was changed or deleted just now", "Try again.")
            number, table = stored[key]
            queries[table, names][number] = key
        values_by_key = {}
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
                for first, last in zip(*run_bounds(blocks[order]), strict=True):
                    number = blocks[order[first]]
                    values_by_key[keys[number]] = matrix[order[first:last]]
        return values_by_key
