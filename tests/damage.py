"""Damage files as a failing disk or an unfinished copy does."""

import os

import duckdb

_HEADER_BYTES = 3 * 4096
_BLOCK_BYTES = 256 * 1024


def cut_short(path, share=0.5):
    os.truncate(path, int(share * path.stat().st_size))


def _blocks_of_tables(connection, prefix):
    blocks = set()
    for (table,) in connection.execute("SELECT table_name FROM duckdb_tables()").fetchall():
        if table.startswith(prefix):
            query = f"SELECT unnest([block_id] || additional_block_ids) FROM pragma_storage_info('{table}')"
            blocks.update(block for (block,) in connection.execute(query).fetchall())
    return blocks - {-1, None}


def _overwrite(store, blocks):
    assert blocks
    with store.open("r+b") as file:
        for block in blocks:
            file.seek(_HEADER_BYTES + block * _BLOCK_BYTES + 100)
            file.write(b"damage")


def damage_table(store, prefix):
    """Overwrite a few bytes in each block of the tables whose names begin like this."""
    with duckdb.connect(store, read_only=True, config={"threads": 1}) as connection:
        blocks = _blocks_of_tables(connection, prefix)
    _overwrite(store, blocks)


def damage_an_index(store):
    """Add a table whose index takes several blocks of its own, and overwrite a few bytes in the last."""
    with duckdb.connect(store, config={"threads": 1}) as connection:
        connection.execute("CREATE TABLE keys (key INTEGER PRIMARY KEY); INSERT INTO keys FROM range(100000)")
        connection.execute("CHECKPOINT")
        catalogue = connection.execute("SELECT block_id FROM pragma_metadata_info()").fetchall()
        known = _blocks_of_tables(connection, "") | {block for (block,) in catalogue}
    n_blocks = (store.stat().st_size - _HEADER_BYTES) // _BLOCK_BYTES
    _overwrite(store, [max(set(range(n_blocks)) - known)])
