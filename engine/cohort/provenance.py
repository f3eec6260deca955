"""Compute the provenance that a result would have if it were made now."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, get_args

from engine.cohort.duplicates import find_duplicates
from engine.cohort.filtering import filtered_by
from engine.cohort.inputs import NoUsableNightsError, RecipeInputs, filtered_recordings, resolve_nights
from engine.cohort.table import FeatureTable
from engine.domain import provenance
from engine.domain.channel_kinds import CHANNEL_KINDS
from engine.domain.provenance import NOTCH_FILTERS, MethodVersions, NightState, Provenance, nights_fingerprint
from engine.domain.recipe import CohortFilter, GroupingAttribute, Recipe
from engine.features import preprocessing
from engine.features.families import FAMILIES, resolve_families
from engine.recordings.montage import Channel
from engine.sleep import measures
from engine.sleep.definitions import MEASURES
from engine.store.database import MAX_WORKSPACES
from engine.store.fingerprint import night_state, signal_fingerprint, with_groups
from engine.store.records import Recording
from engine.store.workspace import Workspace
from engine.support.cache import Cache
from engine.support.hashing import stable_hash

FIRST_STARTER = "1"
"""This is the `starter_version()` of release 4acb46a, which did not record it."""

_NIGHT_STATES = Cache(MAX_WORKSPACES)
_COHORT_STATES = Cache(64)  # an entry for each filter
_PROVENANCES = Cache(128)  # an entry for each filter, task and list of channels


class Requirement(NamedTuple):
    """Hold the fields of a recipe that decide which nights of its cohort it can use."""

    task: str
    channels: tuple[str, ...]

    @classmethod
    def of(cls, recipe: Recipe) -> "Requirement":
        return cls(recipe.task, recipe.channels)


class CohortStates(NamedTuple):
    nights: tuple[NightState, ...]
    fingerprint: str


def starter_version() -> str:
    """Return the starter's version, with those of the filters and features that it adapts on, if raised."""
    parts = [str(provenance.STARTER_VERSION)]
    if preprocessing.VERSION != NOTCH_FILTERS:
        parts.append(f"filters.{preprocessing.VERSION}")
    for family in resolve_families(["core"]):
        if family.version != 1:
            parts.append(f"{family.name}.{family.version}")
    return "+".join(parts)


def first_starter_key(recording: Recording) -> str:
    """Return the key of the block in which release 4acb46a cached the starter's probabilities.

    Such a block without any value proves nothing: that release also wrote one after a time-out.
    """
    return stable_hash("starter", 1, signal_fingerprint(recording))


def filters_by_measure(cohort: CohortFilter) -> bool:
    return any(name in MEASURES for name in filtered_by(cohort))


def method_versions(recipe: Recipe | None = None) -> MethodVersions:
    """Return today's versions of the methods that a recipe uses, or of all methods, with every family."""
    families = {name: family.version for name, family in FAMILIES.items()}
    versions = MethodVersions(preprocessing.VERSION, families, starter_version(), measures.VERSION)
    if recipe and not recipe.with_starter:
        versions = replace(versions, starter=None)
    if recipe and not filters_by_measure(recipe.cohort):
        versions = replace(versions, measures=None)
    return versions


def grouping_of(recipe: Recipe) -> tuple[str, ...]:
    """Return the attributes on which a recipe's folds depend."""
    if recipe.protocol.name == "transfer":
        return (recipe.protocol.by,)
    return ()


def _night_states(workspace: Workspace) -> dict[str, NightState]:
    """Return the state of each night that has signals. Only those of changed nights are hashed again."""
    store = workspace.store
    with store.database.locked():
        recordings = store.cohort.recordings()
        scorings = store.scorings.all()
    versions = {}
    for recording in recordings.values():
        if recording.has_signals and recording.reference:
            reference = scorings[recording.reference]
            versions[recording.id] = (recording, reference.head, reference.digest)

    def compute(ids: list[str]) -> dict[str, NightState]:
        return {key: night_state(recordings[key], scorings[recordings[key].reference or ""]) for key in ids}

    return _NIGHT_STATES.get_each(workspace.folder, versions, compute)


