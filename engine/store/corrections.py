"""Keep the history of a corrected scoring: its edits, and the steps of corrections that they made."""

import secrets
from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from engine.domain.stages import ORIGIN_NAMES, STAGE_NAMES, TASKS, Origin, Stage
from engine.store import rows
from engine.store.log_subjects import scoring_subject
from engine.store.records import Scoring, now
from engine.store.rows import Connection
from engine.support.arrays import Array
from engine.support.errors import InputError
from engine.support.words import listed

_STEP_ID = "coalesce(edit, coalesce(step, number)::VARCHAR)"


class StaleEditError(InputError):
    """What an edit names has changed since the user saw it. Sending the edit again cannot help."""


class Correction(NamedTuple):
    """Hold one epoch that a person set, with the stage that it had before."""

    epoch: int
    stage: int
    previous: int
    made: str
    """This says when it was made."""
    against: str | None
    """If it settled a difference, this is the id of the other scoring, which had `against_stage`."""
    against_stage: int


class CorrectionStep(NamedTuple):
    """Hold the epochs, from `first` to `last` inclusive, that one edit set and one undo takes back."""

    id: str
    first: int
    last: int


class CorrectionHistory(NamedTuple):
    corrections: list[Correction]
    steps: list[CorrectionStep]


def epochs_text(first: int, last: int) -> str:
    """Name the epochs from `first` to `last` inclusive as the pages do, which count from 1."""
    if first == last:
        return f"epoch {first + 1}"
    return f"epochs {first + 1} to {last + 1}"


def new_edit_id() -> str:
    return secrets.token_hex(12)


def record_edit(connection: Connection, edit_id: str) -> bool:
    """Record an edit in the transaction that applies it. Return False if it has been applied before."""
    if connection.execute("SELECT 1 FROM edits WHERE id = ?", [edit_id]).fetchall():
        return False
    connection.execute("INSERT INTO edits VALUES (?)", [edit_id])
    return True


def require_agreement(connection: Connection, copy: Scoring, epoch: int, stage: int) -> None:
    query = "SELECT 1 FROM corrections WHERE scoring = ? AND epoch = ?"
    if copy.stages[epoch] != stage and connection.execute(query, [copy.head.id, epoch]).fetchall():
        cause = f"you have already set that epoch to {stage_name_in(copy, copy.stages[epoch])}"
        raise StaleEditError(copy.head.recording, cause, "To change it, press the stage's key.")


def read_history(connection: Connection, scoring: Scoring) -> CorrectionHistory:
    query = (
        f"SELECT {_STEP_ID}, epoch, {rows.code_of('stage')}, {rows.code_of('previous')}, made, "
        f"against, {rows.code_of('against_stage')} "
        "FROM corrections WHERE scoring = ? ORDER BY number"
    )
    corrections = []
    epochs_by_step = defaultdict(list)
    for step_id, *fields in connection.execute(query, [scoring.head.id]).fetchall():
        correction = Correction(*fields)
        corrections.append(correction)
        if 0 <= correction.epoch < len(scoring.stages):
            epochs_by_step[step_id].append(correction.epoch)
    steps = [CorrectionStep(step_id, epochs[0], epochs[-1]) for step_id, epochs in epochs_by_step.items()]
    return CorrectionHistory(corrections, steps)


def stage_name_in(scoring: Scoring, stage: int) -> str:
    """Return the name that the Night page gives to a stage that a person set."""
    if stage == Stage.UNSCORED:
        return "Artefact"
    return TASKS[scoring.head.task].names(np.array([stage]))[0]


def log_subject(scoring: Scoring, epochs: Array, stages: Array) -> str:
    """Name the scoring, and each run of epochs that got one stage. Both arrays are (epochs in the step,)."""
    is_new_run = (np.diff(epochs) != 1) | (np.diff(stages) != 0)
    parts = []
    for run in np.split(np.arange(len(epochs)), np.flatnonzero(is_new_run) + 1):
        where = epochs_text(epochs[run[0]], epochs[run[-1]])
        parts.append(f"{where}: {stage_name_in(scoring, stages[run[0]])}")
    return f"{scoring_subject(scoring)}, {listed(parts)}"


def _corrected_origins(scoring: Scoring, epochs: Array, stages: Array) -> Array:
    """Return the origins that these epochs get when a person gives them these stages."""
    origins = np.where(scoring.origins[epochs] == Origin.SCORER, Origin.SCORER, Origin.REVIEWED)
    if not scoring.head.classes and not scoring.has_model_labels:
        origins[:] = Origin.SCORER
    return np.where(stages == Stage.UNSCORED, Origin.REVIEWED, origins)


def add_step(
    connection: Connection, copy: Scoring, epochs: Array, stages: Array, more_columns: dict[str, Any]
) -> Scoring:
    """Record corrections that are undone together, and return the scoring with them."""
    query = "SELECT coalesce(max(number), 0) + 1 FROM corrections WHERE scoring = ?"
    step = connection.execute(query, [copy.head.id]).fetchall()[0][0]
    columns = {
        "scoring": copy.head.id,
        "number": step + np.arange(len(epochs)),
        "epoch": epochs,
        "stage": rows.named(stages, STAGE_NAMES),
        "previous": rows.named(copy.stages[epochs], STAGE_NAMES),
        "previous_origin": rows.named(copy.origins[epochs], ORIGIN_NAMES),
        "made": now(),
        "step": np.full(len(epochs), step),
    }
    rows.insert_columns(connection, "corrections", [columns | more_columns])
    return _with_labels(copy, epochs, stages, _corrected_origins(copy, epochs, stages))


def _with_labels(scoring: Scoring, epochs: Array, stages: Array | int, origins: Array) -> Scoring:
    changed = replace(scoring, stages=scoring.stages.copy(), origins=scoring.origins.copy())
    changed.stages[epochs] = stages
    changed.origins[epochs] = origins
    return changed


def remove_latest_step(
    connection: Connection, copy: Scoring, step_id: str | None
) -> tuple[Array, Scoring] | None:
    """Delete the latest step, and return its epochs and the scoring without it, or None if there is none.

    A `step_id` that names another step raises a StaleEditError.
    """
    # A correction can lie outside the night after its epochs have moved.
    latest = connection.execute(
        f"SELECT number, epoch, {rows.code_of('previous')}, {rows.code_of('previous_origin')} "
        "FROM corrections WHERE scoring = ? AND epoch >= 0 AND epoch < ? "
        "QUALIFY coalesce(step, number) = max(coalesce(step, number)) OVER () ORDER BY number",
        [copy.head.id, len(copy.stages)],
    ).fetchall()
    if not latest:
        return None
    numbers, epochs, stages, origins = np.array(latest).T
    query = f"SELECT {_STEP_ID} FROM corrections WHERE scoring = ? AND number = ?"
    if step_id and connection.execute(query, [copy.head.id, int(numbers[0])]).fetchall() != [(step_id,)]:
        cause = "that correction is not your latest one"
        raise StaleEditError(copy.head.recording, cause, "Check the epoch, and give it its stage.")
    connection.execute(
        "DELETE FROM corrections WHERE scoring = ? AND number IN (SELECT unnest(?))",
        [copy.head.id, numbers.tolist()],
    )
    return epochs, _with_labels(copy, epochs, stages, origins)
