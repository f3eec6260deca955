"""Scoring a night with a stager: one that is stored, or any file."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from engine.cohort.sources import hash_signal_file
from engine.domain.notices import Code, Notice
from engine.domain.stages import TASKS, Origin, stored_task
from engine.importing.facts import LIGHTS
from engine.importing.identity import find_stored_recording
from engine.importing.mapping import choose_mapping
from engine.importing.plan import PlannedNight
from engine.recordings import limits
from engine.recordings.channel_map import notes_on_unmatched
from engine.recordings.epoch_grid import EpochGrid
from engine.recordings.hypnograms import annotated_lights
from engine.recordings.montage import resolve_channels
from engine.recordings.naming import person_of, recording_id_of
from engine.recordings.signals.formats import open_signals
from engine.scoring.exports import hypnogram_table
from engine.scoring.partial_scoring import PartialScoring
from engine.scoring.training import load_model
from engine.staging.model import SEEN_IN_TRAINING
from engine.staging.signals import file_signals, stored_signals
from engine.staging.stager import NightSignals, Stager
from engine.staging.starter import STARTER, Starter
from engine.store.fingerprint import signal_fingerprint
from engine.store.records import Recording, Scoring, ScoringHead, new_id
from engine.store.results import SavedModel
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.hashing import stable_hash


@dataclass(frozen=True)
class ScoredNight:
    recording: Recording
    scoring: Scoring

    @property
    def warnings(self) -> list[Notice]:
        return list(self.scoring.head.warnings)

    def table(self) -> pd.DataFrame:
        """Epoch, onset, duration, stage and a probability for each stage."""
        return hypnogram_table(self.scoring, self.recording)


def load_stager(workspace: Workspace, model: str | Path | None) -> tuple[SavedModel | None, Stager]:
    """A saved model, a model file or the starter. A lab's own model of that name outranks the starter."""
    is_taken = any(head.name == STARTER for head in workspace.store.saved.of_kind(SavedModel))
    if model is None or (model == STARTER and not is_taken and not Path(model).is_file()):
        return None, Starter()
    return load_model(workspace, model)


def _learned_from(workspace: Workspace, saved: SavedModel, person: str) -> bool:
    """By who its training nights belong to today."""
    nights = workspace.store.cohort.recordings()
    return any(
        nights[name].person == person for name in workspace.store.saved.nights_of(saved).used & set(nights)
    )


def _score(workspace: Workspace, saved: SavedModel | None, stager: Stager, night: NightSignals) -> Scoring:
    staging, recording = stager.stage(night), night.recording
    warnings = list(staging.warnings)
    is_reported = any(warning.code is Code.SEEN_IN_TRAINING for warning in warnings)
    if saved and not is_reported and _learned_from(workspace, saved, recording.person):
        warnings.append(SEEN_IN_TRAINING)
    made_from, based_on = signal_fingerprint(recording), saved.id if saved else None
    name = f"Model {saved.name if saved else stager.name}"
    if isinstance(stager, Starter):
        name, based_on = "The starter", STARTER
    head = ScoringHead(
        id=stable_hash(recording.id, based_on, made_from),
        recording=recording.id,
        name=name,
        kind="automatic",
        author=workspace.actor.name,
        task=stored_task(staging.task),
        classes=TASKS[staging.task].classes,
        based_on=based_on,
        made_from=made_from,
        warnings=tuple(warnings),
    )
    return Scoring.by(Origin.MODEL, head, staging.stages, staging.probabilities)


def score_recording(
    workspace: Workspace, saved: SavedModel | None, stager: Stager, recording: Recording
) -> Scoring:
    """Adds an automatic scoring to a stored night, unless it has that very one. No other is touched."""
    scoring = _score(workspace, saved, stager, stored_signals(workspace, recording))
    for held in workspace.store.scorings.of(recording.id):
        if (held.head.based_on, held.head.made_from, held.digest) == (
            scoring.head.based_on,
            scoring.head.made_from,
            scoring.digest,
        ):
            return scoring.with_head(id=held.head.id)
    if scoring.head.id in workspace.store.scorings.all():  # moved to other epochs and back
        scoring = scoring.with_head(id=new_id())
    workspace.store.scorings.add(scoring, "scored")
    return scoring


def score_file(
    workspace: Workspace,
    path: str | Path,
    model: str | Path | None = None,
    *,
    epoch_seconds: float | None = None,
    unit: str | None = None,
    channels: str | None = None,
    known: str | Path | None = None,
    stage_codes: str | None = None,
    columns: str | None = None,
) -> ScoredNight:
    """Scores a recording with a saved model, a model file or else the starter, and stores nothing.

    If it is a stored night, what is known of its channels and lights applies. The epochs that a person
    scored in the hypnogram `known` are kept, and the rest learn from them.
    """
    saved, stager = load_stager(workspace, model)
    file, seconds = open_signals(Path(path)), epoch_seconds or stager.epoch_seconds
    limits.check_epoch_seconds(seconds)
    grid = EpochGrid.covering(file.seconds, seconds)
    if not grid.count:
        raise InputError(
            path, f"it lasts {file.seconds:g} s, less than one epoch", "Give the whole night's recording."
        )
    given = (
        PartialScoring.read(workspace, Path(known), file, seconds, stage_codes, columns) if known else None
    )
    planned = PlannedNight(path=file.path, id=recording_id_of(file.path), person=person_of(file.path))
    stored = find_stored_recording(workspace, planned)
    found, warnings = resolve_channels(file, choose_mapping(workspace, file, stored, unit, channels).applied)
    warnings += notes_on_unmatched(file, channels)
    recording = Recording(
        id=planned.id,
        person=stored.person if stored else workspace.store.cohort.current_name(planned.person),
        path=str(path),
        content_hash=hash_signal_file(file.path),
        grid=given.grid if given else grid,
        channels=tuple(found),
        excluded_channels=stored.excluded_channels if stored else (),
        start=file.start.seconds if file.start else None,
        synthetic=file.synthetic,
    )
    for name, noted in zip(LIGHTS, annotated_lights(file), strict=True):
        stated = (getattr(stored, name, None), getattr(given and given.hypnogram, name, None), noted)
        recording = recording.changed(**{name: next((at for at in stated if at is not None), None)})
    night = file_signals(file, recording)
    scoring = _score(workspace, saved, stager, night)
    if given:
        scoring = given.taught(scoring, night)
    return ScoredNight(
        recording, scoring.with_head(warnings=(*file.warnings, *warnings, *scoring.head.warnings))
    )
