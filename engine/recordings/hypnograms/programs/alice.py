"""Philips Alice and Sleepware G3 (.rml): each change of stage, by the scorer and by the machine."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from engine.domain.notices import Code, Notice
from engine.domain.stages import Origin
from engine.recordings.clock import parse_clock, parse_number
from engine.recordings.hypnograms.programs.parsing import lights_mark, number_at, without_blank_scorings
from engine.recordings.hypnograms.raw import RawScoring
from engine.recordings.hypnograms.source import HypnogramFile, elements_named, fields_of, tag_of
from engine.recordings.hypnograms.vocabulary import lights_event
from engine.recordings.signals.signal_file import Mark
from engine.support.words import counted

_STAGINGS = {"userstaging": ("user", None), "machinestaging": ("machine", Origin.MODEL)}
_INFANT_STAGES = {"quietsleep": "NREM", "activesleep": "REM", "indeterminatesleep": "?"}


def read(source: HypnogramFile) -> list[RawScoring] | None:
    root = source.xml
    if root is None or not (tag_of(root) == "patientstudy" or "respironics.com/PatientStudy" in root.tag):
        return None
    sessions = [fields_of(session) for session in elements_named(root, "session")]
    start = parse_clock(sessions[0].get("recordingstart", "")) if sessions else None
    end = sum(parse_number(session.get("duration", "")) or 0 for session in sessions)
    lights, warnings = _lights(root)
    if len(sessions) > 1:
        warnings.append(
            Notice(
                Code.ASSUMED_READING,
                f"Its {len(sessions)} sessions were taken to follow each other without a gap.",
            )
        )

    scorings = []
    for scorer, origin, stages in _stagings(root):
        marks = []
        for number, stage in enumerate(map(fields_of, stages), 1):
            place = f"stage {number} of the {scorer} staging"
            marks.append(
                Mark(stage.get("type", ""), number_at(source, place, stage.get("start", "")), None, origin)
            )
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
    """Name, origin and stages under each set of rules, such as AASM or R&K; the displayed set first."""
    shown = next((data.get("StagingDisplay", "") for data in elements_named(root, "stagingdata")), "")
    for tag, (scorer, origin) in _STAGINGS.items():
        rules = [
            element
            for staging in elements_named(root, tag)
            for element in staging.iter()
            if any(tag_of(child) == "stage" for child in element)
        ]
        rules.sort(key=lambda element: not tag_of(element).startswith(shown.lower()))
        for rank, element in enumerate(rules):
            name = scorer
            if rank:
                name += " " + tag_of(element).removeprefix("neuro").removesuffix("staging")
            yield name, origin, [child for child in element if tag_of(child) == "stage"]


def _lights(root: Element) -> tuple[list[Mark], list[Notice]]:
    """From elements of their own, and from events and comments; with any warning."""
    found = [
        (tag_of(element), element.text or "")
        for element in elements_named(root, "lightsoff", "lightson")
        # Lights that were never set are empty, or on at 0.
        if (element.text or "").strip() and (tag_of(element), element.text) != ("lightson", "0")
    ]
    for event in map(fields_of, elements_named(root, "event")):
        texts = (text for name, text in event.items() if name not in ("start", "duration"))
        found += [(text, event.get("start", "")) for text in texts if lights_event(text)]
    marks = [lights_mark(text, onset) for text, time in found if (onset := parse_number(time)) is not None]
    if lost := len(found) - len(marks):
        return marks, [
            Notice(
                Code.CONTENT_SKIPPED,
                f"Left out for having no readable time: {counted(lost, 'lights event')}.",
            )
        ]
    return marks, []
