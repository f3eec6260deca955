"""Free the features that were computed with other preprocessing than the default, once nothing needs them.

Features with the default preprocessing always stay, as the pages, the SQL views and exports read them.
"""

import json
from collections.abc import Sequence
from typing import Any

from engine.domain.feature_settings import Preprocessing
from engine.store.rows import Connection

_Settings = dict[str, Any]
"""This is a `Preprocessing` as JSON. A block has only the keys on which its family depends."""


def _as_settings(preprocessing: Sequence[Preprocessing]) -> list[_Settings]:
    return [each.model_dump(mode="json") for each in preprocessing]


def preprocessing_by_result(connection: Connection) -> dict[str, list[Preprocessing]]:
    """Return each saved result's preprocessing. A study may have tried several."""
    query = """
        SELECT id, recipe -> 'preprocessing', content -> 'preprocessing'
        FROM results LEFT JOIN studies USING (id)
    """
    by_result = {}
    for result, own, tried in connection.execute(query).fetchall():
        stored = [json.loads(own or "{}"), *json.loads(tried or "[]")]
        by_result[result] = list(map(Preprocessing.model_validate, stored))
    return by_result


def _serves_any(block: _Settings | None, candidates: list[_Settings]) -> bool:
    """Return whether a block suits any of these. One of store format 1 may not know its settings."""
    return block is not None and any(block.items() <= settings.items() for settings in candidates)


def unused_blocks(
    connection: Connection, needed: Sequence[Preprocessing], among: Sequence[Preprocessing] | None
) -> list[int]:
    """Return the numbers of the blocks that suit none of `needed` and, if given, one of `among`."""
    needed_settings = _as_settings(needed)
    among_settings = _as_settings(among or ())
    # The starter's probabilities are stored as blocks too, without a version of the preprocessing.
    query = """
        SELECT preprocessing, list(number) FROM blocks
        WHERE NOT is_default AND preprocessing_version > 0 GROUP BY preprocessing
    """
    unused = []
    for stored, numbers in connection.execute(query).fetchall():
        block = json.loads(stored or "null")
        is_candidate = among is None or _serves_any(block, among_settings)
        if is_candidate and not _serves_any(block, needed_settings):
            unused += numbers
    return unused


def delete_blocks(connection: Connection, numbers: list[int]) -> None:
    query = "SELECT family_table, list(number) FROM blocks WHERE number IN (SELECT unnest(?)) GROUP BY 1"
    for table, of_table in connection.execute(query, [numbers]).fetchall():
        connection.execute(f'DELETE FROM "{table}" WHERE block IN (SELECT unnest(?))', [of_table])
    connection.execute("DELETE FROM blocks WHERE number IN (SELECT unnest(?))", [numbers])
