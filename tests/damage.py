"""Damage files as a failing disk or an unfinished copy does."""

import os

import duckdb

_HEADER_BYTES = 3 * 4096
_BLOCK_BYTES = 256 * 1024


def cut_short(path, share=0.5):
    os.truncate(path, int(share * path.stat().st_size))


def damage_table(store, prefix):
    """Overwrite a few bytes in each block of the tables whose names begin like this."""
    blocks = set()
    with duckdb.connect(store, read_only=True, config={"threads": 1}) as connection:
        for (table,) in connection.execute("SELECT table_name FROM duckdb_tables()").fetchall():
            if table.startswith(prefix):
                query = f"SELECT block_id FROM pragma_storage_info('{table}') WHERE block_id >= 0"
                blocks.update(block for (block,) in connection.execute(query).fetchall())
    assert blocks
    with store.open("r+b") as file:
        for block in blocks:
            file.seek(_HEADER_BYTES + block * _BLOCK_BYTES + 100)
            file.write(b"damage")
