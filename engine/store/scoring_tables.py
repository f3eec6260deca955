"""Read and write the tables of scorings and their sleep measures, within a caller's connection."""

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
    labels = rows.arrays_by_key(connection, query, ids)
    scorings = {}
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
    _, stages, origins, *by_class = rows.arrays_by_key(connection, query, scoring_id)[scoring_id]
    if not by_class:
        return Scoring(head, stages, origins)
    return Scoring(head, stages, origins, np.column_stack(by_class))


def write_heads(connection: Connection, scorings: Sequence[Scoring]) -> None:
    rows.delete(connection, "scorings", "id", [scoring.head.id for scoring in scorings])
    heads = [dict(scoring.head) | {"digest": scoring.digest} for scoring in scorings]
    rows.insert(connection, "scorings", heads)


def _stage_columns(scoring: Scoring, epochs: Array) -> dict[str, Any]:
    """Return these epochs' rows of the table `stages`, as columns."""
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
    """Update the changed epochs in place, as deleted rows would pile up over hundreds of corrections."""
    differs = (before.stages != after.stages) | (before.origins != after.origins)
    if before.probabilities is not None and after.probabilities is not None:
        differs |= (np.abs(before.probabilities - after.probabilities) > 0).any(axis=1)
    columns = _stage_columns(after, np.flatnonzero(differs))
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
    """Add or replace scorings. One with unchanged labels and no probabilities keeps its rows."""
    if not scorings:
        return
    query = "SELECT id, digest FROM scorings WHERE id IN (SELECT unnest(?))"
    stored_digests = dict(connection.execute(query, [[scoring.head.id for scoring in scorings]]).fetchall())
    replaced_ids = []
    parts = []
    for scoring in scorings:
        if stored_digests.get(scoring.head.id) == scoring.digest and scoring.probabilities is None:
            continue
        if scoring.head.id in stored_digests:
            replaced_ids.append(scoring.head.id)
        parts.append(_stage_columns(scoring, np.arange(len(scoring.stages))))
    rows.delete(connection, "stages", "scoring", replaced_ids)
    rows.insert_columns(connection, "stages", parts)
    write_heads(connection, scorings)


def write_measures(
    connection: Connection, recordings: Mapping[str, Recording], scorings: Sequence[Scoring]
) -> None:
    """Recompute these scorings' sleep measures. Every write that changes labels or lights must call this."""
    rows.delete(connection, "measures", "scoring", [scoring.head.id for scoring in scorings])
    measures = []
    for scoring in scorings:
        head = scoring.head
        recording = recordings[head.recording]
        lights = lights_of(recording, head)
        report = sleep_report(scoring.stages, recording.grid.seconds, *lights, scoring.measured_as)
        measures += [{"scoring": head.id, "measure": key, "value": value} for key, value in report.items()]
    rows.insert(connection, "measures", measures)


def delete_scorings(connection: Connection, ids: Iterable[str]) -> None:
    id_list = list(ids)
    for table in ("stages", "corrections", "measures"):
        rows.delete(connection, table, "scoring", id_list)
    rows.delete(connection, "scorings", "id", id_list)
