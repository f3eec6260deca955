"""Find which nights, channels and columns a recipe means in this workspace, and what is left out."""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cached_property

from engine.cohort.channels import EXCLUDED, channels_for_recipe
from engine.cohort.extraction import BlockSpec, block_specs_for
from engine.cohort.filtering import filter_notes, passing_nights
from engine.cohort.scorers import consensus_notes
from engine.cohort.unmatched import unknown_patterns, unknown_people
from engine.domain.channel_kinds import SLOW_RATE_HZ, is_slow
from engine.domain.notices import Code, Notice
from engine.domain.recipe import CohortFilter, Recipe
from engine.domain.stages import Origin, can_serve
from engine.features.columns import Column
from engine.features.families import FAMILIES, FOR_SLOW_CHANNELS, resolve_families
from engine.recordings.montage import Channel
from engine.store.records import Recording, Scoring
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.words import counted, listed, was_or_were

_MAX_NIGHTS_NAMED = 40


class NoUsableNightsError(InputError):
    """No night of the cohort has what the recipe needs."""


@dataclass
class RecipeInputs:
    """Hold the nights, channels and base features that a recipe uses, with notes on what it leaves out."""

    recordings: list[Recording]
    channels: list[Channel]
    """It holds one representative for each name, at the slowest rate that any of the nights has."""
    columns: list[Column]
    notes: list[Notice] = field(default_factory=list)

    @property
    def people(self) -> list[str]:
        return sorted({recording.person for recording in self.recordings})

    @cached_property
    def block_specs(self) -> list[BlockSpec]:
        return list(dict.fromkeys(BlockSpec(column.family.name, column.channels) for column in self.columns))

    def for_people(self, people: Collection[str]) -> "RecipeInputs":
        recordings = [recording for recording in self.recordings if recording.person in people]
        return replace(self, recordings=recordings)


def uses_demo(workspace: Workspace, cohort: CohortFilter) -> bool:
    """Return whether a filter means the demo. By default it does until a real night can be trained on."""
    if cohort.source != "auto":
        return cohort.source == "demo"
    has_demo = False
    for recording in workspace.store.cohort.recordings().values():
        if recording.synthetic:
            has_demo = True
        elif recording.reference and recording.has_signals:
            return False
    return has_demo


def filtered_recordings(workspace: Workspace, cohort: CohortFilter) -> list[Recording]:
    """Return the nights that pass a filter and have a reference. People may be named by a former name."""
    store = workspace.store.cohort
    is_demo = uses_demo(workspace, cohort)
    passing = passing_nights(workspace, cohort)
    included = set(map(store.current_name, cohort.people))
    excluded = set(map(store.current_name, cohort.without))
    recordings = []
    for recording in store.recordings().values():
        if recording.synthetic != is_demo or not recording.reference:
            continue
        if recording.person in excluded or (included and recording.person not in included):
            continue
        if passing is None or recording.id in passing:
            recordings.append(recording)
    return recordings


def no_signals_note(recording_ids: list[str]) -> Notice:
    nights_were = f"{counted(len(recording_ids), 'night')} {was_or_were(len(recording_ids))}"
    return Notice(Code.EXCLUDED, f"{nights_were} left out for having no signals: {listed(recording_ids, 3)}.")


def _keep_if(
    recordings: list[Recording], is_usable: Callable[[Recording], object], reason: str, notes: list[Notice]
) -> list[Recording]:
    """Return the usable nights, and add a note that names the others and gives the reason."""
    usable = []
    left_out = []
    for recording in recordings:
        if is_usable(recording):
            usable.append(recording)
        else:
            left_out.append(recording.id)
    if left_out:
        names = listed(sorted(left_out), _MAX_NIGHTS_NAMED)
        notes.append(Notice(Code.EXCLUDED, f"These nights were left out because {reason}: {names}."))
    return usable


def _unknown_people_notes(workspace: Workspace, recipe: Recipe) -> list[Notice]:
    store = workspace.store.cohort
    people = store.people()
    named = (*recipe.cohort.people, *recipe.cohort.without, *recipe.protocol.test)
    renamed = {name for name in named if store.current_name(name) in people}
    return unknown_people(recipe, renamed | people.keys())


def trainable_recordings(workspace: Workspace, recipe: Recipe, notes: list[Notice]) -> list[Recording]:
    """Return the nights that a recipe can train on, whatever their channels. Add the rest to `notes`."""
    cohort = recipe.cohort
    has_conditions = bool(cohort.where or cohort.within)
    notes += _unknown_people_notes(workspace, recipe)
    recordings = filtered_recordings(workspace, cohort)
    if has_conditions:
        unfiltered = filtered_recordings(workspace, cohort.model_copy(update={"where": {}, "within": {}}))
        notes += filter_notes(workspace, cohort, [recording.id for recording in unfiltered])
    if without_signals := [recording.id for recording in recordings if not recording.has_signals]:
        notes.append(no_signals_note(without_signals))
        recordings = [recording for recording in recordings if recording.has_signals]

    references = _references(workspace, recordings)
    recordings = _keep_if(
        recordings,
        lambda recording: references[recording.id].has_truth,
        "no person scored or reviewed any of their epochs",
        notes,
    )
    recordings = _keep_if(
        recordings,
        lambda recording: can_serve(references[recording.id].head.task, recipe.task),
        "their scoring does not distinguish this task's stages",
        notes,
    )
    lengths = Counter(recording.grid.seconds for recording in recordings)
    seconds = cohort.epoch_seconds or max(lengths, key=lengths.__getitem__, default=30)
    recordings = _keep_if(
        recordings,
        lambda recording: recording.grid.seconds == seconds,
        f"their epochs do not last {seconds:g} s",
        notes,
    )
    if not recordings:
        cause = " ".join(["it has no scored night that fits this recipe.", *notes])
        remedy = "Import recordings with their hypnograms, or add the demo."
        if has_conditions:
            remedy = "Widen the filter."
        raise NoUsableNightsError("The cohort", cause, remedy)
    return recordings


