"""XML of NSRR, Profusion and RemLogic, and any JSON as tables."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from engine.recordings import limits
from engine.recordings.clock import parse_clock, parse_number
from engine.recordings.errors import NoStagesError
from engine.recordings.hypnograms.codes import parse_stage_codes
from engine.recordings.hypnograms.raw import RawScoring
from engine.recordings.hypnograms.source import elements_named, fields_of
from engine.recordings.hypnograms.table import read_table
from engine.recordings.hypnograms.vocabulary import lights_event
from engine.recordings.signals.signal_file import Mark
from engine.recordings.tables import Rows, fold

_DEEPEST, _MOST_LISTS = 4, 20
_LABEL_TAGS = ("eventconcept", "name", "type", "stage")


def read_xml(path: Path, root: Element) -> RawScoring:
    seconds = next(
        (parse_number(element.text or "") for element in elements_named(root, "epochlength")), None
    )
    events = [fields_of(element) for element in elements_named(root, "scoredevent", "event", "stage")]
    labels = [next((event[tag] for tag in _LABEL_TAGS if event.get(tag)), "") for event in events]
    if any("starttime" in event for event in events):
        rows = [
            [label, event.get("starttime", ""), event.get("stoptime", "")]
            for label, event in zip(labels, events, strict=True)
        ]
        return replace(read_table(path, [["event", "start time", "end time"], *rows])[0], columns=None)

    marks = [
        Mark(label, onset, parse_number(event.get("duration", "")))
        for label, event in zip(labels, events, strict=True)
        if label and (onset := parse_number(event.get("start", ""))) is not None
    ]
    if listed := [(element.text or "").strip() for element in elements_named(root, "sleepstage")]:
        seconds = seconds or 30
        lights = [Mark(mark.label, mark.onset) for mark in marks if lights_event(mark.label)]
        stages = [Mark(label, at * seconds, seconds) for at, label in enumerate(listed)]
        return RawScoring(stages + lights, epoch_seconds=seconds, legend=parse_stage_codes("profusion"))
    start = next((parse_clock(event["clocktime"]) for event in events if "clocktime" in event), None)
    return RawScoring(marks, has_events=True, epoch_seconds=seconds, start=start)


def json_sheets(path: Path, content: Any) -> dict[str, Rows]:
    """Each list as a table, with the lists of one length under one object as the columns of one."""
    sheets: dict[str, Rows] = {}
    _collect(content, "", [], sheets, depth=0)
    if not sheets:
        raise NoStagesError(path, "it holds no list of stages", 'Give a list such as ["W", "N1", ...].')
    for rows in sheets.values():
        limits.check_row_count(path, len(rows))
    return sheets


def _collect(content: Any, name: str, notes: Rows, sheets: dict[str, Rows], depth: int) -> None:
    if depth > _DEEPEST or len(sheets) > _MOST_LISTS or not content:
        return
    if isinstance(content, list):
        if all(isinstance(entry, dict) for entry in content) and len(content) > 1:
            keys = list(dict.fromkeys(key for entry in content[:1000] for key in entry))[:50]
            sheets[name] = [*notes, keys, *([_as_cell(entry.get(key)) for key in keys] for entry in content)]
        elif all(_is_plain_list(entry) for entry in content):
            sheets[name] = [*notes, *([_as_cell(value) for value in entry] for entry in content)]
        elif _is_plain_list(content):
            sheets[name] = [*notes, ["stage"], *([_as_cell(entry) or "?"] for entry in content)]
        else:
            for at, entry in enumerate(content[:_MOST_LISTS], 1):
                _collect(entry, f"{name} {at}".strip(), notes, sheets, depth + 1)
    elif isinstance(content, dict):
        _collect_from_object(content, name, notes, sheets, depth)


def _collect_from_object(content: dict, name: str, notes: Rows, sheets: dict[str, Rows], depth: int) -> None:
    if len(content) > 3 and all(parse_number(key) is not None for key in content):  # by epoch or by time
        sheets[name] = [*notes, *([key, _as_cell(value)] for key, value in content.items())]
        return
    by_length: dict[int, dict[str, list]] = defaultdict(dict)
    for key, value in content.items():
        if re.fullmatch("epoch ?(seconds|length|duration|len|s|sec)( s| sec)?", fold(key)) and not isinstance(
            value, list
        ):
            notes = [[f"# epoch length {_as_cell(value)}"]]
    for key, value in content.items():
        if _is_plain_list(value):
            by_length[len(value)][key] = value
        else:
            _collect(value, key, notes, sheets, depth + 1)
    for lists in by_length.values():
        rows = ([_as_cell(value) or "?" for value in row] for row in zip(*lists.values(), strict=True))
        sheets[" ".join(lists)] = [*notes, list(lists), *rows]


def _is_plain_list(value: Any) -> bool:
    return (
        isinstance(value, list) and bool(value) and not any(isinstance(entry, list | dict) for entry in value)
    )


def _as_cell(value: object) -> str:
    return "" if value is None or isinstance(value, list | dict) else str(value).strip()
