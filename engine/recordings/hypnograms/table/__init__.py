"""Read any table of stages from the evidence in it.

`read_table` finds the headings and rows (`structure`), then the columns of stages (`stage_columns`) and of
times (`time_columns`), and then each row's onset and duration (`timing`). Where two readings remain, it
raises a `ColumnsError` that offers both.
"""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from engine.domain.stages import Origin
from engine.recordings.clock import parse_number
from engine.recordings.errors import ColumnsError, NoStagesError
from engine.recordings.hypnograms.codes import Codes, code_key, legend_codes
from engine.recordings.hypnograms.origins import row_origins, with_artefacts
from engine.recordings.hypnograms.raw import RawScoring
from engine.recordings.hypnograms.table.evidence import MAX_ROW_SECONDS, Evidence, RowTiming
from engine.recordings.hypnograms.table.headings import names_a_model
from engine.recordings.hypnograms.table.options import ColumnOptions
from engine.recordings.hypnograms.table.stage_columns import StageColumns, find_stage_columns, keep_stage_rows
from engine.recordings.hypnograms.table.structure import StageTable, find_table
from engine.recordings.hypnograms.table.time_columns import find_time_columns, given_time_columns
from engine.recordings.hypnograms.table.timing import time_rows
from engine.recordings.hypnograms.table.untimed import time_by_row_order
from engine.recordings.hypnograms.vocabulary import (
    is_event_word,
    is_sleep_or_wake,
    lights_event,
    stage_name_of,
)
from engine.recordings.signals.signal_file import Mark
from engine.recordings.tables import Rows

_STATED_EPOCH = re.compile(
    r"(?:\brate|epoch[ _]?(?:length|duration|seconds|size)|value per|time[ _]base)\W{0,6}(?:s(?:ec)?\W{1,4})?"
    r"(\d+)(?:\.0+)?(?![\d.]| ?hz)",
    re.IGNORECASE,
)


def read_table(
    path: Path,
    rows: Rows,
    options: ColumnOptions | None = None,
    *,
    user_codes: Codes | None = None,
    requested_seconds: float | None = None,
    signal_seconds: float | None = None,
    is_sheet: bool = False,
) -> list[RawScoring]:
    """Return a scoring for each column of stages. `signal_seconds` is the recording's length, if known."""
    options = options or ColumnOptions()
    table = find_table(path, rows, options, is_sheet=is_sheet)
    legend = legend_codes(table.preamble)
    known_codes = legend | (user_codes or {})
    if options.stages:
        stages = StageColumns([table.index_of(column) for column in options.stages])
    else:
        time_indices = [table.index_of(ref.column) for ref in options.times.values()]
        stages = find_stage_columns(table, known_codes, time_indices)
    table = keep_stage_rows(table, stages.indices)
    resolved = replace(options, stages=tuple(str(index + 1) for index in stages.indices))
    evidence = _gather_evidence(table, stages, known_codes, options, requested_seconds, signal_seconds)
    try:
        timing = _find_timing(evidence, stages, options)
    except ColumnsError as error:
        # There is no point in asking about the times of a table that has no stages.
        if not options.stages and _lists_only_other_events(evidence.labels, known_codes):
            raise NoStagesError(path, "it lists events, but no sleep stage", "Export the staging.") from None
        without_times = replace(resolved, times={}, step=None, unit=None)
        error.readings = tuple(f"{without_times},{reading}" for reading in error.readings)
        raise
    if timing.columns:
        resolved = replace(resolved, times=timing.columns, unit=None)
    elif timing.epoch_seconds:
        resolved = replace(resolved, step=timing.epoch_seconds)
    lights = _lights_marks(table, stages.indices, timing)
    warnings = [*filter(None, [stages.warning]), *table.warnings]
    return [
        RawScoring(
            _stage_marks(table, index, timing, is_only_scoring=len(stages.indices) == 1) + lights,
            in_epochs=timing.in_epochs,
            has_events=stages.has_events,
            ignores_unknown=options.ignore_events,
            epoch_seconds=timing.epoch_seconds or evidence.stated_seconds,
            legend=legend,
            start=timing.start,
            by_clock=timing.start is not None,
            is_utc=timing.is_utc,
            scorer=table.heading(index),
            columns=str(resolved),
            warnings=warnings,
        )
        for index in stages.indices
    ]


