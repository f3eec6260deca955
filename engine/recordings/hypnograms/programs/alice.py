"""Read Philips Alice and Sleepware G3 (.rml): each change of stage, by the scorer and by the machine."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from engine.domain.notices import Code, Notice
from engine.domain.stages import Origin
from engine.recordings.clock import parse_clock, parse_number
from engine.recordings.hypnograms.programs.parsing import (
    lights_mark,
    number_at,
    skipped_note,
    without_blank_scorings,
)
from engine.recordings.hypnograms.raw import RawScoring
from engine.recordings.hypnograms.source import HypnogramFile, elements_named, fields_of, tag_of
from engine.recordings.hypnograms.vocabulary import lights_event
from engine.recordings.signals.signal_file import Mark

_STAGINGS = {"userstaging": ("user", None), "machinestaging": ("machine", Origin.MODEL)}
_INFANT_STAGES = {"quietsleep": "NREM", "activesleep": "REM", "indeterminatesleep": "?"}


def read(source: HypnogramFile) -> list[RawScoring] | None:
    root = source.xml
    if root is None or not (tag_of(root) == "patientstudy" or "respironics.com/PatientStudy" in root.tag):
        return None
    sessions = [fields_of(session) for session in elements_named(root, "session")]
    start = None
    if sessions:
        start = parse_clock(sessions[0].get("recordingstart", ""))
    end = sum(parse_number(session.get("duration", "")) or 0 for session in sessions)
    lights, warnings = _lights(root)
    if len(sessions) > 1:
        text = f"The file's {len(sessions)} sessions were assumed to follow each other without a gap."
        warnings.append(Notice(Code.ASSUMED_READING, text))

    scorings = []
    for scorer, origin, stages in _stagings(root):
        marks = []
        for number, stage in enumerate(map(fields_of, stages), 1):
            place = f"stage {number} of the {scorer} staging"
            onset = number_at(source, place, stage.get("start", ""))
            marks.append(Mark(stage.get("type", ""), onset, None, origin))
        scorings.append(
            RawScoring(
                marks + lights,
                end=end or None,
                legend=dict(_INFANT_STAGES),
                start=start,
                scorer=scorer,
                warnings=list(warnings),
            )
        )
    return without_blank_scorings(scorings or [RawScoring(lights)])


def _stagings(root: Element) -> Iterator[tuple[str, Origin | None, list[Element]]]:
    """Yield the name, origin and stages for each set of rules, such as AASM or R&K, the shown one first."""
    staging_data = next(elements_named(root, "stagingdata"), None)
    displayed = "" if staging_data is None else staging_data.get("StagingDisplay", "").lower()
    for tag, (scorer, origin) in _STAGINGS.items():
        rule_sets: list[Element] = []
        for staging in elements_named(root, tag):
            rule_sets += filter(_stage_elements, staging.iter())
        rule_sets.sort(key=lambda element: not tag_of(element).startswith(displayed))
        for rank, element in enumerate(rule_sets):
            name = scorer
            if rank:
                name += " " + tag_of(element).removeprefix("neuro").removesuffix("staging")
            yield name, origin, _stage_elements(element)


def _stage_elements(parent: Element) -> list[Element]:
    return [child for child in parent if tag_of(child) == "stage"]


def _lights(root: Element) -> tuple[list[Mark], list[Notice]]:
    """Return the lights from their own elements and from events and comments, and any warning."""
    notes = []
    for element in elements_named(root, "lightsoff", "lightson"):
        time = element.text or ""
        # Lights that were never set are empty, or on at 0.
        if time.strip() and (tag_of(element), time) != ("lightson", "0"):
            notes.append((tag_of(element), time))
    for event in map(fields_of, elements_named(root, "event")):
        for name, text in event.items():
            if name not in ("start", "duration") and lights_event(text):
                notes.append((text, event.get("start", "")))
    marks = []
    for text, time in notes:
        onset = parse_number(time)
        if onset is not None:
            marks.append(lights_mark(text, onset))
    if n_skipped := len(notes) - len(marks):
        return marks, [skipped_note(n_skipped, "lights event", "without a readable time")]
    return marks, []
