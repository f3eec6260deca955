"""Aggregate figures for whole cohorts in SQL."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa

from engine.domain.stages import STAGE_NAMES
from engine.sleep.definitions import MEASURES
from engine.store.database import MAX_WORKSPACES, Database
from engine.store.rows import Connection, code_of, quoted
from engine.support.arrays import Array
from engine.support.cache import Cache

_FLAGGED_SHARES = Cache(MAX_WORKSPACES)

if TYPE_CHECKING:  # DuckDB loads pandas when it is first asked for a frame, which most commands never do
    import pandas as pd


class BlockSpan(NamedTuple):
    """Hold one night's block of features, and which of its epochs count."""

    block: int
    recording: str
    scoring: str
    first: int
    stop: int
    skips_flagged: bool


def _measures(connection: Connection) -> "pd.DataFrame":
    columns = ", ".join(f"max(value) FILTER (measure = '{key}') AS {key}" for key in MEASURES)
    query = f"SELECT id, {columns} FROM recordings JOIN measures ON scoring = reference GROUP BY id"
    return connection.sql(query).df().set_index("id").astype(float)


def _flagged_shares(connection: Connection) -> "pd.DataFrame":
    return connection.sql(
        "SELECT recording, channel, bit_or(flags) AS flags, count(*) / any_value(n_epochs) AS share "
        "FROM flags JOIN recordings ON id = recording WHERE NOT list_contains(excluded_channels, channel) "
        "GROUP BY recording, channel"
    ).df()


class Summaries:
    def __init__(self, database: Database) -> None:
        self._database = database

    def measures(self) -> "pd.DataFrame":
        """Return the sleep measures of each night's reference, by recording id."""
        with self._database.read() as connection:
            return _measures(connection)

    def flagged_shares(self) -> "pd.DataFrame":
        """Return a row for each flagged channel: `recording`, `channel`, `flags` and `share` of epochs."""
        return self._database.cached_query(_FLAGGED_SHARES, _flagged_shares)

    def stage_means(
        self,
        table: str,
        names: Sequence[str],
        channels: Sequence[str],
        spans: Sequence[BlockSpan],
        min_values: int,
    ) -> Array:
        """Return the means, (spans, stages, names), over the epochs that people scored.

        A mean of fewer than `min_values` values is NaN.
        """
        means = ", ".join(
            f"CASE WHEN count_if(isfinite({name})) >= $min THEN avg({name}) FILTER (isfinite({name})) END"
            for name in (f"own.{quoted(name)}" for name in names)
        )
        query = f"""
            SELECT place, {code_of("stages.stage")} AS code, {means}
            FROM {quoted(table)} AS own
            JOIN wanted ON wanted.block = own.block
            JOIN stages ON stages.scoring = wanted.scoring AND stages.epoch = own.epoch
            ANTI JOIN flags ON wanted.skips_flagged AND flags.recording = wanted.recording
                AND flags.epoch = own.epoch AND list_contains($channels, flags.channel)
            WHERE stages.origin != 'model' AND stages.stage IS NOT NULL
                AND own.epoch >= wanted.first AND own.epoch < wanted.stop
            GROUP BY place, code
        """
        rows = pa.Table.from_pylist([span._asdict() | {"place": index} for index, span in enumerate(spans)])
        with self._database.read() as connection:
            connection.register("wanted", rows)
            found = connection.sql(
                query, params={"min": min_values, "channels": list(channels)}
            ).to_arrow_table()
            connection.unregister("wanted")
        places, codes, *values = (column.to_numpy() for column in found.columns)
        result = np.full((len(spans), len(STAGE_NAMES), len(names)), np.nan)
        result[places, codes] = np.column_stack(values)
        return result
