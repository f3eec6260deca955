"""Make one scorer, or the scorers' consensus, the reference of many nights at once."""

from collections.abc import Sequence

from engine.cohort.scorers import consensus_of, scorers_of
from engine.importing.editing import with_reference
from engine.store.cohort import NightChange
from engine.store.records import Recording, now
from engine.store.workspace import Workspace


def _reference_change(workspace: Workspace, recording: Recording, scorer: str | None) -> NightChange | None:
    """Return the change for one night, or None if it lacks that scorer or has that reference already."""
    scorers = scorers_of(workspace, recording)
    if len(scorers) < 2 or scorer not in (None, *scorers):
        return None
    to_save = []
    if scorer:
        reference = scorers[scorer]
    else:
        reference = consensus_of(recording, list(scorers.values()), workspace.actor.name)
        to_save.append(reference)
        for scoring in workspace.store.scorings.of(recording.id):
            head = scoring.head
            if head.kind == "consensus" and not head.replaced and head.id != reference.head.id:
                to_save.append(scoring.with_head(replaced=now()))
    if reference.head.id == recording.reference:
        return None
    recording = with_reference(workspace, recording.changed(reference_source="typed"), reference)
    return NightChange(recording, to_save)


def set_references(workspace: Workspace, recording_ids: Sequence[str], scorer: str | None) -> list[str]:
    """Make `scorer`, or with None the consensus, the reference. Return the ids of the changed nights."""
    workspace.actor.require("analyst")
    store = workspace.store
    changes = []
    with store.database.locked():
        for recording_id in recording_ids:
            if change := _reference_change(workspace, store.cohort.recording(recording_id), scorer):
                changes.append(change)
        changed_ids = [change.recording.id for change in changes]
        if changes:
            store.cohort.save(changes, action="changed reference", subjects=changed_ids)
    return changed_ids
