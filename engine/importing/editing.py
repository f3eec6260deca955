"""What an analyst says of people and nights after their import. No later import undoes any of it."""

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

_OLDEST_YEARS = 125


def _new_name(workspace: Workspace, name: str, remedy: str) -> str:
    name = " ".join(name.split())
    if not name:
        raise InputError("The name", "it is empty", "Type one.")
    if name in workspace.store.cohort.people():
        raise InputError(name, "someone has this name already", remedy)
    return name


def _given_to(person: str, nights: Sequence[Recording]) -> list[NightChange]:
    return [NightChange(night.changed(person=person, person_source="typed")) for night in nights]


def rename_person(workspace: Workspace, person: str, name: str) -> str:
    """Returns the new name. Tables and recipes that use the old one go on meaning this person."""
    cohort = workspace.store.cohort
    with workspace.store.database.locked():
        nights = cohort.nights_of(person)
        name = _new_name(workspace, name, "Choose another, or merge the two if they are one person.")
        renamed = Person(id=name, attributes=cohort.people()[person].attributes)
        cohort.save(
            _given_to(name, nights),
            [renamed],
            action="renamed a person",
            subjects=[f"{person} to {name}"],
            renamed={person: name},
        )
    return name


def merge_people(workspace: Workspace, person: str, into: str) -> list[Notice]:
    """Returns what became of the attributes in which the two differed."""
    cohort = workspace.store.cohort
    changes: list[Notice] = []
    if into in ("", person):
        raise InputError(person, "there is nobody else to merge them with", "Choose the other person.")
    with workspace.store.database.locked():
        nights = cohort.nights_of(person) + cohort.nights_of(into)
        if len({night.synthetic for night in nights}) > 1:
            raise InputError(into, "they would be both real and synthetic", "Choose someone else.")
        merged = facts.merge_person(cohort.people()[into], cohort.people()[person], changes)
        cohort.save(
            _given_to(into, nights),
            [merged],
            action="merged two people",
            subjects=[f"{person} into {into}"],
            renamed={person: into},
        )
    return changes


def split_person(workspace: Workspace, person: str, moving: Sequence[str], name: str) -> str:
    """Gives some of a person's nights to someone else, new or not, and returns that name."""
    cohort = workspace.store.cohort
    with workspace.store.database.locked():
        nights, name = cohort.nights_of(person), " ".join(name.split())
        moved = [night for night in nights if night.id in moving]
        staying = [night for night in nights if night.id not in moving]
        if not moved or not staying:
            raise InputError(
                person, "a split needs a night on either side", "Choose some of the nights, not all."
            )
        people = []
        if name == person or name not in cohort.people():
            name = _new_name(workspace, name, "Choose another.")
            # Age, sex and diagnosis were said of the other person, but both came from the same cohort.
            shared = {
                key: fact for key, fact in cohort.people()[person].attributes.items() if key == "cohort"
            }
            people.append(Person(id=name, attributes=shared))
        elif cohort.nights_of(name)[0].synthetic != nights[0].synthetic:
            raise InputError(name, "they would be both real and synthetic", "Choose someone else.")
        changes = _given_to(name, moved) + _given_to(person, staying)
        cohort.save(changes, people, action="split a person", subjects=[f"{name} from {person}"])
    return name


def _typed_value(name: str, text: str) -> AttributeValue:
    text = " ".join(text.split())
    number = parse_number(text)
    if not text:
        return None
    if name == "age" and (number is None or not 0 <= number <= _OLDEST_YEARS):
        raise InputError("Age", f"{text!r} is not an age", f"Give years from 0 to {_OLDEST_YEARS}.")
    if name == "sex":
        if sex := parse_sex(text):
            return sex
        raise InputError("Sex", f"{text!r} is not understood", "Type F or M, or leave it empty.")
    return text if number is None or is_always_text(name) else number


def _with_typed(workspace: Workspace, held: Mapping[str, Fact], texts: Mapping[str, str]) -> dict[str, Fact]:
    """A value that is left as it was keeps its source."""
    known, attributes = [*STANDARD_ATTRIBUTES, *workspace.store.cohort.attribute_names()], dict(held)
    for heading, text in texts.items():
        name = matching_name(heading.strip(), known) or heading.strip()
        value = _typed_value(name, text)
        if not name and value is not None:
            raise InputError(text, "this value has no attribute name", "Give it one.")
        old = held[name].value if name in held else None
        if value != old and (old is None or text.strip() != facts.format_value(old)):
            attributes[name] = Fact(value=value, source="typed")
    return attributes


def set_person_attributes(workspace: Workspace, person: str, texts: Mapping[str, str]) -> None:
    """Sets attributes from what was typed. An empty text clears one."""
    cohort = workspace.store.cohort
    with workspace.store.database.locked():
        cohort.nights_of(person)
        attributes = _with_typed(workspace, cohort.people()[person].attributes, texts)
        cohort.save(
            [], [Person(id=person, attributes=attributes)], action="described a person", subjects=[person]
        )


def set_night_attributes(workspace: Workspace, name: str, texts: Mapping[str, str]) -> None:
    cohort = workspace.store.cohort
    with workspace.store.database.locked():
        cohort.change(name, attributes=_with_typed(workspace, cohort.recording(name).attributes, texts))


