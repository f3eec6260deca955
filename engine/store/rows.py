"""Move rows in and out of tables. Values always travel as parameters, never as SQL."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
from pydantic_core import to_json

from engine.domain.notices import Notice
from engine.support.arrays import Array, run_bounds

Connection = duckdb.DuckDBPyConnection
Row = dict[str, Any]

LABELS = ("W", "N1", "N2", "N3", "REM", "NREM", "Sleep")
"""These are the values of the type `stage_label`, in which a stage's index is its code."""
MARK = "hash(to_json(marked))"
"""This SQL gives a number that changes with any value in a row of the table that is called `marked`."""


def quoted(name: str) -> str:
    """Return any text as the name of a column or table."""
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    """Return any text as an SQL string, for views and paths, which take no parameters."""
    return "'" + text.replace("'", "''") + "'"


def select(connection: Connection, query: str, *parameters: object) -> list[Row]:
    """Run a query, and return its rows as dicts."""
    cursor = connection.execute(query, parameters)
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]


def grouped(rows: Iterable[Row], by: str) -> dict[str, list[Row]]:
    """Group rows by a column, which is removed from them."""
    groups: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        groups[row.pop(by)].append(row)
    return groups


def _with_codes(value: Any) -> Any:
    """Return a column's value with any notices in the form that keeps their codes."""
    if isinstance(value, Notice):
        return value.to_stored()
    if isinstance(value, list | tuple):
        return [_with_codes(entry) for entry in value]
    return value


def insert(connection: Connection, table: str, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert rows that all have the same keys. Keys that are not the table's columns are ignored."""
    if not rows:
        return
    types = {name: kind for name, kind, *_ in connection.execute(f"DESCRIBE {table}").fetchall()}
    names = [name for name in rows[0] if name in types]
    fields = ", ".join(f"{quoted(name)} {types[name]}" for name in names)
    # As one JSON parameter, which is far quicker than a statement for each row and handles nested values.
    content = to_json([{name: _with_codes(row[name]) for name in names} for row in rows], inf_nan_mode="null")
    connection.execute(
        f"INSERT INTO {table} BY NAME SELECT row.* FROM (SELECT unnest(?::JSON::STRUCT({fields})[]) AS row)",
        [content.decode()],
    )


def delete(connection: Connection, table: str, column: str, values: Iterable[str]) -> None:
    """Delete the rows that have any of these values in a column."""
    if value_list := list(values):
        connection.execute(f"DELETE FROM {table} WHERE {column} IN (SELECT unnest(?))", [value_list])


def insert_columns(connection: Connection, table: str, parts: Sequence[Mapping[str, Any]]) -> None:
    """Insert into a table of epochs. Each part has arrays of one length, and texts to repeat as often."""
    tables = []
    for part in parts:
        columns = dict(part)
        for name, values in part.items():
            if isinstance(values, str):
                columns[name] = pa.repeat(values, len(part["epoch"]))
        tables.append(pa.table(columns))
    if tables:
        connection.register("incoming", pa.concat_tables(tables, promote_options="default"))
        connection.execute(f"INSERT INTO {table} BY NAME SELECT * FROM incoming")
        connection.unregister("incoming")


def named(codes: Array, names: Sequence[str]) -> pa.Array:
    """Return (epochs,) codes as their names, with NULL for -1."""
    return pa.array(names).take(pa.array(codes, mask=codes < 0))


def code_of(column: str) -> str:
    """Return SQL for an enum column's code, with -1 for NULL."""
    return f"coalesce(enum_code({column})::TINYINT, -1)::TINYINT"


def probability_names(classes: Sequence[str]) -> list[str]:
    return [f"p_{name.lower()}" for name in classes]


def probability_columns(probabilities: Array, classes: Sequence[str]) -> dict[str, pa.Array]:
    """Return (epochs, classes) as a column for each class, with NULL for NaN."""
    columns = (pa.array(values, from_pandas=True) for values in probabilities.astype(np.float32).T)
    return dict(zip(probability_names(classes), columns, strict=True))


def arrays_by_key(connection: Connection, query: str, *parameters: object) -> dict[str, list[Array]]:
    """Run a query of (key, epoch, ...), and return each key's columns from `epoch` on, sorted by epoch."""
    table = connection.sql(query, params=list(parameters)).to_arrow_table()
    if not table.num_rows:
        return {}
    keys = table.column(0).combine_chunks().dictionary_encode()
    numbers = keys.indices.to_numpy()
    columns = [column.to_numpy() for column in table.columns[1:]]
    order = np.lexsort((columns[0], numbers))
    arrays = {}
    for first, last in zip(*run_bounds(numbers[order]), strict=True):
        key = keys.dictionary[numbers[order[first]]].as_py()
        arrays[key] = [column[order[first:last]] for column in columns]
    return arrays
