"""Apply an analyst's edits to people and nights after their import. No later import undoes them."""

from collections.abc import Mapping, Sequence

from engine.domain.access import Role
from engine.domain.attributes import STANDARD_ATTRIBUTES, AttributeValue, is_always_text
from engine.domain.notices import Notice
from engine.domain.stages import Origin
from engine.importing import facts
from engine.importing.importer import ImportResult, run_import
from engine.importing.plan import ImportPlan, PlannedNight
from engine.importing.scorings import NightScorings, root_scoring, shifted_copy
from engine.importing.signal_checks import lead_band_power, with_label_check
from engine.recordings.attributes import matching_name
from engine.recordings.clock import parse_clock, parse_number
from engine.recordings.montage import Assignment
from engine.recordings.subject_columns import parse_sex
from engine.store.cohort import NightChange
from engine.store.records import Fact, Person, Recording, Scoring
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.parallel import Progress, no_progress

_MAX_AGE_YEARS = 125


def _checked_name(workspace: Workspace, name: str, remedy: str) -> str:
    """Return a new person's name with its spaces tidied. `remedy` is for a name that is taken."""
    name = " ".join(name.split())
    if not name:
        raise InputError("The name", "it is empty", "Type a name.")
    if name in workspace.store.cohort.people():
        raise InputError(name, "someone has this name already", remedy)
    return name


def _assign_to(person: str, recordings: Sequence[Recording]) -> list[NightChange]:
    return [NightChange(recording.changed(person=person, person_source="typed")) for recording in recordings]


def rename_person(workspace: Workspace, person: str, name: str) -> str:
    """Rename a person and return the new name. Tables and recipes may go on using the old one."""
    cohort = workspace.store.cohort
    with workspace.store.database.locked():
        recordings = cohort.nights_of(person)
        name = _checked_name(workspace, name, "Choose another name, or merge the two if they are one person.")
        renamed = Person(id=name, attributes=cohort.people()[person].attributes)
        cohort.save(
            _assign_to(name, recordings),
            [renamed],
            action="renamed a person",
            subjects=[f"{person} to {name}"],
            renamed={person: name},
        )
    return name


def merge_people(workspace: Workspace, person: str, into: str) -> list[Notice]:
    """Give all of a person's nights to `into`, and report the attributes in which the two differed."""
    cohort = workspace.store.cohort
    changes: list[Notice] = []
    if into in ("", person):
        raise InputError(person, "there is nobody else to merge them with", "Choose the other person.")
    with workspace.store.database.locked():
        recordings = cohort.nights_of(person) + cohort.nights_of(into)
        if len({recording.synthetic for recording in recordings}) > 1:
            raise InputError(into, "they would be both real and synthetic", "Choose someone else.")
        merged = facts.merge_person(cohort.people()[into], cohort.people()[person], changes)
        cohort.save(
            _assign_to(into, recordings),
            [merged],
            action="merged two people",
            subjects=[f"{person} into {into}"],
            renamed={person: into},
        )
    return changes


def split_person(workspace: Workspace, person: str, recording_ids: Sequence[str], name: str) -> str:
    """Give some of a person's nights to someone else, who may be new, and return that name."""
    cohort = workspace.store.cohort
    with workspace.store.database.locked():
        recordings = cohort.nights_of(person)
        name = " ".join(name.split())
        moved = [recording for recording in recordings if recording.id in recording_ids]
        staying = [recording for recording in recordings if recording.id not in recording_ids]
        if not moved or not staying:
            raise InputError(
                person, "each of the two people needs a night", "Choose some of the nights, but not all."
            )
        people = []
        if name == person or name not in cohort.people():
            name = _checked_name(workspace, name, "Choose another name.")
            # Age, sex and diagnosis describe the original person, but both came from the same cohort.
            attributes = cohort.people()[person].attributes
            shared = {"cohort": attributes["cohort"]} if "cohort" in attributes else {}
            people.append(Person(id=name, attributes=shared))
        elif cohort.nights_of(name)[0].synthetic != recordings[0].synthetic:
            raise InputError(name, "they would be both real and synthetic", "Choose someone else.")
        changes = _assign_to(name, moved) + _assign_to(person, staying)
        cohort.save(changes, people, action="split a person", subjects=[f"{name} from {person}"])
    return name