def _moment(recording: Recording, label: str, text: str) -> float | None:
    """Seconds from the night's start. Without a start time, the text is minutes from the start."""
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


def set_lights(workspace: Workspace, name: str, off: str, on: str) -> None:
    """From typed times, which then count for all the night's scorings. An empty one is unknown."""
    with workspace.store.database.locked():
        night = workspace.store.cohort.recording(name)
        first, last = _moment(night, "Lights-off", off), _moment(night, "Lights-on", on)
        span = f"{facts.format_time(night, 0)} to {facts.format_time(night, night.grid.stop)}"
        if first is not None and first >= night.grid.stop:
            raise InputError("Lights-off", f"{off} is not within the night", f"It runs from {span}.")
        if last is not None and last <= max(first or 0, 0):
            raise InputError("Lights-on", f"{on} is not after lights-off", f"The night runs from {span}.")
        lit = night.changed(
            lights_off=first, lights_on=last, lights_off_source="typed", lights_on_source="typed"
        )
        workspace.store.cohort.save([NightChange(lit)], action="set the lights", subjects=[name])


def with_reference(workspace: Workspace, night: Recording, reference: Scoring | None) -> Recording:
    night = facts.with_lights(night.changed(reference=reference.head.id if reference else None), reference)
    return with_label_check(night, reference, lead_band_power(workspace, night))


def _scoring_of(workspace: Workspace, night: Recording, key: str | None) -> Scoring:
    for scoring in workspace.store.scorings.of(night.id):
        if scoring.head.id == key:
            return scoring
    raise InputError(night.id, "it has no such scoring", "Reload the page.")


def set_reference(workspace: Workspace, name: str, scoring_id: str) -> None:
    with workspace.store.database.locked():
        night = workspace.store.cohort.recording(name)
        scoring = _scoring_of(workspace, night, scoring_id)
        if not scoring.has_truth:
            raise InputError(
                scoring.head.name, "only a model has labelled it", "Review it on the Night page first."
            )
        night = with_reference(workspace, night.changed(reference_source="typed"), scoring)
        workspace.store.cohort.save([NightChange(night)], action="changed reference", subjects=[name])


def shift_reference(workspace: Workspace, name: str, by: int) -> None:
    """Makes a shifted copy the reference; the imported scoring stays as it was."""
    with workspace.store.database.locked():
        night = workspace.store.cohort.recording(name)
        original = _scoring_of(workspace, night, night.reference)
        copy = shifted_copy(original, by, night.grid.seconds, workspace.actor.name)
        night = with_reference(workspace, night.changed(reference_source="typed"), copy)
        workspace.store.cohort.save([NightChange(night, [copy])], action="shifted a scoring", subjects=[name])


def _save_scorings(
    workspace: Workspace, night: Recording, scorings: NightScorings, change: NightChange, action: str
) -> None:
    scorings.settle_reference()
    night = night.changed(reference_source=scorings.reference_source)
    change.recording = with_reference(workspace, night, scorings.by_id.get(scorings.reference or ""))
    role: Role = "admin" if change.dropped else "analyst"
    workspace.store.cohort.save([change], action=action, subjects=[night.id], role=role)


def set_scoring_origin(workspace: Workspace, name: str, scoring_id: str, origin: Origin) -> None:
    """Says that an imported file is a model's or a scorer's, where the file does not."""
    with workspace.store.database.locked():
        night, held = workspace.store.cohort.recording(name), workspace.store.scorings.of(name)
        root = _scoring_of(workspace, night, scoring_id)
        if not root.head.is_from_file or root.count(Origin.REVIEWED):
            raise InputError(root.head.name, "it is known who gave each of its labels", "Leave it as it is.")
        scorings = NightScorings(workspace, night, held)
        scorings.give_origin(scoring_id, origin)
        family = [scorings.by_id[s.head.id] for s in held if root_scoring(s, held) is root]
        change = NightChange(night, family, origins_given=scorings.origins_given)
        _save_scorings(workspace, night, scorings, change, "changed who made a scoring")


def remove_scoring(workspace: Workspace, name: str, scoring_id: str) -> None:
    """Corrections and shifts of it stay. A file still in its folder returns with the next import."""
    with workspace.store.database.locked():
        night = workspace.store.cohort.recording(name)
        _scoring_of(workspace, night, scoring_id)
        kept = [scoring for scoring in workspace.store.scorings.of(name) if scoring.head.id != scoring_id]
        change = NightChange(night, dropped=[scoring_id])
        _save_scorings(workspace, night, NightScorings(workspace, night, kept), change, "deleted a scoring")


def remap_channels(
    workspace: Workspace,
    names: Sequence[str],
    mapping: Sequence[Assignment],
    progress: Progress = no_progress,
) -> ImportResult:
    """Says what the signals of some nights are, and computes their core features again."""
    nights = map(workspace.store.cohort.recording, names)
    planned = [PlannedNight(id=night.id, person=night.person, known=night.id) for night in nights]
    plan = ImportPlan(nights=planned, mapping=list(mapping))
    return run_import(workspace, plan, progress, action="changed the channel mapping")
