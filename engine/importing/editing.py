"""Apply an analyst's edits to people and nights after their import. No later import undoes them."""

from collections.abc import Mapping, Sequence

from engine.domain.access import Role
from engine.domain.notices import Notice
from engine.domain.stages import Origin
from engine.importing import facts
from engine.importing.importer import ImportResult, run_import
from engine.importing.merged_people import (
    MergePreview,
    attributes_of,
    divide,
    parts_after_split,
    parts_of,
    preview_merge,
)
from engine.importing.plan import ImportPlan, PlannedNight
from engine.importing.scorings import NightScorings, root_scoring, shifted_copy
from engine.importing.signal_checks import lead_band_power, with_label_check
from engine.importing.typed_attributes import read_typed
from engine.recordings.clock import parse_clock, parse_number
from engine.recordings.montage import Assignment
from engine.recordings.subject_rows import person_key
from engine.store.cohort import NightChange
from engine.store.log_subjects import reference_subject, scoring_subject
from engine.store.records import Person, Recording, Scoring
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.parallel import Progress, no_progress


def _checked_name(workspace: Workspace, person: str, name: str, remedy: str) -> str:
    """Return a new name for `person` or a part of them, with its spaces tidied.

    `remedy` is for a name that is taken. Another's former name is refused, as tables and recipes use it.
    """
    cohort = workspace.store.cohort
    name = " ".join(name.split())
    if not name:
        raise InputError("The name", "it is empty", "Type a name.")
    if name in cohort.people():
        raise InputError(name, "someone has this name already", remedy)
    if name in cohort.former_names(person):
        return name
    for former, owner in cohort.all_former_names().items():
        if owner != person and person_key(former) == person_key(name):
            raise InputError(
                name,
                f"{owner} was called {former} before, and tables and recipes may still mean them by it",
                "Choose another name.",
            )
    return name


def _assign_to(person: str, recordings: Sequence[Recording]) -> list[NightChange]:
    return [NightChange(recording.changed(person=person, person_source="typed")) for recording in recordings]


def rename_person(workspace: Workspace, person: str, name: str) -> str:
    """Rename a person and return the new name. Tables and recipes may go on using the old one."""
    cohort = workspace.store.cohort
    with workspace.store.database.locked():
        recordings = cohort.nights_of(person)
        remedy = "Choose another name, or merge the two if they are one person."
        name = _checked_name(workspace, person, name, remedy)
        renamed = Person(id=name, attributes=cohort.people()[person].attributes)
        cohort.save(
            _assign_to(name, recordings),
            [renamed],
            action="renamed a person",
            subjects=[f"{person} to {name}"],
            renamed={person: name},
            merged={name: parts_of(workspace, person)},
        )
    return name


def merge_people(
    workspace: Workspace, person: str, into: str, *, confirmed: MergePreview | None = None
) -> list[Notice]:
    """Give all of a person's nights to `into`, and report the attributes in which the two differed.

    `confirmed` is the preview that the user saw. The merge is refused if it no longer holds.
    """
    cohort = workspace.store.cohort
    with workspace.store.database.locked():
        preview = preview_merge(workspace, person, into)
        if confirmed not in (None, preview):
            raise InputError(
                f"{person} and {into}", "one of them has just been changed", "Check the merge again."
            )
        cohort.save(
            _assign_to(into, cohort.nights_of(person) + cohort.nights_of(into)),
            [preview.merged],
            action="merged two people",
            subjects=[f"{person} into {into}"],
            renamed={person: into},
            merged={into: parts_of(workspace, into) + parts_of(workspace, person)},
        )
    return preview.conflicts