def _with_duplicate_links(
    workspace: Workspace, recordings: Sequence[Recording], states: Iterable[NightState]
) -> tuple[NightState, ...]:
    """Link each of these nights that follows another into its fold. The other states stay as they are."""
    duplicates = find_duplicates(workspace).among(recordings)
    linked = []
    for state in states:
        followed = (duplicates.original_of(state.recording), duplicates.group_of(state.person))
        if followed != (state.recording, state.person):
            state = state.with_duplicate_link(stable_hash(followed))
        linked.append(state)
    return tuple(linked)


def cohort_states(workspace: Workspace, cohort: CohortFilter, grouped_by: Sequence[str]) -> CohortStates:
    """Return the state of every night that passes the filter and has signals and a reference."""
    store = workspace.store

    def compute() -> CohortStates:
        with store.database.locked():
            recordings = filtered_recordings(workspace, cohort)
            states = _night_states(workspace)
            people = store.cohort.people()
        recordings = [recording for recording in recordings if recording.has_signals]
        grouped = [with_groups(states[each.id], people[each.person], grouped_by) for each in recordings]
        nights = _with_duplicate_links(workspace, recordings, grouped)
        return CohortStates(nights, nights_fingerprint(nights))

    key = (workspace.folder, cohort.model_dump_json(), tuple(grouped_by))
    return _COHORT_STATES.get(key, store.scorings.references_revision(), compute)


def _channel_identities(channels: Iterable[Channel]) -> list[tuple[str, float]]:
    """Return each name with its rate, as far as the rate limits which features it gives."""
    return [(c.name, float(min(c.rate, CHANNEL_KINDS[c.kind].analysis_rate))) for c in channels]


def current_provenance(
    workspace: Workspace,
    recipe: Recipe,
    *,
    grouped_by: Sequence[str] | None = None,
    requirements: Sequence[Requirement] = (),
) -> Provenance:
    """Return the provenance of a result of this recipe. Take it first, so it is never newer than the data.

    A study gives the attributes by which it groups people, and the requirements of all its recipes.
    """
    grouping = grouping_of(recipe) if grouped_by is None else tuple(grouped_by)
    wanted = tuple(requirements) or (Requirement.of(recipe),)
    methods = method_versions(recipe)

    def compute() -> Provenance:
        used: set[str] = set()
        identities = []
        with workspace.store.database.locked():  # so that all parts are of one moment
            nights = cohort_states(workspace, recipe.cohort, grouping).nights
            for task, channel_names in wanted:
                variant = recipe.model_copy(update={"task": task, "channels": channel_names})
                try:
                    recordings, channels = resolve_nights(workspace, variant, notes=[])
                except NoUsableNightsError:
                    continue
                used.update(recording.id for recording in recordings)
                identities.append(_channel_identities(channels))
        return Provenance(nights, frozenset(used), stable_hash(identities), methods)

    key = (workspace.folder, recipe.cohort.model_dump_json(), grouping, wanted, recipe.with_starter)
    return _PROVENANCES.get(key, (workspace.store.scorings.references_revision(), methods), compute)


def table_provenance(before: Provenance, table: FeatureTable) -> Provenance:
    """Return the provenance of a result of `table`, from the one that was taken `before` loading it."""
    return before.as_used(table.people_by_recording, table.family_versions)


def inputs_provenance(workspace: Workspace, inputs: RecipeInputs) -> Provenance:
    """Return the provenance of just these nights and columns, to key what is cached of them."""
    scorings = workspace.store.scorings
    states = [night_state(recording, scorings.reference_of(recording)) for recording in inputs.recordings]
    nights = _with_duplicate_links(workspace, inputs.recordings, states)
    families = {column.family.name: column.family.version for column in inputs.columns}
    return Provenance(
        nights,
        frozenset(state.recording for state in nights),
        stable_hash([_channel_identities(inputs.channels)]),
        MethodVersions(preprocessing.VERSION, families),
    )


def workspace_provenance(workspace: Workspace) -> Provenance:
    """Return the provenance of a result that used every night, grouping and method of the workspace."""
    nights: tuple[NightState, ...] = ()
    for cohort in (CohortFilter(source="real"), CohortFilter(source="demo")):
        nights += cohort_states(workspace, cohort, get_args(GroupingAttribute)).nights
    return Provenance(nights, frozenset(state.recording for state in nights), None, method_versions())
