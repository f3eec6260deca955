"""Read a night's scorings, add automatic ones, and correct any of them."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from engine.domain.stages import STAGE_NAMES, Stage
from engine.store import rows, scoring_tables
from engine.store.corrections import (
    Correction,
    CorrectionHistory,
    CorrectionStep,
    StaleEditError,
    add_step,
    epochs_text,
    log_subject,
    new_edit_id,
    read_history,
    record_edit,
    remove_latest_step,
    require_agreement,
)
from engine.store.database import MAX_WORKSPACES, Database
from engine.store.log_subjects import scoring_subject
from engine.store.records import CORRECTED_BY, Recording, Scoring, ScoringHead, now
from engine.store.revision import REFERENCES, SCORINGS, scorings_of
from engine.store.rows import Connection
from engine.support.arrays import Array
from engine.support.cache import Cache
from engine.support.errors import InputError
from engine.support.hashing import stable_hash

_WITHOUT_FILE_FIELDS = {"file": None, "file_name": None, "file_hash": None, "replaced": None, "shift": 0}
_SCORING_LISTS = Cache(MAX_WORKSPACES)
_SCORINGS = Cache(MAX_WORKSPACES)
_HISTORIES = Cache(256)  # an entry for each scoring


Revise = Callable[[Scoring], Scoring]
"""Such a function returns a corrected scoring with its unreviewed epochs restaged."""


class _ScoringList(NamedTuple):
    by_id: dict[str, Scoring]
    by_recording: dict[str, list[Scoring]]


def _scoring_gone_error() -> InputError:
    return StaleEditError("This scoring", "it has been deleted or moved to other epochs", "Reload the page.")


def _read_recording(connection: Connection, name: str) -> Recording | None:
    """Read just enough of a night to compute its sleep measures."""
    for row in rows.select(connection, "FROM recordings WHERE id = ?", name):
        grid = {"offset": row["first_epoch_s"], "seconds": row["epoch_seconds"], "count": row["n_epochs"]}
        return Recording.model_validate(row | {"grid": grid})
    return None


def _recording_to_correct(connection: Connection, base: Scoring) -> Recording:
    """Read a scoring's night, or raise a StaleEditError if it no longer has the scoring's epochs."""
    recording = _read_recording(connection, base.head.recording)
    if not recording or recording.grid.count != len(base.stages):
        raise _scoring_gone_error()
    return recording


class ScoringStore:
    """Read and write the scorings of a workspace, and their corrections."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def revision(self, recording_id: str | None = None) -> bytes:
        """Return a value that changes with people, nights and any scoring, or any scoring of one night."""
        return self._database.revision(scorings_of(recording_id) if recording_id else SCORINGS)

    def references_revision(self) -> bytes:
        """Return a value that changes with people, nights and their references, but no other scoring."""
        return self._database.revision(REFERENCES)

    def _list(self) -> _ScoringList:
        return self._database.cached_query(_SCORING_LISTS, self._read_list, version=self.revision())

    def _read_list(self, connection: Connection) -> _ScoringList:
        versions = scoring_tables.scoring_versions(connection)
        by_id = _SCORINGS.get_each(
            self._database.path, versions, lambda ids: scoring_tables.read_scorings(connection, ids)
        )
        by_recording = defaultdict(list)
        for scoring in by_id.values():
            by_recording[scoring.head.recording].append(scoring)
        return _ScoringList(by_id, dict(by_recording))

    @contextmanager
    def _write(self, recording_id: str, scoring_id: str) -> Iterator[Connection]:
        """Run a transaction that changes nothing but this scoring of this night."""
        with self._database.write(scopes=[SCORINGS, scorings_of(recording_id)]) as connection:
            if rows.select(connection, "SELECT 1 FROM recordings WHERE reference = ?", scoring_id):
                self._database.renew_revision([REFERENCES])
            yield connection

    def all(self) -> dict[str, Scoring]:
        """Return every scoring by id, oldest first, without probabilities."""
        return self._list().by_id

    def by_recording(self) -> dict[str, list[Scoring]]:
        return self._list().by_recording

    def of(self, recording: str) -> list[Scoring]:
        """Return a night's scorings, oldest first, also the replaced ones."""
        return list(self.by_recording().get(recording, []))

    def reference_of(self, recording: Recording) -> Scoring | None:
        return self.all().get(recording.reference or "")

    def with_probabilities(self, scoring_id: str) -> Scoring:
        with self._database.read() as connection:
            if scoring := scoring_tables.read_with_probabilities(connection, scoring_id):
                return scoring
        raise _scoring_gone_error()

    def add(self, scoring: Scoring, action: str) -> None:
        """Add a scoring, and log `action`. A scoring that already has this id stays as it is."""
        with self._write(scoring.head.recording, scoring.head.id) as connection:
            recording = _read_recording(connection, scoring.head.recording)
            if not recording or recording.grid.count != len(scoring.stages):
                raise InputError(scoring.head.recording, "it was changed or deleted meanwhile", "Try again.")
            if not rows.select(connection, "SELECT 1 FROM scorings WHERE id = ?", scoring.head.id):
                scoring_tables.write_scorings(connection, [scoring])
                scoring_tables.write_measures(connection, {recording.id: recording}, [scoring])
                self._database.log(connection, action, scoring_subject(scoring))

    def own_correction_id(self, base: ScoringHead) -> str:
        """Return the id of the actor's copy of a scoring. Everyone corrects their own, also a colleague's."""
        author = self._database.actor.name
        if base.kind == "corrected" and base.author == author:
            return base.id
        return stable_hash(base.id, author)

    def _own_copy(self, connection: Connection, base: Scoring) -> Scoring:
        """Return the actor's copy of a scoring, which is stored first if it is new."""
        own_id = self.own_correction_id(base.head)
        author = self._database.actor.name
        if copy := scoring_tables.read_with_probabilities(connection, own_id):
            return copy
        if own_id == base.head.id and base.head.is_from_nothing:
            scoring_tables.write_scorings(connection, [base])
            return base
        if own_id == base.head.id:
            raise _scoring_gone_error()
        with_probabilities = scoring_tables.read_with_probabilities(connection, base.head.id) or base
        copy = with_probabilities.with_head(
            id=own_id,
            name=f"{base.head.name}{CORRECTED_BY}{author}",
            kind="corrected",
            author=author,
            created=now(),
            based_on=base.head.id,
            **_WITHOUT_FILE_FIELDS,
        )
        scoring_tables.write_scorings(connection, [copy])
        return copy

    def correct(
        self,
        base: Scoring,
        epoch: int,
        stage: int,
        *,
        last: int | None = None,
        revise: Revise | None = None,
        edit_id: str | None = None,
        agrees: bool = False,
    ) -> str:
        """Set an epoch, or all up to `last`, in the actor's own copy of `base`, and return the copy's id.

        The copy is made on first use. Only those epochs become a person's; the rest stay a model's.
        Nothing changes if `edit_id` has been applied before. An edit that only `agrees` with the stage on the
        screen is refused if the actor has given the epoch another stage.
        """
        if last is None:
            last = epoch
        if not (0 <= epoch <= last < len(base.stages) and Stage.UNSCORED <= stage <= Stage.REM):
            cause = f"it has no {epochs_text(epoch, last)}, or no stage {stage}"
            raise StaleEditError(base.head.recording, cause, "Reload the page.")
        edit_id = edit_id or new_edit_id()
        own_id = self.own_correction_id(base.head)
        with self._write(base.head.recording, own_id) as connection:
            if not record_edit(connection, edit_id):
                return own_id
            recording = _recording_to_correct(connection, base)
            copy = self._own_copy(connection, base)
            if agrees:
                require_agreement(connection, copy, epoch, stage)
            epochs = np.arange(epoch, last + 1)
            stages = np.full(len(epochs), stage)
            corrected = add_step(connection, copy, epochs, stages, {"edit": edit_id})
            _update(connection, recording, copy, corrected, revise)
            self._database.log(connection, "corrected", log_subject(copy, epochs, stages))
        return copy.head.id

    def settle(
        self,
        base: Scoring,
        epochs: Array,
        stages: Array,
        *,
        against: Scoring | None,
        revise: Revise | None,
        edit_id: str,
    ) -> str:
        """Give any epochs a stage each, as one step in the actor's own copy of `base`, and return its id.

        `against` is the scoring whose differences this settles. The step is refused if the actor has given
        any of these epochs another stage than `base` shows, and changes nothing if it is a repeat.
        """
        own_id = self.own_correction_id(base.head)
        with self._write(base.head.recording, own_id) as connection:
            if not record_edit(connection, edit_id):
                return own_id
            recording = _recording_to_correct(connection, base)
            copy = self._own_copy(connection, base)
            if not np.array_equal(copy.truth[epochs], base.truth[epochs]):
                cause = "you have changed some of these epochs since they were shown"
                raise StaleEditError(recording.id, cause, "Look at the differences again.")
            columns: dict[str, Any] = {"edit": edit_id}
            if against:
                columns["against"] = against.head.id
                columns["against_stage"] = rows.named(against.stages[epochs], STAGE_NAMES)
            _update(connection, recording, copy, add_step(connection, copy, epochs, stages, columns), revise)
            self._database.log(connection, "settled a difference", log_subject(copy, epochs, stages))
        return own_id

    def undo(
        self,
        base: ScoringHead,
        revise: Revise | None = None,
        *,
        edit_id: str | None = None,
        step_id: str | None = None,
    ) -> int | None:
        """Take back the actor's latest correction or range, and return its first epoch, or None.

        Nothing changes if `edit_id` has been applied before. With `step_id`, no other step is taken back.
        """
        own_id = self.own_correction_id(base)
        with self._write(base.recording, own_id) as connection:
            if edit_id and not record_edit(connection, edit_id):
                return None
            copy = scoring_tables.read_with_probabilities(connection, own_id)
            recording = _read_recording(connection, base.recording)
            if not copy or not recording:
                return None
            removed = remove_latest_step(connection, copy, step_id)
            if removed is None:
                return None
            epochs, restored = removed
            _update(connection, recording, copy, restored, revise)
            subject = log_subject(copy, epochs, copy.stages[epochs])
            self._database.log(connection, "undid a correction", subject)
        return int(epochs[0])

    def revise(self, base: ScoringHead, revise: Revise) -> None:
        """Restage the unreviewed epochs of the actor's own copy of `base`, if they have one."""
        with self._write(base.recording, self.own_correction_id(base)) as connection:
            copy = scoring_tables.read_with_probabilities(connection, self.own_correction_id(base))
            recording = _read_recording(connection, base.recording)
            if copy and recording:
                _update(connection, recording, copy, copy, revise)
                self._database.log(connection, "revised unreviewed epochs", scoring_subject(copy))

    def _history(self, scoring_id: str) -> CorrectionHistory:
        scoring = self.all().get(scoring_id)
        if scoring is None:
            return CorrectionHistory([], [])
        return self._database.cached_query(
            _HISTORIES,
            lambda connection: read_history(connection, scoring),
            key=scoring_id,
            version=self.revision(scoring.head.recording),
        )

    def corrections(self, scoring_id: str) -> list[Correction]:
        """Return the corrections of a scoring, oldest first."""
        return self._history(scoring_id).corrections

    def steps(self, scoring_id: str) -> list[CorrectionStep]:
        """Return the steps of a scoring that can be undone, oldest first."""
        return self._history(scoring_id).steps


def _update(
    connection: Connection, recording: Recording, before: Scoring, after: Scoring, revise: Revise | None
) -> None:
    """Store a scoring's new labels, after any revision of its other epochs, with its sleep measures."""
    if revise:
        after = revise(after)
    scoring_tables.update_epochs(connection, before, after)
    scoring_tables.write_measures(connection, {recording.id: recording}, [after])