def split_person(workspace: Workspace, person: str, recording_ids: Sequence[str], name: str) -> str:
    """Give some of a person's nights to someone else, who may be new, and return that name.

    People who were merged get their own attributes and names back, on either side.
    """
    cohort = workspace.store.cohort
    with workspace.store.database.locked():
        recordings = cohort.nights_of(person)
        name = " ".join(name.split())
        moved = [recording for recording in recordings if recording.id in recording_ids]
        kept = [recording for recording in recordings if recording.id not in recording_ids]
        if not moved or not kept:
            raise InputError(
                person, "each of the two people needs a night", "Choose some of the nights, but not all."
            )
        if name == person or name not in cohort.people():
            name = _checked_name(workspace, person, name, "Choose another name.")
        elif cohort.nights_of(name)[0].synthetic != recordings[0].synthetic:
            raise InputError(name, "they would be both real and synthetic", "Choose someone else.")
        division = divide(parts_of(workspace, person), recording_ids, name)
        staying_name = division.staying[0].name
        parts = {
            name: parts_after_split(workspace, person, division, name, moved),
            staying_name: division.staying,
        }
        people = [Person(id=name, attributes=attributes_of(parts[name]))]
        renamed: dict[str, str] = {}
        if division.leaving:
            people.append(Person(id=staying_name, attributes=attributes_of(division.staying)))
            for owner, own_parts in ((name, division.leaving), (staying_name, division.staying)):
                for part in own_parts:
                    renamed |= dict.fromkeys(part.names, owner)
        cohort.save(
            _assign_to(name, moved) + _assign_to(staying_name, kept),
            people,
            action="split a person",
            subjects=[f"{name} from {person}"],
            renamed=renamed,
            merged=parts,
        )
    return name


def set_person_attributes(workspace: Workspace, person: str, texts: Mapping[str, str]) -> list[Notice]:
    """Set a person's attributes from typed texts, and say how they were read. An empty text clears one."""
    cohort = workspace.store.cohort
    with workspace.store.database.locked():
        cohort.nights_of(person)  # This raises if there is no such person.
        typed = read_typed(workspace, cohort.people()[person], texts)
        cohort.save(
            [],
            [Person(id=person, attributes=typed.facts)],
            action="described a person",
            subjects=[person],
            conversions=typed.conversions,
        )
    return typed.notes


def set_night_attributes(workspace: Workspace, recording_id: str, texts: Mapping[str, str]) -> list[Notice]:
    """Set a night's attributes from typed texts, and say how they were read. An empty text clears one."""
    cohort = workspace.store.cohort
    with workspace.store.database.locked():
        recording = cohort.recording(recording_id)
        typed = read_typed(workspace, recording, texts)
        cohort.save(
            [NightChange(recording.changed(attributes=typed.facts))],
            action="changed attributes",
            subjects=[recording_id],
            conversions=typed.conversions,
        )
    return typed.notes


def _parse_lights_time(recording: Recording, label: str, text: str) -> float | None:
    """Return seconds from the night's start. The text is a clock time, or minutes if there is no clock."""
    if not text.strip():
        return None
    if recording.start is None:
        minutes = parse_number(text.strip().removesuffix("min"))
        if minutes is None:
            raise InputError(label, f"{text!r} is not a number", "Give minutes from the start of the night.")
        return 60 * minutes
    clock = parse_clock(text)
    if clock is None:
        raise InputError(label, f"{text!r} is not a time of day", "Write it like 22:45 or 22:45:30.")
    return facts.seconds_from_start(recording, clock.seconds)


def set_lights(workspace: Workspace, recording_id: str, off: str, on: str) -> None:
    """Set the lights for all of a night's scorings from typed times. An empty text means unknown."""
    with workspace.store.database.locked():
        recording = workspace.store.cohort.recording(recording_id)
        off_seconds = _parse_lights_time(recording, "Lights-off", off)
        on_seconds = _parse_lights_time(recording, "Lights-on", on)
        span = f"{facts.format_time(recording, 0)} to {facts.format_time(recording, recording.grid.stop)}"
        if off_seconds is not None and off_seconds >= recording.grid.stop:
            raise InputError("Lights-off", f"{off} is not within the night", f"It runs from {span}.")
        if on_seconds is not None and on_seconds <= max(off_seconds or 0, 0):
            raise InputError("Lights-on", f"{on} is not after lights-off", f"The night runs from {span}.")
        recording = recording.changed(
            lights_off=off_seconds, lights_on=on_seconds, lights_off_source="typed", lights_on_source="typed"
        )
        workspace.store.cohort.save(
            [NightChange(recording)], action="set the lights", subjects=[recording_id]
        )


def with_reference(workspace: Workspace, recording: Recording, reference: Scoring | None) -> Recording:
    """Return the recording with this reference scoring, its lights, and a new check of its labels."""
    recording = recording.changed(reference=reference.head.id if reference else None)
    recording = facts.with_lights(recording, reference)
    return with_label_check(recording, reference, lead_band_power(workspace, recording))


