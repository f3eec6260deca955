"""Keeping and finding saved choices, selections, runs, studies and models."""

import json
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from engine.domain.provenance import NightState, Provenance
from engine.domain.stages import TASKS
from engine.store import rows
from engine.store.database import MAX_WORKSPACES, Database
from engine.store.results import (
    NightPrediction,
    SavedAnalysis,
    SavedChoice,
    SavedModel,
    SavedResult,
    SavedRun,
    SavedSelection,
    SavedStudy,
)
from engine.store.revision import RESULTS
from engine.store.rows import Connection
from engine.support.cache import Cache
from engine.support.errors import InputError

_RESULT_LISTS = Cache(MAX_WORKSPACES)
_RESULT_NIGHTS = Cache(128)  # an entry for each result, of about 500 bytes for each night

Kind = TypeVar("Kind", bound=SavedResult)

_TABLES: dict[type[SavedResult], str | None] = {
    SavedChoice: None,
    SavedSelection: "selections",
    SavedRun: "runs",
    SavedStudy: "studies",
    SavedModel: "models",
}


def _read_heads(connection: Connection) -> list[SavedResult]:
    """Newest first."""
    common = rows.select(connection, "FROM results ORDER BY number DESC")
    kinds = {kind.kind: kind for kind in _TABLES}
    details: dict[str, rows.Row] = {}
    for table in {_TABLES[kinds[row["kind"]]] for row in common} - {None}:
        query = f"SELECT COLUMNS(lambda name: name != 'content') FROM {table}"
        details |= {row["id"]: row for row in rows.select(connection, query)}
    return [
        kinds[row["kind"]].model_validate(
            row | details.get(row["id"], {}) | {"recipe": json.loads(row["recipe"])}
        )
        for row in common
    ]


def _delete(connection: Connection, ids: Sequence[str]) -> None:
    for table in ("results", *filter(None, _TABLES.values())):
        rows.delete(connection, table, "id", ids)
    rows.delete(connection, "result_nights", "result", ids)
    rows.delete(connection, "predictions", "run", ids)


def forget_nights(connection: Connection, recordings: Sequence[str]) -> None:
    """Removes their predictions, and marks whatever used them, whoever they belonged to at the time."""
    if not recordings:
        return
    connection.execute(
        """
        WITH by_person AS (
            SELECT result, count(*) AS nights, count(*) FILTER (list_contains($1, recording)) AS gone
            FROM result_nights WHERE used GROUP BY result, person
        )
        UPDATE results
        SET deleted_nights = deleted_nights + lost.nights, deleted_people = deleted_people + lost.people
        FROM (
            SELECT result, sum(gone) AS nights, count(*) FILTER (gone = nights) AS people
            FROM by_person WHERE gone > 0 GROUP BY result
        ) AS lost
        WHERE lost.result = results.id
        """,
        [list(recordings)],
    )
    rows.delete(connection, "result_nights", "recording", recordings)
    rows.delete(connection, "predictions", "recording", recordings)


def _write_predictions(
    connection: Connection, head: SavedResult, predictions: Sequence[NightPrediction]
) -> None:
    classes = TASKS[head.recipe.task].classes
    parts = [
        {
            "run": head.id,
            "recording": night.recording,
            "epoch": night.epochs,
            "scored": rows.named(night.scored, classes),
            "predicted": rows.named(night.predicted, classes),
        }
        | rows.probability_columns(night.probabilities, classes)
        for night in predictions
    ]
    rows.insert_columns(connection, "predictions", parts)


class SavedStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> list[SavedResult]:
        """Newest first."""
        return self._database.cached_query(
            _RESULT_LISTS, _read_heads, version=self._database.revision(RESULTS)
        )

    def of_kind(self, kind: type[Kind]) -> list[Kind]:
        """Newest first."""
        return [head for head in self.all() if isinstance(head, kind)]

    def is_store_unused(self) -> bool:
        """Whether nothing at all has ever been stored."""
        with self._database.read() as connection:
            return not connection.execute("SELECT 1 FROM activity LIMIT 1").fetchall()

    def find(self, kind: type[Kind], id_or_name: str) -> Kind:
        """The newest of that name, if it is not an id."""
        heads = self.of_kind(kind)
        for head in heads:
            if id_or_name in (head.id, head.name):
                return head
        known = ", ".join(dict.fromkeys(head.name for head in heads))
        remedy = f"Choose from {known}." if known else "Make one first."
        raise InputError(id_or_name, f"there is no such {kind.kind}", remedy)

    def check_name_is_free(self, kind: type[SavedResult], name: str) -> None:
        if not name.strip():
            raise InputError(kind.kind.capitalize(), "it has no name", "Give it one.")
        if any(head.name == name for head in self.of_kind(kind)):
            raise InputError(
                name, f"a {kind.kind} of that name exists, and is never overwritten", "Choose another name."
            )

    def add(
        self,
        head: Kind,
        provenance: Provenance | None = None,
        *,
        content: bytes | str | None = None,
        predictions: Sequence[NightPrediction] = (),
    ) -> Kind:
        """Save a result, and return it with its provenance. `content` is a model's file or a study's JSON."""
        if provenance and isinstance(head, SavedAnalysis):
            head = head.with_provenance(provenance)
        provenance = provenance or Provenance()
        with self._database.locked():
            if isinstance(head, SavedChoice | SavedModel):
                self.check_name_is_free(type(head), head.name)
            with self._database.write(scopes=[RESULTS]) as connection:
                row = head.model_dump(mode="json") | {"kind": head.kind}
                rows.insert(connection, "results", [row])
                if table := _TABLES[type(head)]:
                    rows.insert(connection, table, [row])
                if content is not None:
                    connection.execute(f"UPDATE {table} SET content = ? WHERE id = ?", [content, head.id])
                nights = [
                    state._asdict() | {"result": head.id, "used": state.recording in provenance.used}
                    for state in provenance.nights
                ]
                rows.insert(connection, "result_nights", nights)
                _write_predictions(connection, head, predictions)
                present = {name for (name,) in connection.execute("SELECT id FROM recordings").fetchall()}
                forget_nights(connection, sorted({state.recording for state in provenance.nights} - present))
                self._database.log(connection, f"saved a {head.kind}", head.name)
        return head

    def delete(self, head: SavedResult) -> None:
        is_own = head.author == self._database.actor.name
        with self._database.write("analyst" if is_own else "admin", scopes=[RESULTS]) as connection:
            _delete(connection, [head.id])
            self._database.log(connection, f"deleted a {head.kind}", head.name)

    def delete_synthetic(self) -> None:
        """Whoever made them, as they go with the demo."""
        with self._database.write(scopes=[RESULTS]) as connection:
            ids = connection.execute("SELECT id FROM results WHERE synthetic").fetchall()
            _delete(connection, [key for (key,) in ids])

    def _content(self, head: SavedResult) -> Any:
        with self._database.read() as connection:
            found = rows.select(
                connection, f"SELECT content FROM {_TABLES[type(head)]} WHERE id = ?", head.id
            )
        if not found:
            raise InputError(head.name, f"this {head.kind} has been deleted", "Choose another.")
        return found[0]["content"]

    def model_file(self, head: SavedModel) -> bytes:
        return bytes(self._content(head))

    def study_content(self, head: SavedStudy) -> dict[str, Any]:
        return dict(json.loads(self._content(head)))

    def nights_of(self, head: SavedResult) -> Provenance:
        """Return the nights of a result's provenance, less those that have been deleted since."""

        def load(connection: Connection) -> Provenance:
            found = rows.select(connection, "FROM result_nights WHERE result = ? ORDER BY recording", head.id)
            states = tuple(NightState(*(row[name] for name in NightState._fields)) for row in found)
            return Provenance(states, frozenset(row["recording"] for row in found if row["used"]))

        return self._database.cached_query(_RESULT_NIGHTS, load, key=head.id)

    def predictions(self, head: SavedRun) -> list[NightPrediction]:
        """By recording, each under the person whom the run took it to be."""
        classes = TASKS[head.recipe.task].classes
        class_of_label = np.array(
            [classes.index(name) if name in classes else -1 for name in (*rows.LABELS, "")]
        )
        columns = ", ".join(rows.probability_names(classes))
        with self._database.read() as connection:
            query = "SELECT recording, person FROM result_nights WHERE result = ?"
            people = dict(connection.execute(query, [head.id]).fetchall())
            query = (
                f"SELECT recording, epoch, {rows.code_of('scored')}, {columns} FROM predictions WHERE run = ?"
            )
            nights = rows.arrays_by_key(connection, query, head.id)
        return [
            NightPrediction(
                name, people[name], epochs, class_of_label[scored].astype(np.int8), np.column_stack(chances)
            )
            for name, (epochs, scored, *chances) in sorted(nights.items())
        ]
