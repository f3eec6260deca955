"""Making one scorer, or the scorers' consensus, the reference of many nights at once."""

from collections.abc import Sequence

from engine.cohort.scorers import consensus_of, scorers_of
from engine.importing.editing import with_reference
from engine.store.cohort import NightChange
from engine.store.records import now
from engine.store.workspace import Workspace


def set_references(workspace: Workspace, names: Sequence[str], scorer: str | None) -> list[str]:
    """With `scorer` None, the consensus. Returns the nights whose reference changed."""
    workspace.actor.require("analyst")
    store, changes = workspace.store, []
    with store.database.locked():
        for night in map(store.cohort.recording, names):
            scorers = scorers_of(workspace, night)
            if len(scorers) < 2 or scorer not in (None, *scorers):
                continue
            chosen = (
                scorers[scorer] if scorer else consensus_of(night, [*scorers.values()], workspace.actor.name)
            )
            if chosen.head.id == night.reference:
                continue
            others = [s for s in store.scorings.of(night.id) if s.head.id != chosen.head.id]
            outdone = [s for s in others if s.head.kind == "consensus" and not s.head.replaced]
            scorings = [] if scorer else [chosen, *(s.with_head(replaced=now()) for s in outdone)]
            changes.append(
                NightChange(
                    with_reference(workspace, night.changed(reference_source="typed"), chosen), scorings
                )
            )
        changed = [change.recording.id for change in changes]
        if changes:
            store.cohort.save(changes, action="changed reference", subjects=changed)
    return changed
