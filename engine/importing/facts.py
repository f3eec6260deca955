"""Facts of a night or a person. One changes only from an equal or better source, and never unsaid."""

from collections.abc import Mapping

from engine.domain.attributes import AttributeValue
from engine.domain.notices import Code, Notice
from engine.recordings.clock import DAY, format_clock
from engine.recordings.subjects import SubjectRow
from engine.store.records import Fact, Person, Recording, Scoring, Source, lights_of, may_replace

LIGHTS = ("lights_off", "lights_on")


def format_value(value: AttributeValue) -> str:
    if value is None:
        return "nothing"
    return value if isinstance(value, str) else f"{value:.10g}"


def merge_facts(
    held: Mapping[str, Fact], offered: Mapping[str, Fact], changes: list[Notice]
) -> dict[str, Fact]:
    """`changes` is told of each value that was replaced or refused."""
    facts = dict(held)
    for name, new in offered.items():
        old = held.get(name)
        if old is None or may_replace(new.source, old.source):
            facts[name] = new
            if old and old.value != new.value:
                changes.append(
                    Notice(
                        Code.FACT_CHANGED,
                        f"Its {name} changed from {format_value(old.value)} to {format_value(new.value)}.",
                    )
                )
        elif old.value != new.value:
            changes.append(
                Notice(
                    Code.FACT_CONFLICT,
                    f"Its {name} stays {format_value(old.value)} as typed, though a table says "
                    f"{format_value(new.value)}.",
                )
            )
    return facts


def merge_person(kept: Person, gone: Person, changes: list[Notice]) -> Person:
    """Where two merged people differ, the better source wins, and else the one whose name is kept."""
    facts = dict(kept.attributes)
    for name, theirs in gone.attributes.items():
        own = facts.get(name)
        if (
            own is None
            or own.value is None
            or (theirs.value is not None and not may_replace(own.source, theirs.source))
        ):
            facts[name] = theirs
        if own and None not in (own.value, theirs.value) and own.value != theirs.value:
            changes.append(
                Notice(
                    Code.FACT_CONFLICT,
                    f"The {name} of {kept.id} was {format_value(own.value)} and that of {gone.id} "
                    f"{format_value(theirs.value)}; it is now {format_value(facts[name].value)}.",
                )
            )
    return Person(id=kept.id, attributes=facts)


def seconds_from_start(recording: Recording, time_of_day: float) -> float | None:
    """A clock time as seconds from the night's start, up to 3 h before it; None if it has no start time."""
    if recording.start is None:
        return None
    after = (time_of_day - recording.start) % DAY
    is_before = after > recording.grid.stop + recording.grid.seconds and DAY - after < DAY / 8
    return after - DAY if is_before else after


def with_lights(
    recording: Recording,
    reference: Scoring | None,
    row: SubjectRow | None = None,
    annotated: tuple[float | None, float | None] = (None, None),
) -> Recording:
    """From a subject table's row, rather from the night's annotations, and best from its reference."""
    for name, noted in zip(LIGHTS, annotated, strict=True):
        listed, own = getattr(row, name, None), getattr(reference.head, name) if reference else None
        offers: dict[Source, float | None] = {
            "table": None if listed is None else seconds_from_start(recording, listed),
            "hypnogram": noted if own is None else own,
        }
        for source, seconds in offers.items():
            if seconds is not None and may_replace(source, getattr(recording, f"{name}_source")):
                recording = recording.changed(**{name: seconds, f"{name}_source": source})
    return recording


def format_time(recording: Recording, seconds: float) -> str:
    """A moment of the night, on the clock if its start is known."""
    if recording.start is None:
        return f"{seconds / 60:.1f} min"
    return format_clock(round(recording.start + seconds))


def visible_facts(recording: Recording, reference: Scoring | None) -> dict[str, str]:
    """What a user would notice of a night, in words, to tell them what an import changed."""
    grid = recording.grid
    facts = {
        "person": recording.person,
        "channels": ", ".join(channel.name for channel in recording.channels) or "none",
        "epochs": f"{grid.count:,} of {grid.seconds:g} s from {grid.offset:g} s",
        "trimming of wake": "on" if recording.trim_wake else "off",
    }
    if reference:
        facts["reference scoring"] = reference.head.name
    lights = lights_of(recording, reference.head if reference else None)
    for name, seconds in zip(("lights-off", "lights-on"), lights, strict=True):
        if seconds is not None:
            facts[name] = format_time(recording, grid.offset + seconds)
    return facts


def changed_facts(before: Mapping[str, str], after: Mapping[str, str]) -> list[Notice]:
    """What is only now known is no change."""
    return [
        Notice(Code.FACT_CHANGED, f"Its {name} changed from {old} to {after.get(name, 'none')}.")
        for name, old in before.items()
        if after.get(name) != old
    ]
