"""Merge facts about nights and people. Only an equal or better source changes one, and it is reported."""

from collections.abc import Mapping

from engine.domain.attributes import format_value
from engine.domain.notices import Code, Notice
from engine.recordings.clock import DAY, format_clock
from engine.recordings.subject_rows import SubjectRow
from engine.store.records import (
    Fact,
    Person,
    Recording,
    Scoring,
    ScoringHead,
    Source,
    attribute_values,
    lights_of,
    may_replace,
)

LIGHTS = ("lights_off", "lights_on")
_MAX_SECONDS_BEFORE_START = 3 * 3600


def merge_facts(
    stored: Mapping[str, Fact], incoming: Mapping[str, Fact], changes: list[Notice]
) -> dict[str, Fact]:
    """Return the merged facts, and append a notice to `changes` for each value replaced or refused."""
    facts = dict(stored)
    for name, new in incoming.items():
        old = stored.get(name)
        is_accepted = old is None or may_replace(new.source, old.source)
        if is_accepted:
            facts[name] = new
        if old is None or old.value == new.value:
            continue
        old_text = old.original or format_value(old.value)
        new_text = format_value(new.value)
        if is_accepted:
            changes.append(Notice(Code.FACT_CHANGED, f"Its {name} changed from {old_text} to {new_text}."))
        else:
            text = f"Its {name} stays {old_text} as typed, though a table says {new_text}."
            changes.append(Notice(Code.FACT_CONFLICT, text))
    return facts


def _outranks(new: Fact, old: Fact) -> bool:
    if old.is_empty:
        return True
    if new.value is None:
        return False
    return old.value is None or not may_replace(old.source, new.source)


def merged_attributes(target: Mapping[str, Fact], source: Mapping[str, Fact]) -> dict[str, Fact]:
    """Return what either knows. In a conflict the better-sourced value wins, and else that of `target`."""
    facts = dict(target)
    for name, new in source.items():
        if name not in facts or _outranks(new, facts[name]):
            facts[name] = new
    return facts


def merge_person(target: Person, source: Person, changes: list[Notice]) -> Person:
    """Merge the attributes of `source` into `target`, and append a notice to `changes` for each conflict."""
    facts = merged_attributes(target.attributes, source.attributes)
    of_target = attribute_values(target.attributes)
    for name, value in attribute_values(source.attributes).items():
        if of_target.get(name, value) != value:
            text = (
                f"The {name} of {target.id} was {format_value(of_target[name])} and that of {source.id} was "
                f"{format_value(value)}; it is now {format_value(facts[name].value)}."
            )
            changes.append(Notice(Code.FACT_CONFLICT, text))
    return Person(id=target.id, attributes=facts)


def seconds_from_start(recording: Recording, time_of_day: float) -> float | None:
    """Convert seconds after midnight to seconds from the night's start, or None if that is unknown.

    A time shortly before the start gives a negative number.
    """
    if recording.start is None:
        return None
    seconds = (time_of_day - recording.start) % DAY
    is_past_the_end = seconds > recording.grid.stop + recording.grid.seconds
    if is_past_the_end and DAY - seconds < _MAX_SECONDS_BEFORE_START:
        return seconds - DAY
    return seconds


def shifted_lights(record: Recording | ScoringHead, seconds: float) -> dict[str, float]:
    """Return the lights that a record knows, by field name, moved later by `seconds`."""
    lights = {}
    for name in LIGHTS:
        time = getattr(record, name)
        if time is not None:
            lights[name] = time + seconds
    return lights


def with_lights(
    recording: Recording,
    reference: Scoring | None,
    row: SubjectRow | None = None,
    annotated: tuple[float | None, float | None] = (None, None),
) -> Recording:
    """Set the lights from the reference scoring, else the night's annotations, else a subject table's row."""
    for name, from_hypnogram in zip(LIGHTS, annotated, strict=True):
        if reference and getattr(reference.head, name) is not None:
            from_hypnogram = getattr(reference.head, name)
        from_table = getattr(row, name, None)
        if from_table is not None:
            from_table = seconds_from_start(recording, from_table)
        candidates: dict[Source, float | None] = {"table": from_table, "hypnogram": from_hypnogram}
        for source, seconds in candidates.items():
            if seconds is not None and may_replace(source, getattr(recording, f"{name}_source")):
                recording = recording.changed(**{name: seconds, f"{name}_source": source})
    return recording


def format_time(recording: Recording, seconds: float) -> str:
    """Format seconds from the night's start as a clock time, or as minutes if the start is unknown."""
    if recording.start is None:
        return f"{seconds / 60:.1f} min"
    return format_clock(round(recording.start + seconds))


def visible_facts(recording: Recording, reference: Scoring | None) -> dict[str, str]:
    """Describe what a user would notice of a night, in order to report what an import changed."""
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
    """Report the differences between two results of `visible_facts`. A newly known fact is no change."""
    changes = []
    for name, old in before.items():
        if after.get(name) != old:
            new = after.get(name, "none")
            changes.append(Notice(Code.FACT_CHANGED, f"Its {name} changed from {old} to {new}."))
    return changes
