"""Tell whether a saved result is current, by comparing its stored provenance with that of a new run."""

from collections.abc import Sequence
from dataclasses import replace

from engine.cohort.inputs import resolve_nights, uses_demo
from engine.cohort.provenance import (
    FIRST_STARTER,
    Requirement,
    cohort_states,
    current_provenance,
    filters_by_measure,
    first_starter_key,
    method_versions,
)
from engine.domain.channel_kinds import EEG
from engine.domain.notices import Code, Notice
from engine.domain.provenance import (
    FILTERS,
    NOTCH_FILTERS,
    OTHER_CHANNELS,
    STARTER_LABEL,
    MethodVersions,
    Provenance,
    split_fingerprint,
)
from engine.domain.recipe import CohortFilter, Recipe
from engine.domain.stages import STAGE_NAMES
from engine.features.families import FAMILIES, FOR_SLOW_CHANNELS, resolve_families
from engine.features.preprocessing import version_for
from engine.store.fingerprint import signal_fingerprint
from engine.store.records import Recording, Scoring, ScoringHead
from engine.store.results import (
    MethodDetails,
    SavedAnalysis,
    SavedModel,
    SavedResult,
    SavedRun,
    SavedSelection,
    SavedStudy,
)
from engine.store.workspace import Workspace
from engine.support.cache import Cache
from engine.support.words import counted, was_or_were

_CHANGES = Cache(4096)  # an entry for each result, of a few clauses

# What releases d8bade0 and 4acb46a did not record with a result, but always had.
_EARLY_MEASURES_VERSION = 4
_EARLY_FAMILY_VERSION = 1
_EARLY_STUDIES_OF_SEVERAL_RECIPES = ("extractors", "features-by-classifier", "noise")
_EARLY_STARTER_MIN_RATE_HZ = 60


def is_out_of_date(workspace: Workspace, result: SavedResult) -> bool:
    return bool(changes_since(workspace, result))


def changes_since(workspace: Workspace, result: SavedResult) -> list[str]:
    """Return why a result is out of date, as clauses that name nobody. The list is empty if it is current."""
    if not isinstance(result, SavedAnalysis):
        return []
    present = method_versions()

    def compute() -> tuple[str, ...]:
        changes = _data_changes(workspace, result) + _method_changes(workspace, result, present)
        return tuple(dict.fromkeys(changes))

    version = (workspace.store.scorings.references_revision(), result, present)
    return list(_CHANGES.get((workspace.folder, result.id), version, compute))


def answers_again(workspace: Workspace, result: SavedResult) -> bool:
    """Return whether running a result's recipe again would give the same result."""
    is_same_source = uses_demo(workspace, result.recipe.cohort) == result.synthetic
    return is_same_source and not is_out_of_date(workspace, result)


def find_current_run(workspace: Workspace, recipe: Recipe) -> SavedRun | None:
    """Return the newest saved run that a new run of this recipe would only repeat."""
    fingerprint = recipe.fingerprint
    for run in workspace.store.saved.of_kind(SavedRun):
        if run.recipe.fingerprint == fingerprint and answers_again(workspace, run):
            return run
    return None


def stored_provenance(workspace: Workspace, result: SavedAnalysis) -> Provenance:
    """Return a result's provenance, less the nights that have been deleted since."""
    _, channels = split_fingerprint(result.fingerprint or "")
    return replace(
        workspace.store.saved.nights_of(result), channels=channels, methods=_stored_methods(result)
    )


def _stored_methods(result: SavedAnalysis) -> MethodVersions:
    recipe = result.recipe
    early = MethodVersions(families=result.families or _early_study_families(result))
    if recipe.with_starter and not isinstance(result, SavedSelection):
        early = replace(early, starter=FIRST_STARTER)
    if filters_by_measure(recipe.cohort):
        early = replace(early, measures=_EARLY_MEASURES_VERSION)
    return early.updated_from(result.versions)


def _early_study_families(result: SavedAnalysis) -> dict[str, int]:
    """Return the families that a study may have used, as it did not record them."""
    if isinstance(result, SavedStudy) and result.study in _EARLY_STUDIES_OF_SEVERAL_RECIPES:
        return dict.fromkeys(FAMILIES, _EARLY_FAMILY_VERSION)
    families = [*resolve_families(result.recipe.families), FOR_SLOW_CHANNELS]
    return {family.name: _EARLY_FAMILY_VERSION for family in families}


def _requirements(workspace: Workspace, result: SavedAnalysis) -> list[Requirement]:
    own = Requirement.of(result.recipe)
    if not isinstance(result, SavedStudy):
        return [own]
    if stored := workspace.store.saved.study_content(result).get("requirements"):
        return [Requirement(task, tuple(channels)) for task, channels in stored]
    if result.study == "channels":
        return [own._replace(channels=())]
    if result.study in _EARLY_STUDIES_OF_SEVERAL_RECIPES:
        return [own, own._replace(channels=(EEG.name,))]
    return [own]


