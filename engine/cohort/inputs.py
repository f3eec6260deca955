"""Which nights, channels and columns a recipe means in this workspace, and who is left out."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property

from engine.cohort.extraction import BlockSpec, block_specs_for
from engine.cohort.filtering import filter_notes, passing_nights
from engine.cohort.scorers import consensus_notes
from engine.cohort.unmatched import unknown_patterns, unknown_people
from engine.domain.channel_kinds import CHANNEL_KINDS, OTHER, SLOW_RATE_HZ, is_slow
from engine.domain.notices import Code, Notice
from engine.domain.recipe import CohortFilter, Recipe
from engine.domain.stages import Origin, can_serve
from engine.features.columns import Column
from engine.features.families import FAMILIES, FOR_SLOW_CHANNELS, resolve_families
from engine.recordings.channel_names import parse_label
from engine.recordings.montage import Channel, ranked_for_staging
from engine.store.records import Recording
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.words import counted, listed


class NoUsableNightsError(InputError):
    """No night of the cohort has what the recipe needs."""


@dataclass
class RecipeInputs:
    recordings: list[Recording]
    channels: list[Channel]
    """One stand-in for each name, at the slowest rate that any of the nights has."""
    columns: list[Column]
    notes: list[Notice] = field(default_factory=list)

    @property
    def people(self) -> list[str]:
        return sorted({recording.person for recording in self.recordings})

    @cached_property
    def block_specs(self) -> list[BlockSpec]:
        return list(dict.fromkeys(BlockSpec(column.family.name, column.channels) for column in self.columns))

    def for_people(self, people: list[str]) -> "RecipeInputs":
        return replace(
            self, recordings=[recording for recording in self.recordings if recording.person in people]
        )


def uses_demo(workspace: Workspace, cohort: CohortFilter) -> bool:
    """Left to itself, a recipe takes the demo only until a real night can be learned from."""
    if cohort.source != "auto":
        return cohort.source == "demo"
    recordings = workspace.store.cohort.recordings().values()
    has_demo = any(night.synthetic for night in recordings)
    return has_demo and not any(
        night.reference and night.has_signals and not night.synthetic for night in recordings
    )


def filtered_recordings(workspace: Workspace, cohort: CohortFilter) -> list[Recording]:
    """The nights that pass a filter and have a reference. It follows people who were renamed or merged."""
    store, demo = workspace.store.cohort, uses_demo(workspace, cohort)
    passing = passing_nights(workspace, cohort)
    wanted, unwanted = (set(map(store.current_name, names)) for names in (cohort.people, cohort.without))
    return [
        recording
        for recording in store.recordings().values()
        if recording.synthetic == demo
        and recording.reference
        and (not wanted or recording.person in wanted)
        and recording.person not in unwanted
        and (passing is None or recording.id in passing)
    ]


def no_signals_note(nights: list[str]) -> Notice:
    return Notice(
        Code.EXCLUDED,
        f"Passed over for having no signals: {counted(len(nights), 'night')} ({listed(nights, 3)}).",
    )


def scored_recordings(workspace: Workspace, recipe: Recipe, notes: list[Notice]) -> list[Recording]:
    """The nights that a recipe can learn from. `notes` is told who is left out, and why."""
    cohort, store, scorings = recipe.cohort, workspace.store.cohort, workspace.store.scorings.all()
    named = (*cohort.people, *cohort.without, *recipe.protocol.test)
    renamed = {name for name in named if store.current_name(name) in store.people()}
    notes += unknown_people(recipe, renamed | store.people().keys())
    recordings = filtered_recordings(workspace, cohort)
    if cohort.where or cohort.within:
        unfiltered = filtered_recordings(workspace, cohort.model_copy(update={"where": {}, "within": {}}))
        notes += filter_notes(workspace, cohort, [night.id for night in unfiltered])
    if bare := [night.id for night in recordings if not night.has_signals]:
        notes.append(no_signals_note(bare))
        recordings = [night for night in recordings if night.has_signals]
    references = {night.id: scorings[night.reference or ""] for night in recordings}
    unreviewed = {name for name, scoring in references.items() if not scoring.has_truth}
    recordings = _leave_out(recordings, unreviewed, "no person scored or reviewed any of their epochs", notes)
    coarse = {name for name, scoring in references.items() if not can_serve(scoring.head.task, recipe.task)}
    recordings = _leave_out(recordings, coarse, "their scoring does not tell this task's stages apart", notes)
    lengths = Counter(recording.grid.seconds for recording in recordings)
    seconds = cohort.epoch_seconds or max(lengths, key=lengths.__getitem__, default=30)
    other_length = {recording.id for recording in recordings if recording.grid.seconds != seconds}
    recordings = _leave_out(recordings, other_length, f"their epochs do not last {seconds:g} s", notes)
    if not recordings:
        cause = " ".join(["it has no scored night that fits this recipe.", *notes])
        remedy = "Import recordings with their hypnograms, or add the demo."
        raise NoUsableNightsError(
            "The cohort", cause, "Widen the filter." if cohort.where or cohort.within else remedy
        )
    return recordings


def _leave_out(
    recordings: list[Recording], ids: set[str], reason: str, notes: list[Notice]
) -> list[Recording]:
    if ids:
        notes.append(Notice(Code.EXCLUDED, f"Left out because {reason}: {listed(sorted(ids), 40)}."))
    return [recording for recording in recordings if recording.id not in ids]


def available_channels(recordings: list[Recording]) -> tuple[list[Channel], Counter[str]]:
    """Each channel name once, best first, and how many nights have it.

    An envelope and a waveform of one name are not one channel: only the commoner counts, or the waveform.
    """
    usable = [
        c for recording in recordings for c in recording.channels if c.name not in recording.excluded_channels
    ]
    votes = Counter((channel.name, is_slow(channel.rate)) for channel in usable)
    usable = [c for c in usable if is_slow(c.rate) == (votes[c.name, True] > votes[c.name, False])]
    slowest = {channel.name: channel for channel in sorted(usable, key=lambda channel: -channel.rate)}
    return ranked_for_staging(slowest.values()), Counter(channel.name for channel in usable)


def _resolve_channels(
    wanted: tuple[str, ...], recordings: list[Recording], notes: list[Notice]
) -> list[Channel]:
    available, coverage = available_channels(recordings)
    by_name = {channel.name: channel for channel in available}
    chosen: list[Channel] = []

    def take_next(kind: str) -> Channel | None:
        # An optional channel is worth having only if most nights have it. A second EEG comes from elsewhere.
        fewest = 1 if not chosen else len(recordings) / 2 if kind != "EEG" else coverage[chosen[0].name]
        regions = {channel.name[0] for channel in chosen if channel.kind == "EEG"}
        free = [c for c in available if c.kind == kind and c not in chosen and coverage[c.name] >= fewest]
        best = min(
            free, key=lambda c: (-coverage[c.name], kind == "EEG" and c.name[0] in regions), default=None
        )
        chosen.extend([best] if best else [])
        return best

    absent = []
    for name in wanted or [
        channel.name for channel in available if 2 * coverage[channel.name] >= len(recordings)
    ]:
        reading = parse_label(name)
        channel = by_name.get(name) or (None if name in CHANNEL_KINDS else by_name.get(reading.name))
        if channel and channel not in chosen:
            chosen.append(channel)
        elif not (name in CHANNEL_KINDS and take_next(name)) and not channel:
            absent.append((name, name if name in CHANNEL_KINDS else reading.kind))
    for kind in dict.fromkeys(kind for _, kind in absent if kind != OTHER):
        if not any(channel.kind == kind for channel in chosen):
            take_next(kind)
    if not chosen and available:
        chosen.append(max(available, key=lambda channel: coverage[channel.name]))
    kinds = {channel.kind for channel in chosen}
    if lacked := list(dict.fromkeys(name for name, _ in absent if name not in kinds)):
        notes.append(
            Notice(
                Code.CHANNELS_DIFFER,
                f"The cohort lacks {listed(lacked, 12)}, so this runs on {listed([c.name for c in chosen])}.",
            )
        )
    return ranked_for_staging(chosen)


def _with_channel(recordings: list[Recording], channel: Channel, notes: list[Notice]) -> list[Recording]:
    """The nights that have this channel, and have it as an envelope only if it is one."""
    own = {recording.id: recording.channel(channel.name) for recording in recordings}
    without = {night for night, theirs in own.items() if not theirs}
    recordings = _leave_out(recordings, without, f"they lack {channel.name}", notes)
    unlike = {night for night, c in own.items() if c and is_slow(c.rate) != is_slow(channel.rate)}
    envelope = f"an envelope slower than {SLOW_RATE_HZ} Hz"
    if is_slow(channel.rate):
        reason = f"their {channel.name} is a full signal, where the others have {envelope}"
    else:
        reason = f"their {channel.name} is {envelope}, where the others have the full signal"
    return _leave_out(recordings, unlike, reason, notes)


def is_kept(column: Column, recipe: Recipe) -> bool:
    wanted = not recipe.keep or not column.patterns.isdisjoint(recipe.keep)
    return wanted and column.patterns.isdisjoint(recipe.drop)


def resolve_nights(
    workspace: Workspace, recipe: Recipe, notes: list[Notice]
) -> tuple[list[Recording], list[Channel]]:
    """Return the nights and the channels that a recipe uses, and add to `notes` what is left out and why."""
    recordings = scored_recordings(workspace, recipe, notes)
    channels = _resolve_channels(recipe.channels, recordings, notes)
    for channel in channels:
        recordings = _with_channel(recordings, channel, notes)
    if not recordings or not channels:
        raise NoUsableNightsError(
            "The cohort", "no night has all the chosen channels", "Choose fewer channels."
        )
    return recordings, channels


def resolve_inputs(workspace: Workspace, recipe: Recipe, *, include_dropped: bool = False) -> RecipeInputs:
    notes: list[Notice] = []
    recordings, channels = resolve_nights(workspace, recipe, notes)
    if slow := [channel.name for channel in channels if channel.rate < SLOW_RATE_HZ]:
        notes.append(
            Notice(
                Code.CHANNELS_DIFFER,
                f"{listed(slow)} is slower than {SLOW_RATE_HZ} Hz, "
                f"so it gives {FOR_SLOW_CHANNELS.label.lower()} only.",
            )
        )

    by_name = {channel.name: channel for channel in channels}
    columns = []
    for need in block_specs_for(resolve_families(recipe.families), channels):
        family, kind = FAMILIES[need.family], "+".join(by_name[name].kind for name in need.channels)
        nyquist = min(by_name[name].rate for name in need.channels) / 2
        columns += [
            Column(need.channels, kind, family, f) for f in family.features(kind) if f.top_hz <= nyquist
        ]
    notes += unknown_patterns(recipe, columns, {c.name for night in recordings for c in night.channels})
    if not include_dropped:
        columns = [column for column in columns if is_kept(column, recipe)]
    if not columns:
        raise InputError(
            "Features",
            " ".join(["no feature is kept for the chosen channels.", *notes]),
            "Keep at least one on the Features page.",
        )
    return RecipeInputs(
        recordings,
        channels,
        columns,
        notes + _review_notes(workspace, recordings) + consensus_notes(workspace, recordings),
    )


def _review_notes(workspace: Workspace, recordings: list[Recording]) -> list[Notice]:
    """Says which references began as a model's scoring, as that flatters a like-minded model."""
    scorings = workspace.store.scorings.all()
    begun = {
        night.id: scoring
        for night in recordings
        if (scoring := scorings[night.reference or ""]).origins.any()
    }
    if not begun:
        return []
    reviewed = sum(scoring.count(Origin.REVIEWED) for scoring in begun.values())
    left = sum(scoring.count(Origin.MODEL) for scoring in begun.values())
    return [
        Notice(
            Code.MODEL_LABELS,
            f"The reference of {listed(sorted(begun))} was reviewed from a model's scoring. "
            f"Only the {counted(reviewed, 'epoch')} that a person reviewed count there, "
            f"and not the other {left:,}. "
            "A reviewer has seen the model's answer and may have picked the hard epochs, "
            "so agreement there is not comparable with that of an independent scoring.",
        )
    ]
