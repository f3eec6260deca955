"""Read the XML of NSRR, Profusion and RemLogic, and turn any JSON into tables."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from engine.recordings.clock import parse_clock, parse_number
from engine.recordings.errors import NoStagesError
from engine.recordings.hypnograms.codes import parse_stage_codes
from engine.recordings.hypnograms.raw import RawScoring
from engine.recordings.hypnograms.source import elements_named, fields_of
from engine.recordings.hypnograms.table import read_table
from engine.recordings.hypnograms.vocabulary import lights_event
from engine.recordings.signals.signal_file import Mark
from engine.recordings.tables import Rows, normalize_text

_LABEL_TAGS = ("eventconcept", "name", "type", "stage")
_EPOCH_LENGTH_KEY = re.compile("epoch ?(seconds|length|duration|len|s|sec)( s| sec)?")
_MAX_DEPTH = 4
_MAX_LISTS = 20
_MAX_KEYS = 50
_SAMPLE_RECORDS = 1000


def _label_of(event: dict[str, str]) -> str:
    for tag in _LABEL_TAGS:
        if event.get(tag):
            return event[tag]
    return ""


def read_xml(path: Path, root: Element) -> RawScoring:
    """Read RemLogic's events by the clock, Profusion's list of stages, or NSRR's events in seconds."""
    events = list(map(fields_of, elements_named(root, "scoredevent", "event", "stage")))
    if any("starttime" in event for event in events):
        rows = [[_label_of(event), event.get("starttime", ""), event.get("stoptime", "")] for event in events]
        return replace(read_table(path, [["event", "start time", "end time"], *rows])[0], columns=None)

    stated_length = next(elements_named(root, "epochlength"), None)
    seconds = None if stated_length is None else parse_number(stated_length.text or "")
    marks = []
    for event in events:
        label = _label_of(event)
        onset = parse_number(event.get("start", ""))
        if label and onset is not None:
            marks.append(Mark(label, onset, parse_number(event.get("duration", ""))))
    labels = [(element.text or "").strip() for element in elements_named(root, "sleepstage")]
    if labels:
        seconds = seconds or 30
        lights = [Mark(mark.label, mark.onset) for mark in marks if lights_event(mark.label)]
        stages = [Mark(label, epoch * seconds, seconds) for epoch, label in enumerate(labels)]
        return RawScoring(stages + lights, epoch_seconds=seconds, legend=parse_stage_codes("profusion"))
    scoring = RawScoring(marks, has_events=True, epoch_seconds=seconds)
    for event in events:
        if "clocktime" in event:
            scoring.start = parse_clock(event["clocktime"])
            break
    return scoring


def json_sheets(path: Path, content: Any) -> dict[str, Rows]:
    """Return each list as a table. Lists of the same length in one object become the columns of one table."""
    sheets: dict[str, Rows] = {}
    _collect_sheets(content, "", [], sheets, depth=0)
    if not sheets:
        raise NoStagesError(path, "it holds no list of stages", 'Give a list such as ["W", "N1", ...].')
    return sheets


def _collect_sheets(content: Any, name: str, comments: Rows, sheets: dict[str, Rows], depth: int) -> None:
    """Add the tables in any JSON value to `sheets`, each below the `comments`."""
    if depth > _MAX_DEPTH or len(sheets) > _MAX_LISTS or not content:
        return
    if isinstance(content, list):
        _collect_from_list(content, name, comments, sheets, depth)
    elif isinstance(content, dict):
        _collect_from_object(content, name, comments, sheets, depth)


def _collect_from_list(content: list, name: str, comments: Rows, sheets: dict[str, Rows], depth: int) -> None:
    if len(content) > 1 and all(isinstance(entry, dict) for entry in content):
        keys = list(dict.fromkeys(chain.from_iterable(content[:_SAMPLE_RECORDS])))[:_MAX_KEYS]
        sheets[name] = [*comments, keys, *(_as_row(map(entry.get, keys)) for entry in content)]
    elif all(map(_is_flat_list, content)):
        sheets[name] = [*comments, *map(_as_row, content)]
    elif _is_flat_list(content):
        sheets[name] = [*comments, ["stage"], *([_as_cell(entry) or "?"] for entry in content)]
    else:
        for number, entry in enumerate(content[:_MAX_LISTS], 1):
            _collect_sheets(entry, f"{name} {number}".strip(), comments, sheets, depth + 1)


def _collect_from_object(
    content: dict, name: str, comments: Rows, sheets: dict[str, Rows], depth: int
) -> None:
    if len(content) > 3 and all(
        parse_number(key) is not None for key in content
    ):  # Keys are epochs or times.
        sheets[name] = [*comments, *([key, _as_cell(value)] for key, value in content.items())]
        return
    for key, value in content.items():
        if _EPOCH_LENGTH_KEY.fullmatch(normalize_text(key)) and not isinstance(value, list):
            comments = [[f"# epoch length {_as_cell(value)}"]]
    columns_by_length: dict[int, dict[str, list]] = defaultdict(dict)
    for key, value in content.items():
        if _is_flat_list(value):
            columns_by_length[len(value)][key] = value
        else:
            _collect_sheets(value, key, comments, sheets, depth + 1)
    for columns in columns_by_length.values():
        rows = [*comments, list(columns)]
        for values in zip(*columns.values(), strict=True):
            rows.append([_as_cell(value) or "?" for value in values])
        sheets[" ".join(columns)] = rows


def _is_flat_list(value: Any) -> bool:
    if not isinstance(value, list) or not value:
        return False
    return not any(isinstance(entry, list | dict) for entry in value)


def _as_row(values: Iterable[object]) -> list[str]:
    return list(map(_as_cell, values))


def _as_cell(value: object) -> str:
    if value is None or isinstance(value, list | dict):
        return ""
    return str(value).strip()
