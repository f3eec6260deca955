"""Scorings and their sleep measures to and from their tables, within a caller's connection."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from engine.domain.stages import ORIGIN_NAMES, STAGE_NAMES
from engine.sleep.measures import sleep_report
from engine.store import rows
from engine.store.records import Recording, Scoring, ScoringHead, lights_of
from engine.store.rows import Connection
from engine.support.arrays import Array

_LABELS = f"scoring, epoch, {rows.code_of('stage')}, {rows.code_of('origin')}"


def read_scorings(connection: Connection, ids: list[str]) -> dict[str, Scoring]:
    """Return these scorings by id, without probabilities."""
    query = f"SELECT {_LABELS} FROM stages WHERE scoring IN (SELECT unnest(?))"
    labels, scorings = rows.arrays_by_key(connection, query, ids), {}
    for row in rows.select(connection, "FROM scorings WHERE id IN (SELECT unnest(?))", ids):
        _, stages, origins = labels[row["id"]]
        stages.flags.writeable = origins.flags.writeable = False  # every session shares them
        scorings[row["id"]] = Scoring(ScoringHead.model_validate(row), stages, origins)
    return scorings


def scoring_versions(connection: Connection) -> dict[str, int]:
    """Return for each scoring, oldest first, a hash of its row, which holds a digest of its labels."""
    query = f"SELECT id, {rows.MARK} FROM scorings AS marked ORDER BY created, name, id"
    return dict(connection.execute(query).fetchall())


def read_with_probabilities(connection: Connection, scoring_id: str) -> Scoring | None:
    found = rows.select(connection, "FROM scorings WHERE id = ?", scoring_id)
    if not found:
        return None
    head = ScoringHead.model_validate(found[0])
    columns = ", ".join([_LABELS, *rows.probability_names(head.classes)])
    query = f"SELECT {columns} FROM stages WHERE scoring = ?"
    _, stages, origins, *chances = rows.arrays_by_key(connection, query, scoring_id)[scoring_id]
    return Scoring(head, stages, origins, np.column_stack(chances) if chances else None)


def write_heads(connection: Connection, scorings: Sequence[Scoring]) -> None:
    rows.delete(connection, "scorings", "id", [scoring.head.id for scoring in scorings])
    rows.insert(connection, "scorings", [dict(s.head) | {"digest": s.digest} for s in scorings])


def _columns(scoring: Scoring, epochs: Array) -> dict[str, Any]:
    """These epochs' rows of the table `stages`."""
    columns = {
        "scoring": scoring.head.id,
        "epoch": epochs,
        "stage": rows.named(scoring.stages[epochs], STAGE_NAMES),
        "origin": rows.named(scoring.origins[epochs], ORIGIN_NAMES),
    }
    if scoring.probabilities is not None:
        columns |= rows.probability_columns(scoring.probabilities[epochs], scoring.head.classes)
    return columns


def update_epochs(connection: Connection, before: Scoring, after: Scoring) -> None:
    """In place, as deleted rows would pile up over a review of hundreds of corrections."""
    differs = (before.stages != after.stages) | (before.origins != after.origins)
    if before.probabilities is not None and after.probabilities is not None:
        differs |= (np.abs(before.probabilities - after.probabilities) > 0).any(axis=1)
    columns = _columns(after, np.flatnonzero(differs))
    del columns["scoring"]
    settings = ", ".join(f"{name} = incoming.{name}" for name in columns if name != "epoch")
    connection.register("incoming", pa.table(columns))
    connection.execute(
        f"UPDATE stages SET {settings} FROM incoming WHERE scoring = ? AND stages.epoch = incoming.epoch",
        [after.head.id],
    )
    connection.unregister("incoming")
    connection.execute("UPDATE scorings SET digest = ? WHERE id = ?", [after.digest, after.head.id])


def write_scorings(connection: Connection, scorings: Sequence[Scoring]) -> None:
    """Adds or replaces. One whose labels are as stored, and that has no probabilities, keeps its rows."""
    if not scorings:
        return
    query = "SELECT id, digest FROM scorings WHERE id IN (SELECT unnest(?))"
    held = dict(connection.execute(query, [[scoring.head.id for scoring in scorings]]).fetchall())
    changed = [s for s in scorings if held.get(s.head.id) != s.digest or s.probabilities is not None]
    rows.delete(connection, "stages", "scoring", [s.head.id for s in changed if s.head.id in held])
    parts = [_columns(scoring, np.arange(len(scoring.stages))) for scoring in changed]
    rows.insert_columns(connection, "stages", parts)
    write_heads(connection, scorings)


def write_measures(
    connection: Connection, recordings: Mapping[str, Recording], scorings: Sequence[Scoring]
) -> None:
    """Every write that changes labels or lights calls this, so the table is never behind."""
    rows.delete(connection, "measures", "scoring", [scoring.head.id for scoring in scorings])
    measures = []
    for scoring in scorings:
        head, recording = scoring.head, recordings[scoring.head.recording]
        lights = lights_of(recording, head)
        report = sleep_report(scoring.stages, recording.grid.seconds, *lights, scoring.measured_as)
        measures += [{"scoring": head.id, "measure": key, "value": value} for key, value in report.items()]
    rows.insert(connection, "measures", measures)


def delete_scorings(connection: Connection, ids: Iterable[str]) -> None:
    listed = list(ids)
    for table in ("stages", "corrections", "measures"):
        rows.delete(connection, table, "scoring", listed)
    rows.delete(connection, "scorings", "id", listed)