def _data_changes(workspace: Workspace, result: SavedAnalysis) -> list[str]:
    if result.fingerprint is None:  # another lab's model, which says what had changed there
        return list(getattr(result, "out_of_date", ()))
    changes = []
    if result.deleted_people:
        changes.append(f"{result.deleted_people} of its people {was_or_were(result.deleted_people)} deleted")
    elif result.deleted_nights:
        changes.append(f"{result.deleted_nights} of its nights {was_or_were(result.deleted_nights)} deleted")

    # A result on the demo stays one after real nights have arrived.
    cohort = result.recipe.cohort.model_copy(update={"source": "demo" if result.synthetic else "real"})
    nights_then, _ = split_fingerprint(result.fingerprint)
    if nights_then == cohort_states(workspace, cohort, result.grouped_by).fingerprint:
        return changes
    present = current_provenance(
        workspace,
        result.recipe.model_copy(update={"cohort": cohort}),
        grouped_by=result.grouped_by,
        requirements=_requirements(workspace, result),
    )
    then = stored_provenance(workspace, result)
    changes += then.data_changes_to(present)
    needs_channel_names = then.channels is None and present.used and not changes
    if needs_channel_names and not _has_same_channels(workspace, result, cohort):
        changes.append(OTHER_CHANNELS)
    return changes


def _has_same_channels(workspace: Workspace, result: SavedAnalysis, cohort: CohortFilter) -> bool:
    """Return whether the recipe still means the channels that an early result lists, if it lists any."""
    if not isinstance(result, MethodDetails):
        return True
    _, channels = resolve_nights(workspace, result.recipe.model_copy(update={"cohort": cohort}), notes=[])
    return set(result.channels) <= {channel.name for channel in channels}


def _used_recordings(workspace: Workspace, result: SavedResult) -> list[Recording]:
    recordings = workspace.store.cohort.recordings()
    used = workspace.store.saved.nights_of(result).used
    return [recordings[recording_id] for recording_id in sorted(used & recordings.keys())]


def _method_changes(workspace: Workspace, result: SavedAnalysis, present: MethodVersions) -> list[str]:
    then = _stored_methods(result)
    # A model of format 1 scores with the filters and transforms that it learned with, so its card holds.
    is_model = isinstance(result, SavedModel)
    if is_model:
        then = replace(then, filters=max(then.filters, NOTCH_FILTERS))
    if then.filters < present.filters:
        present = replace(present, filters=_filters_that_matter(workspace, result))
    changes = then.changes_to(present)

    has_early_transforms = FILTERS not in result.versions and not is_model
    if has_early_transforms and set(result.recipe.feature_transforms.values()) - {"none", "cbrt"}:
        changes.append("transforms of single features were corrected")
    if (
        then.starter
        and STARTER_LABEL not in result.versions
        and (missed := _missed_by_starter(workspace, result))
    ):
        changes.append(f"the starter turned out to have skipped {counted(missed, 'night')} with an EEG")
    return changes


def _filters_that_matter(workspace: Workspace, result: SavedAnalysis) -> int:
    """Return the earliest version of the filters that gives the result's channels today's values."""
    names = getattr(result, "channels", None)
    channels = []
    for recording in _used_recordings(workspace, result):
        channels += [channel for channel in recording.channels if not names or channel.name in names]
    return version_for(channels, result.recipe.preprocessing)


def _missed_by_starter(workspace: Workspace, result: SavedResult) -> int:
    """Count the nights of an early result that lack the starter's probabilities despite a usable EEG."""
    keys = []
    for recording in _used_recordings(workspace, result):
        usable = filter(None, (recording.channel(channel.name) for channel in recording.channels))
        if any(channel.kind == EEG.name and channel.rate >= _EARLY_STARTER_MIN_RATE_HZ for channel in usable):
            keys.append(first_starter_key(recording))
    return len(workspace.store.features.without_values(keys, STAGE_NAMES[0]))


def out_of_date_note(changes: Sequence[str]) -> Notice:
    return Notice(Code.OUT_OF_DATE, f"Out of date: since it was made, {'; '.join(changes)}.")


def is_scoring_current(recording: Recording, head: ScoringHead) -> bool:
    """Return False for a model's scoring of other channels or epochs than the night has today."""
    return head.made_from in (None, signal_fingerprint(recording))


def scoring_notes(recording: Recording, scoring: Scoring) -> list[Notice]:
    """Return a scoring's warnings, led by one that says so if a model made it from other signals."""
    notes = list(scoring.head.warnings)
    if not is_scoring_current(recording, scoring.head):
        stale = out_of_date_note(["the night's channels or epochs changed"])
        notes.insert(0, Notice(stale.code, f"{stale} Score it again."))
    return notes
