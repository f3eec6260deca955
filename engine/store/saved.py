"""Save and find choices, selections, runs, studies and models."""

import json
from collections.abc import Collection, Sequence
from typing import Any, TypeVar

import numpy as np

from engine.domain.feature_settings import Preprocessing
from engine.domain.provenance import NightState, Provenance
from engine.domain.stages import TASKS
from engine.store import redaction, rows, trial_features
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
from engine.store.set_aside import write_final_test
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


def _read_results(connection: Connection) -> list[SavedResult]:
    """Return every saved result, newest first, without its content."""
    common = rows.select(
        connection,
        "SELECT results.*, coalesce(earlier_tests, 0) AS earlier_tests, "
        "coalesce(earlier_uses, 0) AS earlier_uses "
        "FROM results LEFT JOIN final_tests USING (id) ORDER BY results.number DESC",
    )
    kinds = {kind.kind: kind for kind in _TABLES}
    details: dict[str, rows.Row] = {}
    for table in {_TABLES[kinds[row["kind"]]] for row in common} - {None}:
        query = f"SELECT COLUMNS(lambda name: name != 'content') FROM {table}"
        details |= {row["id"]: row for row in rows.select(connection, query)}
    results = []
    for row in common:
        fields = row | details.get(row["id"], {}) | {"recipe": json.loads(row["recipe"])}
        results.append(kinds[row["kind"]].model_validate(fields))
    return results


def _delete(connection: Connection, ids: Sequence[str]) -> None:
    for table in ("results", *filter(None, _TABLES.values())):
        rows.delete(connection, table, "id", ids)
    rows.delete(connection, "result_nights", "result", ids)
    rows.delete(connection, "predictions", "run", ids)


def forget_nights(connection: Connection, recordings: Sequence[str]) -> None:
    """Delete these nights' predictions, and count them as deleted in every result that used them."""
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
    connection: Connection, result: SavedResult, predictions: Sequence[NightPrediction]
) -> None:
    classes = TASKS[result.recipe.task].classes
    parts = []
    for prediction in predictions:
        columns = {
            "run": result.id,
            "recording": prediction.recording,
            "epoch": prediction.epochs,
            "scored": rows.named(prediction.scored, classes),
            "predicted": rows.named(prediction.predicted, classes),
        }
        parts.append(columns | rows.probability_columns(prediction.probabilities, classes))
    rows.insert_columns(connection, "predictions", parts)


