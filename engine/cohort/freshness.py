"""The data behind a result: its fingerprint when it is made, and what has changed since."""

from collections.abc import Iterable, Sequence

from engine.cohort.inputs import filtered_recordings
from engine.domain.notices import Code, Notice
from engine.domain.recipe import CohortFilter, Recipe
from engine.features.preprocessing import version_for
from engine.store.fingerprint import (
    UNKNOWN,
    NightState,
    fingerprint,
    night_state,
    signal_fingerprint,
    with_groups,
)
from engine.store.records import Recording, Scoring, ScoringHead
from engine.store.results import Basis, ModelCard, SavedResult, SavedRun, SavedSelection, SavedStudy
from engine.store.workspace import Workspace
from engine.support.cache import Cache
from engine.support.words import counted

FILTERS = "filter version"
"""Its key among a result's `versions`. Those of version 1 lack it."""
_PARTS = {
    "person": "the person of {} changed",
    "signals": "the signals or epochs of {} changed",
    "channels": "the channel mapping or units of {} changed",
    "labels": "the reference scoring of {} changed",
    "exclusions": "the exclusions or trimming of {} changed",
    "groups": "the group of {} changed",
}
_COHORT_STATES = Cache(64)  # an entry for each filter


def grouping_of(recipe: Recipe) -> tuple[str, ...]:
    """The attributes on which a recipe's folds depend."""
    return (recipe.protocol.by,) if recipe.protocol.name == "transfer" else ()


def states_of(
    workspace: Workspace, recordings: Iterable[Recording], grouped_by: Sequence[str] = ()
) -> tuple[NightState, ...]:
    store, people = workspace.store, workspace.store.cohort.people()
    return tuple(
        with_groups(night_state(night, store.scorings.reference_of(night)), people[night.person], grouped_by)
        for night in recordings
    )


def cohort_states(
    workspace: Workspace, cohort: CohortFilter, grouped_by: Sequence[str] = ()
) -> tuple[NightState, ...]:
    """Of every night that a recipe might use. Take it before their data, so that it is never newer."""
    return _present(workspace, cohort, tuple(grouped_by))[0]


def cohort_fingerprint(workspace: Workspace, cohort: CohortFilter, grouped_by: Sequence[str] = ()) -> str:
    return _present(workspace, cohort, tuple(grouped_by))[1]


def _present(
    workspace: Workspace, cohort: CohortFilter, grouped_by: tuple[str, ...]
) -> tuple[tuple[NightState, ...], str]:
    database = workspace.store.database

    def compute() -> tuple[tuple[NightState, ...], str]:
        with database.locked():
            nights = [night for night in filtered_recordings(workspace, cohort) if night.has_signals]
            states = states_of(workspace, nights, grouped_by)
        return states, fingerprint(states)

    key = (workspace.folder, cohort.model_dump_json(), grouped_by)
    return _COHORT_STATES.get(key, workspace.store.scorings.references_revision(), compute)


def _cohort_of(head: SavedResult) -> CohortFilter:
    """A result on the demo stays one, also after real nights have arrived."""
    return head.recipe.cohort.model_copy(update={"source": "demo" if head.synthetic else "real"})


def _corrections_since(workspace: Workspace, head: SavedResult) -> list[str]:
    """Of our own methods. A model keeps those that it learned with, so its card still holds."""
    if not isinstance(head, SavedRun | SavedSelection | SavedStudy) or FILTERS in head.versions:
        return []
    used, nights = workspace.store.saved.basis(head).used, workspace.store.cohort.recordings()
    names, corrections = getattr(head, "channels", None), []
    channels = (c for night in used & nights.keys() for c in nights[night].channels)
    if version_for((c for c in channels if not names or c.name in names), head.recipe.preprocessing) > 1:
        corrections.append("the mains notch was corrected")
    if set(head.recipe.feature_transforms.values()) - {"none", "cbrt"}:
        corrections.append("transforms of single features were corrected")
    return corrections


def is_out_of_date(workspace: Workspace, head: SavedResult) -> bool:
    if head.fingerprint is None:
        return isinstance(head, ModelCard) and bool(head.out_of_date)
    present = cohort_fingerprint(workspace, _cohort_of(head), head.grouped_by)
    return bool(head.deleted_nights or head.fingerprint != present or _corrections_since(workspace, head))


def changes_since(workspace: Workspace, head: SavedResult) -> list[str]:
    """Why a result is out of date, in counts that name nobody; empty if it is not."""
    if not is_out_of_date(workspace, head):
        return []
    if head.fingerprint is None and isinstance(head, ModelCard):
        return list(head.out_of_date)
    present = cohort_states(workspace, _cohort_of(head), head.grouped_by)
    changes = _differences(head, workspace.store.saved.basis(head), present)
    return changes + _corrections_since(workspace, head) or ["its cohort changed"]


def _differences(head: SavedResult, basis: Basis, present: Sequence[NightState]) -> list[str]:
    then = {state.recording: state for state in basis.states}
    now = {state.recording: state for state in present}
    changes = []
    if head.deleted_people:
        changes.append(f"{head.deleted_people} of its people got deleted")
    elif head.deleted_nights:
        changes.append(f"{head.deleted_nights} of its nights got deleted")
    pairs = [(then[name], now[name]) for name in then.keys() & now.keys()]
    for part, wording in _PARTS.items():
        if count := sum(getattr(old, part) not in (getattr(new, part), UNKNOWN) for old, new in pairs):
            changes.append(wording.format(counted(count, "night")))
    if edited := sum(UNKNOWN in (old.channels, old.groups) for old, _ in pairs):
        changes.append(f"{counted(edited, 'night')} got edited or imported again")
    if joined := len(now.keys() - then.keys()):
        changes.append(f"{counted(joined, 'night')} joined its cohort")
    if left := len(then.keys() - now.keys()):
        changes.append(f"{counted(left, 'night')} left its cohort")
    return changes


def out_of_date_note(changes: Sequence[str]) -> Notice:
    return Notice(Code.OUT_OF_DATE, f"Out of date: since it was made, {'; '.join(changes)}.")


def is_scoring_current(recording: Recording, head: ScoringHead) -> bool:
    """False for a model's scoring of other channels or epochs than the night has today."""
    return head.made_from in (None, signal_fingerprint(recording))


def scoring_notes(recording: Recording, scoring: Scoring) -> list[Notice]:
    """A scoring's own warnings, after one that says so if a model made it from other signals than today's."""
    notes = list(scoring.head.warnings)
    if not is_scoring_current(recording, scoring.head):
        stale = out_of_date_note(["the night's channels or epochs changed"])
        notes.insert(0, Notice(stale.code, f"{stale} Score it again."))
    return notes