def _lists_only_other_events(labels: list[str], known_codes: Codes) -> bool:
    counts = Counter(filter(None, labels))
    if any(code_key(label) in known_codes or is_sleep_or_wake(label) for label in counts):
        return False
    n_events = sum(count for label, count in counts.items() if is_event_word(label) or lights_event(label))
    return 2 * n_events > counts.total()


def _could_be_stage(label: str, known_codes: Codes) -> bool:
    return (
        code_key(label) in known_codes or parse_number(label) is not None or stage_name_of(label) is not None
    )


def _stated_epoch_seconds(preamble: str) -> float | None:
    match = _STATED_EPOCH.search(preamble)
    if match and 1 <= int(match[1]) <= MAX_ROW_SECONDS:
        return float(match[1])
    return None


def _gather_evidence(
    table: StageTable,
    stages: StageColumns,
    known_codes: Codes,
    options: ColumnOptions,
    requested_seconds: float | None,
    signal_seconds: float | None,
) -> Evidence:
    labels = table.column(stages.indices[0])
    stage_labels = {label for label in set(labels) if _could_be_stage(label, known_codes)}
    if stages.has_events:  # An event without a name is not an unscored epoch.
        stage_labels.discard("")
    is_stage = np.array([label in stage_labels for label in labels])
    knows_no_stage = not stage_labels - {""}
    if knows_no_stage:
        is_stage[:] = True  # They may be stages in words that the user has yet to explain.
    # Events need not be contiguous as stages are. If they prove to be stages, the next reading checks them.
    trusts_times = bool(options.times) or (knows_no_stage and stages.has_events)
    stated_seconds = _stated_epoch_seconds(table.preamble)
    return Evidence(table, labels, is_stage, stated_seconds, requested_seconds, signal_seconds, trusts_times)


def _find_timing(evidence: Evidence, stages: StageColumns, options: ColumnOptions) -> RowTiming:
    if options.times:
        evidence.stated_seconds = options.step or evidence.stated_seconds
        return time_rows(evidence, given_time_columns(evidence.table, options))
    if options.step:
        return time_by_row_order(evidence, options.step)
    columns = find_time_columns(
        evidence.table, stages.indices, evidence.is_stage, evidence.lists_bouts, evidence.epoch_lengths
    )
    if options.unit:
        for role in columns.keys() & {"onset", "end", "duration"}:
            columns[role].unit = options.unit
    return time_rows(evidence, columns)


def _stage_marks(table: StageTable, index: int, timing: RowTiming, *, is_only_scoring: bool) -> list[Mark]:
    # With several columns of stages, nothing says which of them any probabilities belong to.
    origins = row_origins(table.headings if is_only_scoring else [], table.rows, index)
    if names_a_model(table.heading(index)):
        origins = [Origin.MODEL] * len(origins)
    durations = [0.0] * len(origins)
    if timing.durations is not None:
        durations = np.nan_to_num(timing.durations).tolist()
    labels = with_artefacts(table.headings, table.rows, table.column(index))
    rows = zip(labels, timing.onsets.tolist(), durations, origins, strict=True)
    return [
        Mark(label, onset, duration or None, origin)
        for label, onset, duration, origin in rows
        if onset == onset  # This is the quickest test for NaN.
    ]


def _lights_marks(table: StageTable, stage_indices: list[int], timing: RowTiming) -> list[Mark]:
    """Return the lights-off and lights-on that are noted in the other columns."""
    marks = []
    for index in set(range(max(map(len, table.rows)))) - set(stage_indices):
        cells = table.column(index)
        notes = {text for text in set(cells) if not text[-1:].isdigit() and lights_event(text)}
        if not notes:
            continue
        for row, text in enumerate(cells):
            if text in notes and not np.isnan(timing.onsets[row]):
                marks.append(Mark(text, float(timing.onsets[row])))
    return marks
