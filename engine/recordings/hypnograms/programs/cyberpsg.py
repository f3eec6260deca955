"""Read CyberPSG's annotation XML: stretches in UTC, each of a type that is named elsewhere in the file."""

from engine.recordings.hypnograms.programs.parsing import clock_at, timeline, unreadable
from engine.recordings.hypnograms.raw import RawScoring
from engine.recordings.hypnograms.source import HypnogramFile, elements_named, fields_of, tag_of
from engine.recordings.hypnograms.vocabulary import is_sleep_or_wake, lights_event
from engine.recordings.signals.signal_file import Mark


def read(source: HypnogramFile) -> list[RawScoring] | None:
    root = source.xml
    if root is None or not {"annotationtypes", "annotations"} <= {tag_of(child) for child in root}:
        return None
    notes = [fields_of(element) for element in elements_named(root, "annotation")]
    if not notes or "annotationtypeid" not in notes[0]:
        return None
    kinds = {kind.get("id"): kind for kind in map(fields_of, elements_named(root, "annotationtype"))}
    clocks = []
    for number, note in enumerate(notes, 1):
        place = f"annotation {number}"
        if note.get("annotationtypeid", "") not in kinds:
            raise unreadable(source, place, "is of a type that the file does not name")
        start_text = note.get("starttimeutc", "")
        end_text = note.get("endtimeutc") or start_text
        clocks += [clock_at(source, place, start_text), clock_at(source, place, end_text)]
    start, times = timeline(clocks)

    by_group: dict[str, list[Mark]] = {}
    for note, onset, end in zip(notes, times[::2], times[1::2], strict=True):
        kind = kinds[note["annotationtypeid"]]
        mark = Mark(kind.get("name", ""), onset, end - onset or None)
        by_group.setdefault(kind.get("groupid", ""), []).append(mark)
    names = {
        group.get("id"): group.get("name", "")
        for group in map(fields_of, elements_named(root, "annotationgroup"))
    }
    return [
        RawScoring(
            marks, has_events=True, start=start, by_clock=True, is_utc=True, scorer=names.get(group, "")
        )
        for group, marks in _by_scorer(by_group).items()
    ]


def _by_scorer(by_group: dict[str, list[Mark]]) -> dict[str, list[Mark]]:
    """Return the marks of each group of types that holds stages, as one scorer's. All share the lights."""
    everything = []
    staged = []
    for group, marks in by_group.items():
        everything += marks
        if any(is_sleep_or_wake(mark.label) for mark in marks):
            staged.append(group)
    if len(staged) < 2:
        return {"": everything}
    lights = [mark for mark in everything if lights_event(mark.label)]
    return {group: by_group[group] + lights for group in staged}