def _references(workspace: Workspace, recordings: list[Recording]) -> dict[str, Scoring]:
    scorings = workspace.store.scorings.all()
    return {recording.id: scorings[recording.reference or ""] for recording in recordings}


def _with_channel(recordings: list[Recording], channel: Channel, notes: list[Notice]) -> list[Recording]:
    """Return the nights that have this channel in the same form, as a waveform or as an envelope."""
    name = channel.name
    found = {recording.id: recording.channel(name) for recording in recordings}
    recordings = _keep_if(
        recordings,
        lambda recording: name not in recording.excluded_channels,
        f"their {name} is {EXCLUDED}",
        notes,
    )
    recordings = _keep_if(recordings, lambda recording: found[recording.id], f"they lack {name}", notes)

    def has_same_form(recording: Recording) -> bool:
        counterpart = found[recording.id]
        return counterpart is not None and is_slow(counterpart.rate) == is_slow(channel.rate)

    envelope = f"an envelope slower than {SLOW_RATE_HZ} Hz"
    if is_slow(channel.rate):
        reason = f"their {name} is a full signal, where the others have {envelope}"
    else:
        reason = f"their {name} is {envelope}, where the others have the full signal"
    return _keep_if(recordings, has_same_form, reason, notes)


def is_kept(column: Column, recipe: Recipe) -> bool:
    """Return whether the recipe's `keep` and `drop` leave this column in."""
    is_wanted = not recipe.keep or not column.patterns.isdisjoint(recipe.keep)
    return is_wanted and column.patterns.isdisjoint(recipe.drop)


def resolve_nights(
    workspace: Workspace, recipe: Recipe, notes: list[Notice]
) -> tuple[list[Recording], list[Channel]]:
    """Return the nights and the channels that a recipe uses, and add to `notes` what is left out and why."""
    recordings = trainable_recordings(workspace, recipe, notes)
    channels = channels_for_recipe(recipe.channels, recordings, notes)
    for channel in channels:
        recordings = _with_channel(recordings, channel, notes)
    if not recordings or not channels:
        cause = "no night has all the chosen channels"
        raise NoUsableNightsError("The cohort", cause, "Choose fewer channels.")
    return recordings, channels


def _offered_columns(recipe: Recipe, channels: list[Channel]) -> list[Column]:
    """Return every feature of the recipe's families that these channels' rates allow."""
    by_name = {channel.name: channel for channel in channels}
    columns = []
    for spec in block_specs_for(resolve_families(recipe.families), channels):
        family = FAMILIES[spec.family]
        kind = "+".join(by_name[name].kind for name in spec.channels)
        nyquist = min(by_name[name].rate for name in spec.channels) / 2
        for feature in family.features(kind):
            if feature.top_hz <= nyquist:
                columns.append(Column(spec.channels, kind, family, feature))
    return columns


def channel_names_of(recordings: list[Recording]) -> set[str]:
    """Return the name of every channel that any of these nights has."""
    return {channel.name for recording in recordings for channel in recording.channels}


def resolve_inputs(workspace: Workspace, recipe: Recipe, *, include_dropped: bool = False) -> RecipeInputs:
    """Return what a recipe reads. With `include_dropped`, its `keep` and `drop` remove no column."""
    notes: list[Notice] = []
    recordings, channels = resolve_nights(workspace, recipe, notes)
    if slow := [channel.name for channel in channels if is_slow(channel.rate)]:
        features = FOR_SLOW_CHANNELS.label.lower()
        text = f"{listed(slow)} is slower than {SLOW_RATE_HZ} Hz, so it gives {features} only."
        notes.append(Notice(Code.CHANNELS_DIFFER, text))

    columns = _offered_columns(recipe, channels)
    notes += unknown_patterns(recipe, columns, channel_names_of(recordings))
    if not include_dropped:
        columns = [column for column in columns if is_kept(column, recipe)]
    if not columns:
        cause = " ".join(["no feature is kept for the chosen channels.", *notes])
        raise InputError("Features", cause, "Keep at least one on the Features page.")
    notes += _review_notes(workspace, recordings)
    notes += consensus_notes(workspace, recordings)
    return RecipeInputs(recordings, channels, columns, notes)


def _review_notes(workspace: Workspace, recordings: list[Recording]) -> list[Notice]:
    """Name the references that began as a model's scoring, as they flatter a similar model."""
    references = _references(workspace, recordings)
    reviews = {key: scoring for key, scoring in references.items() if scoring.has_model_labels}
    if not reviews:
        return []
    reviewed = sum(scoring.count(Origin.REVIEWED) for scoring in reviews.values())
    unreviewed = sum(scoring.count(Origin.MODEL) for scoring in reviews.values())
    text = (
        f"The reference of {listed(sorted(reviews))} was reviewed from a model's scoring. "
        f"The analysis uses only the {counted(reviewed, 'epoch')} that a person reviewed, "
        f"and not the other {unreviewed:,}. "
        "A reviewer has seen the model's answer and may have picked the hard epochs, "
        "so agreement there is not comparable with that of an independent scoring."
    )
    return [Notice(Code.MODEL_LABELS, text)]
