"""Measure the time and peak memory of `inspect` on hypnograms just under the size limit, read or refused."""

import datetime as dt
import itertools
import json
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from benchmarks.measure import Bench, Row, duration, measure_command
from engine.domain.stages import STAGE_NAMES

_MEGABYTES = 30
_START = dt.datetime(2024, 1, 9, 22)


def _stage(second: int) -> str:
    return STAGE_NAMES[second // 600 % 5]


def _wide_row(second: int) -> str:
    values = ",".join(f"{(second * 7919 + index) % 9973 / 9973:.6f}" for index in range(11))
    return f"{_START + dt.timedelta(seconds=second)},{_stage(second)},{values}\n"


def _event_row(index: int) -> str:
    onset = index * 0.1
    event = f"30,{_stage(index // 10)}" if index % 300 == 0 else "1.5,Spindle"
    return f"{onset:.1f},{event},{'found by the detector on C3-M2 ' * 3}\n"


def _xml_event(index: int) -> str:
    return (
        f"<ScoredEvent><EventType>Stages|Stages</EventType><EventConcept>{_stage(index)}</EventConcept>"
        f"<Start>{index}</Start><Duration>1</Duration></ScoredEvent>\n"
    )


def _json_row(index: int) -> str:
    return json.dumps({"onset": index, "duration": 1, "stage": _stage(index), "note": "x" * 70}) + ","


# The file's name, its first text, each row by its number, and its last text.
_FILES: dict[str, tuple[str, str, Callable[[int], str], str]] = {
    "One stage per line": ("list.txt", "", lambda index: _stage(index) + "\n", ""),
    "One line of codes": ("line.txt", "", lambda index: f"{index // 600 % 5},", ""),
    "Onsets and stages": ("onsets.csv", "Onset,Stage\n", lambda index: f"{index},{_stage(index)}\n", ""),
    "One row per second, 13 columns": (
        "wide.csv",
        "Time,Stage," + ",".join("abcdefghijk") + "\n",
        _wide_row,
        "",
    ),
    "Stages among events": ("events.csv", "Onset,Duration,Event,Comment\n", _event_row, ""),
    "NSRR XML": ("nsrr.xml", "<PSGAnnotation><ScoredEvents>", _xml_event, "</ScoredEvents></PSGAnnotation>"),
    "JSON rows": ("rows.json", "[", _json_row, "{}]"),
}


def _up_to_size_limit(rows: Iterable[str]) -> Iterator[str]:
    size = 0
    for row in rows:
        size += len(row)
        if size > _MEGABYTES * 10**6:
            return
        yield row


def _measure(folder: Path, layout: str) -> Row:
    name, first, row, last = _FILES[layout]
    with (folder / name).open("w") as file:
        file.writelines(itertools.chain([first], _up_to_size_limit(map(row, itertools.count())), [last]))
    usage = measure_command(folder / "workspace", "inspect", folder / name, may_fail=True)
    return {
        "Layout": layout,
        "Answer": "refused" if usage.failed else "read",
        "Time": duration(usage.seconds),
        "Peak memory": f"{usage.peak_gb:.2f} GB",
    }


def run(bench: Bench) -> list[Row]:
    return [_measure(bench.scratch, layout) for layout in _FILES]