class SavedStore:
    """Read and write the saved results of a workspace."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> list[SavedResult]:
        """Return every saved result, newest first."""
        return self._database.cached_query(
            _RESULT_LISTS, _read_results, version=self._database.revision(RESULTS)
        )

    def of_kind(self, kind: type[Kind]) -> list[Kind]:
        """Return the results of one kind, newest first."""
        return [result for result in self.all() if isinstance(result, kind)]

    def is_store_unused(self) -> bool:
        """Return whether nothing at all has ever been stored."""
        with self._database.read() as connection:
            return not connection.execute("SELECT 1 FROM activity LIMIT 1").fetchall()

    def find(self, kind: type[Kind], id_or_name: str) -> Kind:
        """Return the result with this id, or the newest of this name. Raise an InputError without one."""
        results = self.of_kind(kind)
        for result in results:
            if id_or_name in (result.id, result.name):
                return result
        known = ", ".join(dict.fromkeys(result.name for result in results))
        remedy = "Make one first."
        if known:
            remedy = f"Choose from {known}."
        raise InputError(id_or_name, f"there is no such {kind.kind}", remedy)

    def check_name_is_free(self, kind: type[SavedResult], name: str) -> None:
        if not name.strip():
            raise InputError(kind.kind.capitalize(), "it has no name", "Give it one.")
        if any(result.name == name for result in self.of_kind(kind)):
            raise InputError(
                name, f"a {kind.kind} of that name exists, and is never overwritten", "Choose another name."
            )

    def add(
        self,
        result: Kind,
        provenance: Provenance | None = None,
        *,
        content: bytes | str | None = None,
        predictions: Sequence[NightPrediction] = (),
        tested: Collection[str] = (),
    ) -> Kind:
        """Save a result, and return it with its provenance.

        `content` is a model's file or a study's JSON. `tested` are the nights on which it is a final test.
        """
        if provenance and isinstance(result, SavedAnalysis):
            result = result.with_provenance(provenance)
        provenance = provenance or Provenance()
        with self._database.locked():
            if isinstance(result, SavedChoice | SavedModel):
                self.check_name_is_free(type(result), result.name)
            with self._database.write(scopes=[RESULTS]) as connection:
                row = result.model_dump(mode="json") | {"kind": result.kind}
                rows.insert(connection, "results", [row])
                if table := _TABLES[type(result)]:
                    rows.insert(connection, table, [row])
                if content is not None:
                    connection.execute(f"UPDATE {table} SET content = ? WHERE id = ?", [content, result.id])
                nights = [
                    state._asdict() | {"result": result.id, "used": state.recording in provenance.used}
                    for state in provenance.nights
                ]
                rows.insert(connection, "result_nights", nights)
                _write_predictions(connection, result, predictions)
                if tested:
                    write_final_test(connection, result, tested)
                present = {name for (name,) in connection.execute("SELECT id FROM recordings").fetchall()}
                if deleted_meanwhile := {state.recording for state in provenance.nights} - present:
                    forget_nights(connection, sorted(deleted_meanwhile))
                    redaction.redact_results(connection, [result.id], set())
                self._database.log(connection, f"saved a {result.kind}", result.name)
        return result

    def delete(self, result: SavedResult, *, in_use: Sequence[Preprocessing] | None = ()) -> None:
        """Delete a result, and the features that only it needed. Only an admin may delete someone else's.

        The features of any preprocessing that is `in_use` stay, and with None all do.
        """
        is_own = result.author == self._database.actor.name
        with self._database.write("analyst" if is_own else "admin", scopes=[RESULTS]) as connection:
            own = trial_features.preprocessing_by_result(connection).get(result.id)
            if own is None:
                raise InputError(result.name, f"this {result.kind} is already deleted", "Choose another.")
            _delete(connection, [result.id])
            self._free_features(connection, in_use, among=own)
            self._database.log(connection, f"deleted a {result.kind}", result.name)

    def free_unused_features(self, *, in_use: Sequence[Preprocessing] | None = ()) -> int:
        """Delete the features that no result needs, as `delete` does, and return the number of blocks."""
        with self._database.write("admin", revises=False) as connection:
            return self._free_features(connection, in_use, among=None)

    def _free_features(
        self,
        connection: Connection,
        in_use: Sequence[Preprocessing] | None,
        among: Sequence[Preprocessing] | None,
    ) -> int:
        if in_use is None:
            return 0
        needed = list(in_use)
        for preprocessing in trial_features.preprocessing_by_result(connection).values():
            needed += preprocessing
        unused = trial_features.unused_blocks(connection, needed, among)
        if unused:
            self._database.renew_revision()  # Every process has a list of the blocks.
            trial_features.delete_blocks(connection, unused)
        return len(unused)

    def delete_synthetic(self) -> None:
        """Delete all results on the demo, whoever made them."""
        with self._database.write(scopes=[RESULTS]) as connection:
            ids = connection.execute("SELECT id FROM results WHERE synthetic").fetchall()
            _delete(connection, [key for (key,) in ids])

    def _content(self, result: SavedResult) -> Any:
        with self._database.read() as connection:
            found = rows.select(
                connection, f"SELECT content FROM {_TABLES[type(result)]} WHERE id = ?", result.id
            )
        if not found:
            raise InputError(result.name, f"this {result.kind} has been deleted", "Choose another.")
        return found[0]["content"]

    def model_file(self, result: SavedModel) -> bytes:
        return bytes(self._content(result))

    def study_content(self, result: SavedStudy) -> dict[str, Any]:
        return dict(json.loads(self._content(result)))

    def nights_of(self, result: SavedResult) -> Provenance:
        """Return the nights of a result's provenance, less those that have been deleted since."""

        def load(connection: Connection) -> Provenance:
            found = rows.select(
                connection, "FROM result_nights WHERE result = ? ORDER BY recording", result.id
            )
            states = tuple(map(NightState.from_row, found))
            return Provenance(states, frozenset(row["recording"] for row in found if row["used"]))

        return self._database.cached_query(_RESULT_NIGHTS, load, key=result.id)

    def predictions(self, result: SavedRun) -> list[NightPrediction]:
        """Return a run's predictions by night, each under the person that it belonged to at the time."""
        classes = TASKS[result.recipe.task].classes
        class_of_label = np.full(len(rows.LABELS) + 1, -1, np.int8)  # the last is for the code -1
        for number, name in enumerate(classes):
            class_of_label[rows.LABELS.index(name)] = number
        columns = ", ".join(rows.probability_names(classes))
        with self._database.read() as connection:
            query = "SELECT recording, person FROM result_nights WHERE result = ?"
            people = dict(connection.execute(query, [result.id]).fetchall())
            query = (
                f"SELECT recording, epoch, {rows.code_of('scored')}, {columns} FROM predictions WHERE run = ?"
            )
            arrays = rows.arrays_by_key(connection, query, result.id)
        predictions = []
        for recording_id in sorted(arrays):
            epochs, labels, *by_class = arrays[recording_id]
            person = people[recording_id]
            scored = class_of_label[labels]
            predictions.append(
                NightPrediction(recording_id, person, epochs, scored, np.column_stack(by_class))
            )
        return predictions