def _find_scoring(workspace: Workspace, recording: Recording, scoring_id: str | None) -> Scoring:
    for scoring in workspace.store.scorings.of(recording.id):
        if scoring.head.id == scoring_id:
            return scoring
    raise InputError(recording.id, "it has no such scoring", "Reload the page.")


def set_reference(workspace: Workspace, recording_id: str, scoring_id: str) -> None:
    """Choose the scoring that analyses of this night learn from and are judged by."""
    with workspace.store.database.locked():
        recording = workspace.store.cohort.recording(recording_id)
        scoring = _find_scoring(workspace, recording, scoring_id)
        if not scoring.has_truth:
            raise InputError(
                scoring.head.name, "only a model has labelled it", "Review it on the Night page first."
            )
        subject = reference_subject(workspace.store.scorings.reference_of(recording), scoring)
        recording = with_reference(workspace, recording.changed(reference_source="typed"), scoring)
        workspace.store.cohort.save([NightChange(recording)], action="changed reference", subjects=[subject])


def shift_reference(workspace: Workspace, recording_id: str, by: int) -> None:
    """Make the reference a copy that is `by` epochs later. The original scoring is kept."""
    with workspace.store.database.locked():
        recording = workspace.store.cohort.recording(recording_id)
        original = _find_scoring(workspace, recording, recording.reference)
        copy = shifted_copy(original, by, recording.grid.seconds, workspace.actor.name)
        recording = with_reference(workspace, recording.changed(reference_source="typed"), copy)
        subject = reference_subject(original, copy)
        workspace.store.cohort.save(
            [NightChange(recording, [copy])], action="shifted a scoring", subjects=[subject]
        )


def _save_scorings(
    workspace: Workspace, scorings: NightScorings, change: NightChange, action: str, target: Scoring
) -> None:
    """Store a change to the scoring `target`, with the reference that follows from it."""
    scorings.settle_reference()
    recording = change.recording.changed(reference_source=scorings.reference_source)
    change.recording = with_reference(workspace, recording, scorings.reference)
    role: Role = "admin" if change.dropped else "analyst"
    workspace.store.cohort.save([change], action=action, subjects=[scoring_subject(target)], role=role)


def set_scoring_origin(workspace: Workspace, recording_id: str, scoring_id: str, origin: Origin) -> None:
    """Record whether an imported file comes from a model or a scorer, where it does not say so."""
    with workspace.store.database.locked():
        recording = workspace.store.cohort.recording(recording_id)
        stored = workspace.store.scorings.of(recording_id)
        root = _find_scoring(workspace, recording, scoring_id)
        if not root.head.is_from_file or root.count(Origin.REVIEWED):
            raise InputError(root.head.name, "it is known who gave each of its labels", "Leave it as it is.")
        scorings = NightScorings(workspace, recording, stored)
        scorings.set_origin(scoring_id, origin)
        descendants = [scoring for scoring in stored if root_scoring(scoring, stored) is root]
        updated = [scorings.by_id[scoring.head.id] for scoring in descendants]
        change = NightChange(recording, updated, origins_given=scorings.origins_given)
        _save_scorings(workspace, scorings, change, "changed who made a scoring", root)


def remove_scoring(workspace: Workspace, recording_id: str, scoring_id: str) -> None:
    """Delete a scoring but not its corrections or shifts. The next import reads its file again."""
    with workspace.store.database.locked():
        recording = workspace.store.cohort.recording(recording_id)
        removed = _find_scoring(workspace, recording, scoring_id)
        remaining = [
            scoring for scoring in workspace.store.scorings.of(recording_id) if scoring.head.id != scoring_id
        ]
        change = NightChange(recording, dropped=[scoring_id])
        _save_scorings(
            workspace, NightScorings(workspace, recording, remaining), change, "deleted a scoring", removed
        )


def remap_channels(
    workspace: Workspace,
    recording_ids: Sequence[str],
    mapping: Sequence[Assignment],
    progress: Progress = no_progress,
) -> ImportResult:
    """Apply a channel mapping to stored nights, and compute their core features again."""
    recordings = map(workspace.store.cohort.recording, recording_ids)
    planned = [PlannedNight.for_stored(recording) for recording in recordings]
    plan = ImportPlan(nights=planned, mapping=list(mapping))
    return run_import(workspace, plan, progress, action="changed the channel mapping")