def _parse_attribute(name: str, text: str) -> AttributeValue:
    text = " ".join(text.split())
    number = parse_number(text)
    if not text:
        return None
    if name == "age" and (number is None or not 0 <= number <= _MAX_AGE_YEARS):
        raise InputError("Age", f"{text!r} is not an age", f"Give years from 0 to {_MAX_AGE_YEARS}.")
    if name == "sex":
        if sex := parse_sex(text):
            return sex
        raise InputError("Sex", f"{text!r} is not understood", "Type F or M, or leave it empty.")
    return text if number is None or is_always_text(name) else number


def _with_typed_attributes(
    workspace: Workspace, stored: Mapping[str, Fact], texts: Mapping[str, str]
) -> dict[str, Fact]:
    """Return the attributes with typed texts applied. An unchanged value keeps its source."""
    known = [*STANDARD_ATTRIBUTES, *workspace.store.cohort.attribute_names()]
    attributes = dict(stored)
    for heading, text in texts.items():
        name = matching_name(heading.strip(), known) or heading.strip()
        value = _parse_attribute(name, text)
        if not name and value is not None:
            raise InputError(text, "this value has no attribute name", "Type a name for it.")
        old = stored[name].value if name in stored else None
        if value != old and (old is None or text.strip() != facts.format_value(old)):
            attributes[name] = Fact(value=value, source="typed")
    return attributes


def set_person_attributes(workspace: Workspace, person: str, texts: Mapping[str, str]) -> None:
    """Set a person's attributes from typed texts. An empty text clears the attribute."""
    cohort = workspace.store.cohort
    with workspace.store.database.locked():
        cohort.nights_of(person)  # This raises if there is no such person.
        attributes = _with_typed_attributes(workspace, cohort.people()[person].attributes, texts)
        cohort.save(
            [], [Person(id=person, attributes=attributes)], action="described a person", subjects=[person]
        )


def set_night_attributes(workspace: Workspace, recording_id: str, texts: Mapping[str, str]) -> None:
    """Set a night's attributes from typed texts. An empty text clears the attribute."""
    cohort = workspace.store.cohort
    with workspace.store.database.locked():
        attributes = _with_typed_attributes(workspace, cohort.recording(recording_id).attributes, texts)
        cohort.change(recording_id, attributes=attributes)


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
        recording = with_reference(workspace, recording.changed(reference_source="typed"), scoring)
        workspace.store.cohort.save(
            [NightChange(recording)], action="changed reference", subjects=[recording_id]
        )


def shift_reference(workspace: Workspace, recording_id: str, by: int) -> None:
    """Make the reference a copy that is `by` epochs later. The original scoring is kept."""
    with workspace.store.database.locked():
        recording = workspace.store.cohort.recording(recording_id)
        original = _find_scoring(workspace, recording, recording.reference)
        copy = shifted_copy(original, by, recording.grid.seconds, workspace.actor.name)
        recording = with_reference(workspace, recording.changed(reference_source="typed"), copy)
        workspace.store.cohort.save(
            [NightChange(recording, [copy])], action="shifted a scoring", subjects=[recording_id]
        )


def _save_scorings(
    workspace: Workspace, recording: Recording, scorings: NightScorings, change: NightChange, action: str
) -> None:
    scorings.settle_reference()
    recording = recording.changed(reference_source=scorings.reference_source)
    change.recording = with_reference(workspace, recording, scorings.reference)
    role: Role = "admin" if change.dropped else "analyst"
    workspace.store.cohort.save([change], action=action, subjects=[recording.id], role=role)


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
        _save_scorings(workspace, recording, scorings, change, "changed who made a scoring")


def remove_scoring(workspace: Workspace, recording_id: str, scoring_id: str) -> None:
    """Delete a scoring but not its corrections or shifts. The next import reads its file again."""
    with workspace.store.database.locked():
        recording = workspace.store.cohort.recording(recording_id)
        _find_scoring(workspace, recording, scoring_id)
        remaining = [
            scoring for scoring in workspace.store.scorings.of(recording_id) if scoring.head.id != scoring_id
        ]
        change = NightChange(recording, dropped=[scoring_id])
        _save_scorings(
            workspace, recording, NightScorings(workspace, recording, remaining), change, "deleted a scoring"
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
