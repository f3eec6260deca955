"""Score a stored night, or any recording file, with a trained model or the starter."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from engine.cohort.duplicates import find_duplicates
from engine.cohort.set_aside import people_set_aside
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
from engine.recordings.signals.signal_file import SignalFile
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
    """Hold a recording and its automatic scoring, neither of which is stored."""

    recording: Recording
    scoring: Scoring

    @property
    def warnings(self) -> list[Notice]:
        return list(self.scoring.head.warnings)

    def table(self) -> pd.DataFrame:
        """Return a row for each epoch, with its onset, duration, stage and each stage's probability."""
        return hypnogram_table(self.scoring, self.recording)


_SET_ASIDE = Notice(
    Code.OPTIMISTIC,
    "This person was set aside when the model scored them. "
    "Choosing a model by this scoring biases the final test.",
)


class LoadedStager(NamedTuple):
    """Hold a stager that is ready to score any number of nights."""

    saved: SavedModel | None
    """This is the stager's record in the workspace. A model file and the starter have none."""
    stager: Stager


def load_stager(workspace: Workspace, model: str | Path | None) -> LoadedStager:
    """Load a saved model, a model file or the starter. A lab's model with the starter's name comes first."""
    is_name_taken = any(head.name == STARTER for head in workspace.store.saved.of_kind(SavedModel))
    if model is None or (model == STARTER and not is_name_taken and not Path(model).is_file()):
        return LoadedStager(None, Starter())
    return LoadedStager(*load_model(workspace, model))


def _was_trained_on(workspace: Workspace, saved: SavedModel, person: str) -> bool:
    """Return whether a training night belongs today to this person, or to one who shares a recording."""
    same_person = find_duplicates(workspace).with_linked([person])
    recordings = workspace.store.cohort.recordings()
    training_ids = workspace.store.saved.nights_of(saved).used & set(recordings)
    return any(recordings[recording_id].person in same_person for recording_id in training_ids)


def _score(workspace: Workspace, saved: SavedModel | None, stager: Stager, signals: NightSignals) -> Scoring:
    recording = signals.recording
    staging = stager.stage(signals)
    warnings = list(staging.warnings)
    is_reported = any(warning.code is Code.SEEN_IN_TRAINING for warning in warnings)
    if saved and not is_reported and _was_trained_on(workspace, saved, recording.person):
        warnings.append(SEEN_IN_TRAINING)
    if saved and recording.person in people_set_aside(workspace):
        warnings.append(_SET_ASIDE)

    based_on: str | None
    if isinstance(stager, Starter):
        name = "The starter"
        based_on = STARTER
    elif saved:
        name = f"Model {saved.name}"
        based_on = saved.id
    else:
        name = f"Model {stager.name}"
        based_on = None
    made_from = signal_fingerprint(recording)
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
    """Add an automatic scoring to a stored night, unless it has the same one. No other scoring changes."""
    scoring = _score(workspace, saved, stager, stored_signals(workspace, recording))
    head = scoring.head
    for stored in workspace.store.scorings.of(recording.id):
        has_same_inputs = stored.head.based_on == head.based_on and stored.head.made_from == head.made_from
        if has_same_inputs and stored.digest == scoring.digest:
            return scoring.with_head(id=stored.head.id)
    if head.id in workspace.store.scorings.all():  # The night was moved to other epochs and back.
        scoring = scoring.with_head(id=new_id())
    workspace.store.scorings.add(scoring, "scored")
    return scoring


def _known_lights(
    file: SignalFile, stored: Recording | None, partial: PartialScoring | None
) -> dict[str, float]:
    """Return the lights of the stored night, else of the partial scoring, else of the file's annotations."""
    hypnogram = partial.hypnogram if partial else None
    lights = {}
    for name, annotated in zip(LIGHTS, annotated_lights(file), strict=True):
        for seconds in (getattr(stored, name, None), getattr(hypnogram, name, None), annotated):
            if seconds is not None:
                lights[name] = seconds
                break
    return lights


def score_file(
    workspace: Workspace,
    path: str | Path,
    model: str | Path | LoadedStager | None = None,
    *,
    epoch_seconds: float | None = None,
    unit: str | None = None,
    channels: str | None = None,
    known: str | Path | None = None,
    stage_codes: str | None = None,
    columns: str | None = None,
) -> ScoredNight:
    """Score a recording with a saved model, a model file or else the starter, and store nothing.

    If the file is a stored night, its stored channel mapping and lights apply. The epochs that a person
    scored in the hypnogram `known` are kept, and the other epochs are revised in their light.
    """
    if not isinstance(model, LoadedStager):
        model = load_stager(workspace, model)
    file = open_signals(Path(path))
    seconds = epoch_seconds or model.stager.epoch_seconds
    limits.check_epoch_seconds(seconds)
    grid = EpochGrid.covering(file.seconds, seconds)
    if not grid.count:
        raise InputError(
            path, f"it lasts {file.seconds:g} s, less than one epoch", "Give the whole night's recording."
        )
    partial = None
    if known:
        partial = PartialScoring.read(workspace, Path(known), file, seconds, stage_codes, columns)
        grid = partial.grid

    planned = PlannedNight(path=file.path, id=recording_id_of(file.path), person=person_of(file.path))
    stored = find_stored_recording(workspace, planned)
    mapping = choose_mapping(workspace, file, stored, unit, channels)
    resolved_channels, warnings = resolve_channels(file, mapping.applied)
    warnings += notes_on_unmatched(file, channels)
    recording = Recording(
        id=planned.id,
        person=workspace.store.cohort.current_name(planned.person),
        path=str(path),
        content_hash=hash_signal_file(file.path),
        grid=grid,
        channels=tuple(resolved_channels),
        start=file.start.seconds if file.start else None,
        synthetic=file.synthetic,
    )
    if stored:
        recording = recording.changed(person=stored.person, excluded_channels=stored.excluded_channels)
    recording = recording.changed(**_known_lights(file, stored, partial))

    signals = file_signals(file, recording)
    scoring = _score(workspace, model.saved, model.stager, signals)
    if partial:
        scoring = partial.apply_to(scoring, signals)
    return ScoredNight(
        recording, scoring.with_head(warnings=(*file.warnings, *warnings, *scoring.head.warnings))
    )
