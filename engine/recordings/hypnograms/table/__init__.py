"""Any table of stages, read by evidence. Where two readings remain, `ColumnsError` offers both."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from engine.domain.stages import Origin
from engine.recordings.clock import parse_number
from engine.recordings.errors import ColumnsError, NoStagesError
from engine.recordings.hypnograms.codes import Codes, code_key, legend_codes
from engine.recordings.hypnograms.origins import row_origins
from engine.recordings.hypnograms.raw import RawScoring
from engine.recordings.hypnograms.table.evidence import Evidence, Timing
from engine.recordings.hypnograms.table.headings import is_a_machines
from engine.recordings.hypnograms.table.options import Columns
from engine.recordings.hypnograms.table.stage_columns import StageColumns, find_stage_columns, stage_rows
from engine.recordings.hypnograms.table.structure import Table, find_table
from engine.recordings.hypnograms.table.time_columns import find_times, given_times
from engine.recordings.hypnograms.table.timing import time_rows
from engine.recordings.hypnograms.table.untimed import by_order
from engine.recordings.hypnograms.vocabulary import is_event_word, lights_event, name_of_word
from engine.recordings.signals.signal_file import Mark
from engine.recordings.tables import Rows

_STATED_EPOCH = re.compile(
    r"(?:\brate|epoch[ _]?(?:length|duration|seconds|size)|value per|time[ _]base)\W{0,6}(?:s(?:ec)?\W{1,4})?"
    r"(\d+)(?:\.0+)?(?![\d.]| ?hz)",
    re.IGNORECASE,
)
_LONGEST_STATED_SECONDS = 60


def read_table(
    path: Path,
    rows: Rows,
    columns: Columns | None = None,
    *,
    answers: Codes | None = None,
    wanted_seconds: float | None = None,
    signal_seconds: float | None = None,
    is_sheet: bool = False,
) -> list[RawScoring]:
    """A scoring for each column of stages. `signal_seconds` is the length of its recording, if known."""
    columns = columns or Columns()
    table = find_table(path, rows, columns, is_sheet=is_sheet)
    legend = legend_codes(table.preamble)
    known = legend | (answers or {})
    if columns.stages:
        stages = StageColumns([table.place_of(column) for column in columns.stages])
    else:
        stages = find_stage_columns(
            table, known, [table.place_of(pick.column) for pick in columns.times.values()]
        )
    table = stage_rows(table, stages.places)
    chosen = replace(columns, stages=tuple(str(at + 1) for at in stages.places))
    evidence = _evidence(table, stages, known, columns, wanted_seconds, signal_seconds)
    try:
        timing = _timing(evidence, stages, columns)
    except ColumnsError as error:
        if not columns.stages and _are_other_events(evidence.labels, known):
            raise NoStagesError(path, "it lists events, but no sleep stage", "Export the staging.") from None
        settled = replace(chosen, times={}, step=None, unit=None)
        error.readings = tuple(f"{settled},{reading}" for reading in error.readings)
        raise
    if timing.picks:
        chosen = replace(chosen, times=timing.picks, unit=None)
    elif timing.epoch_seconds:
        chosen = replace(chosen, step=timing.epoch_seconds)
    lights = _lights(table, stages.places, timing)
    warnings = [*filter(None, [stages.warning]), *table.warnings]
    return [
        RawScoring(
            _marks(table, stages.places, at, timing) + lights,
            in_epochs=timing.in_epochs,
            has_events=stages.has_events,
            ignores_unknown=columns.ignore_events,
            epoch_seconds=timing.epoch_seconds or evidence.stated_seconds,
            legend=legend,
            start=timing.start,
            by_clock=timing.start is not None,
            is_utc=timing.is_utc,
            scorer=table.heading(at),
            columns=str(chosen),
            warnings=warnings,
        )
        for at in stages.places
    ]


def _are_other_events(labels: list[str], known: Codes) -> bool:
    """Then a doubt about their times is not worth a question."""
    counts = Counter(filter(None, labels))
    if any(code_key(label) in known or name_of_word(label) not in (None, "?") for label in counts):
        return False
    events = sum(count for label, count in counts.items() if is_event_word(label) or lights_event(label))
    return 2 * events > counts.total()


def _evidence(
    table: Table,
    stages: StageColumns,
    known: Codes,
    columns: Columns,
    wanted: float | None,
    signal: float | None,
) -> Evidence:
    labels = table.column(stages.places[0])
    is_a_stage = {
        label: code_key(label) in known or parse_number(label) is not None or name_of_word(label) is not None
        for label in set(labels)
    }
    if stages.has_events:  # an event without a name is no unscored epoch
        is_a_stage[""] = False
    is_stage = np.array([is_a_stage[label] for label in labels])
    knows_no_stage = not any(is_a_stage[label] for label in set(labels) if label)
    if knows_no_stage:
        is_stage[:] = True  # in words that are yet to be asked for
    # Mere events need not join up as stages do. If they prove to be stages, the next reading checks them.
    is_given = bool(columns.times) or (knows_no_stage and stages.has_events)
    stated = _STATED_EPOCH.search(table.preamble)
    seconds = float(stated[1]) if stated and 1 <= int(stated[1]) <= _LONGEST_STATED_SECONDS else None
    return Evidence(table, labels, is_stage, seconds, wanted, signal, is_given)


def _timing(evidence: Evidence, stages: StageColumns, columns: Columns) -> Timing:
    table = evidence.table
    if columns.step and not columns.times:
        return by_order(evidence, columns.step)
    if columns.times:
        evidence.stated_seconds = columns.step or evidence.stated_seconds
        return time_rows(evidence, given_times(table, columns))
    found = find_times(table, stages.places, evidence.is_stage, evidence.lists_bouts, evidence.usual_epochs)
    for role in found.keys() & {"onset", "end", "duration"} if columns.unit else ():
        found[role].unit = columns.unit
    return time_rows(evidence, found)


def _marks(table: Table, places: list[int], at: int, timing: Timing) -> list[Mark]:
    # With several columns of stages, nothing says which of them any probabilities belong to.
    origins = row_origins(table.headings if len(places) == 1 else [], table.rows, at)
    if is_a_machines(table.heading(at)):
        origins = [Origin.MODEL] * len(origins)
    lengths = [0.0] * len(origins) if timing.lengths is None else np.nan_to_num(timing.lengths).tolist()
    return [
        Mark(label, onset, length or None, origin)
        for label, onset, length, origin in zip(
            table.column(at), timing.onsets.tolist(), lengths, origins, strict=True
        )
        if onset == onset  # not missing
    ]


def _lights(table: Table, places: list[int], timing: Timing) -> list[Mark]:
    """Notes in the other columns."""
    marks = []
    for at in set(range(max(map(len, table.rows)))) - set(places):
        cells = table.column(at)
        notes = {text for text in set(cells) if not text[-1:].isdigit() and lights_event(text)}
        if notes:
            rows = [
                row for row, text in enumerate(cells) if text in notes and not np.isnan(timing.onsets[row])
            ]
            marks += [Mark(cells[row], float(timing.onsets[row])) for row in rows]
    return marks
