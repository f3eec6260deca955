"""Export the public views as files. They are read from a copy of the store, so that a server can go on."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from engine.domain.attributes import STANDARD_ATTRIBUTES
from engine.sleep.definitions import MEASURES
from engine.store import views
from engine.store.database import Database
from engine.store.rows import Connection, literal, quoted
from engine.support.files import atomic_replacement, escape_formula

TABLES = ("people", "nights", "measures", "epochs", "features")
_FORMULA = r"^\s*[=+@-]"


def _people(connection: Connection, nights: str) -> str:
    """Return the query for the people of the `nights`, with a column for each attribute."""
    columns = [
        "id AS person",
        f"(SELECT count(*) FROM ({nights}) AS own WHERE own.person = people.id) AS n_nights",
    ]
    query = "SELECT name FROM person_attributes WHERE coalesce(number::VARCHAR, text, original) IS NOT NULL"
    of_people = {name for (name,) in connection.execute(query).fetchall()}
    for name, (column, value) in views.attribute_columns(connection).items():
        if name in of_people or name in STANDARD_ATTRIBUTES:
            lookup = (
                f"SELECT {value} FROM person_attributes WHERE person = people.id AND name = {literal(name)}"
            )
            columns.append(f"({lookup}) AS {column}")
    return (
        f"SELECT {', '.join(columns)} FROM people "
        f"WHERE people.id IN (SELECT person FROM ({nights})) ORDER BY people.id"
    )


def _measures(nights: str, partly_scored: Iterable[str]) -> str:
    """Return the query for the measures of each reference, with its share of people's labels."""
    columns = ", ".join(f"max(value) FILTER (measure = '{key}') AS {key}" for key in MEASURES)
    partial_ids = ", ".join(map(literal, partly_scored))
    return f"""
        SELECT night.id AS recording, night.person, scorings.name AS scoring,
            any_value(share) AS person_share, {columns},
            list_contains([{partial_ids}]::VARCHAR[], night.id) AS partly_scored
        FROM recordings AS night
        JOIN scorings ON scorings.id = night.reference
        JOIN measures ON measures.scoring = night.reference
        LEFT JOIN (
            SELECT scoring, avg((origin != 'model')::INTEGER) AS share
            FROM stages WHERE stage IS NOT NULL GROUP BY scoring
        ) AS made ON made.scoring = night.reference
        WHERE night.id IN (SELECT recording FROM ({nights}))
        GROUP BY night.id, night.person, scorings.name ORDER BY night.id
    """


def _escape_formulas(connection: Connection, query: str) -> str:
    """Return a query in which text that starts like a formula has an apostrophe, for spreadsheets' sake."""
    columns = []
    for name, kind, *_ in connection.execute(f"DESCRIBE {query}").fetchall():
        value = quoted(name)
        if kind == "VARCHAR":
            is_formula = f"regexp_matches({value}, {literal(_FORMULA)})"
            value = f"CASE WHEN {is_formula} THEN '''' || {value} ELSE {value} END"
        columns.append(f"{value} AS {quoted(escape_formula(name))}")
    return f"SELECT {', '.join(columns)} FROM ({query})"


def write_tables(
    database: Database, targets: Iterable[Path], *, synthetic: bool, partly_scored: Iterable[str]
) -> Iterator[int]:
    """Write the table and the format that each target's name says, and yield its number of rows.

    `partly_scored` are the ids of the nights whose reference covers only a part of them.
    """
    with database.snapshot() as connection:
        nights = f"FROM nights WHERE synthetic = {synthetic}"
        of_these = f"WHERE recording IN (SELECT recording FROM ({nights}))"
        queries = {
            "people": _people(connection, nights),
            "nights": f"{nights} ORDER BY recording",
            "measures": _measures(nights, partly_scored),
            "epochs": f"FROM epochs {of_these} ORDER BY recording, epoch",
            "features": f"FROM features {of_these}",
        }
        for target in targets:
            query = queries[target.stem]
            options = "FORMAT parquet, COMPRESSION zstd"
            if target.suffix == ".csv":
                query = _escape_formulas(connection, query)
                options = "FORMAT csv, HEADER"
            with atomic_replacement(target) as temporary:
                statement = f"COPY ({query}) TO {literal(str(temporary))} ({options})"
                [(n_rows,)] = connection.execute(statement).fetchall()
            yield int(n_rows)
