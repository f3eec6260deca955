"""Ask which sheet and columns of a hypnogram table hold its stages and times.

A *spec* is an answer as text, in the form that `--columns` takes.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd
import streamlit as st

from engine.importing.plan import ImportPlan, PlannedNight
from engine.recordings.errors import ColumnsError, UnknownCodesError
from engine.recordings.hypnograms import Hypnogram, read_hypnograms, table_reader
from engine.recordings.hypnograms.table.options import UNITS, ColumnOptions, ColumnRef, parse_columns
from engine.recordings.hypnograms.table.structure import find_table
from engine.recordings.tables import Rows, usual_width
from engine.support.errors import InputError
from pages.cohort.hypnogram_preview import show_preview
from pages.shared import session, widgets
from pages.shared.tables import table_height
from pages.shared.text import md, show_error, show_messages

_ROLES = {"onset": "Start", "end": "End", "duration": "Duration", "epoch": "Epoch number", "date": "Date"}
_ROLES_WITH_UNIT = ("onset", "end", "duration")
_UNIT_LABELS = {
    "s": "seconds",
    "ms": "milliseconds",
    "min": "minutes",
    "h": "hours",
    "clock": "time of day",
    "elapsed": "elapsed h:mm:ss",
    "mm:ss": "elapsed mm:ss",
    "unix": "Unix time",
    "excel": "Excel time",
}
_MAX_ROWS_SHOWN = 60
_MAX_COLUMNS = 40
_ROWS_FOR_WIDTH = 1000
_MAX_HEADING_LENGTH = 18
_MAX_CODES_LISTED = 8


def _unit_label(unit: str) -> str:
    return _UNIT_LABELS.get(unit, unit)


def _describe_spec(spec: str) -> str:
    columns = parse_columns(spec)
    parts = []
    if columns.sheet:
        parts.append(f"sheet {columns.sheet}")
    if columns.header:
        parts.append(f"headings on line {columns.header}")
    elif columns.header == 0:
        parts.append("no headings")
    if columns.stages:
        parts.append(f"stages in column {' and '.join(columns.stages)}")
    for role, pick in columns.times.items():
        part = f"{_ROLES[role].lower()} in column {pick.column}"
        if pick.unit:
            part += f" ({_unit_label(pick.unit)})"
        parts.append(part)
    if columns.step:
        parts.append(f"each row lasts {columns.step:g} s")
    if columns.ignore_events:
        parts.append("other words are events")
    text = ", ".join(parts)
    return text[:1].upper() + text[1:]


def _count_columns(rows: Rows) -> int:
    widest_shown = max(map(len, rows[:_MAX_ROWS_SHOWN]), default=0)
    return min(max(usual_width(rows[:_ROWS_FOR_WIDTH]), widest_shown, 1), _MAX_COLUMNS)


def _show_rows(rows: Rows, n_columns: int) -> None:
    padding = [""] * n_columns
    cells = [[*row, *padding][:n_columns] for row in rows[:_MAX_ROWS_SHOWN]]
    table = pd.DataFrame(cells, columns=[f"Column {number}" for number in range(1, n_columns + 1)])
    table.index = pd.RangeIndex(1, len(table) + 1, name="Line")
    st.dataframe(table, height=table_height(len(table), 6))


def _pick_sheet(names: list[str], initial: ColumnOptions, key: str) -> int:
    if len(names) == 1:
        return 0
    index = 0
    if initial.sheet and initial.sheet.isdecimal() and int(initial.sheet) <= len(names):
        index = int(initial.sheet) - 1
    return st.selectbox("Sheet", range(len(names)), index, names.__getitem__, key=f"{key} sheet", width=300)


def _column_labels(path: Path, rows: Rows, n_columns: int, initial: ColumnOptions) -> dict[str, str]:
    """Return each column's number and heading, by its number as text."""
    headings: list[str] = []
    with suppress(InputError):
        headings = find_table(path, rows, initial).headings
    labels = {}
    for index in range(n_columns):
        number = str(index + 1)
        labels[number] = number
        if index < len(headings) and headings[index]:
            labels[number] += f": {headings[index][:_MAX_HEADING_LENGTH]}"
    return labels


def _pick_time_column(
    role: str, initial: ColumnRef | None, labels: dict[str, str], key: str
) -> ColumnRef | None:
    initial_column = None
    initial_unit = None
    if initial:
        initial_column = initial.column if initial.column in labels else None
        initial_unit = initial.unit
    # These go through the session's state, because a select box with a default cannot be cleared.
    st.session_state.setdefault(key, initial_column)
    st.session_state.setdefault(f"{key} unit", initial_unit)
    label = _ROLES[role]
    column = st.selectbox(label, list(labels), None, labels.__getitem__, key=key, placeholder="None")
    if not column:
        return None
    if role not in _ROLES_WITH_UNIT:
        return ColumnRef(column)
    unit = st.selectbox(f"{label} unit", UNITS, None, _unit_label, key=f"{key} unit", placeholder="Automatic")
    return ColumnRef(column, unit)


def _pick_columns(labels: dict[str, str], n_rows: int, initial: ColumnOptions, key: str) -> ColumnOptions:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        stages = st.multiselect(
            "Stages",
            list(labels),
            [column for column in initial.stages if column in labels],
            labels.__getitem__,
            key=f"{key} stages",
            placeholder="Choose a column",
            width=260,
        )
        header = st.number_input(
            "Heading line (0 if none)",
            min_value=0,
            max_value=n_rows,
            value=initial.header,
            placeholder="Automatic",
            key=f"{key} header",
            width=180,
        )
        step = st.number_input(
            "Seconds per row, if untimed",
            min_value=0.1,
            max_value=3600.0,
            value=initial.step,
            step=1.0,
            format="%g",
            placeholder="Automatic",
            key=f"{key} step",
            width=180,
        )
        ignore_events = st.checkbox(
            "Other words are events",
            initial.ignore_events,
            key=f"{key} events",
            help="Rows that do not name a stage, such as arousals, are then skipped.",
        )
    times = {}
    for column, role in zip(st.columns(len(_ROLES)), _ROLES, strict=True):
        with column:
            if pick := _pick_time_column(role, initial.times.get(role), labels, f"{key} {role}"):
                times[role] = pick
    return ColumnOptions(tuple(stages), times, step=step, header=header, ignore_events=ignore_events)


def _try_reading(
    path: Path, planned: PlannedNight, plan: ImportPlan, spec: str | None
) -> list[Hypnogram] | InputError:
    """Read the file by `spec` or, with None, as the import would by itself. An error is returned."""
    try:
        return read_hypnograms(
            path,
            stage_codes=planned.stage_codes,
            epoch_seconds=plan.epoch_seconds,
            columns=spec or None,
            saved_layouts=session.workspace().store.cohort.layouts() if spec is None else None,
        )
    except InputError as error:
        return error


def _show_result(result: list[Hypnogram] | InputError) -> bool:
    """Show the hypnogram or the error, and return whether the file can be imported this way."""
    if isinstance(result, UnknownCodesError):
        codes = md(", ".join(result.unknown[:_MAX_CODES_LISTED]))
        st.info(f"Read this way, its stage codes are {codes}. Next you will be asked what they mean.")
    elif isinstance(result, ColumnsError):
        st.warning(f"It is still unclear, as {md(result.cause)}. Choose the columns and their units below.")
    elif isinstance(result, InputError):
        show_error(result)
    else:
        show_preview(result[0].stages, result[0].epoch_seconds)
        show_messages(result[0].warnings)
    return isinstance(result, list | UnknownCodesError)


def _initial_spec(
    path: Path, planned: PlannedNight, plan: ImportPlan, candidates: Sequence[str], answered: str | None
) -> str | None:
    """Return the spec that fills in the controls: a candidate that the user picks, or the one in use."""
    # Candidates that name only a sheet are not offered here, since sheets are chosen by their names.
    if any(str(replace(parse_columns(spec), sheet=None)) for spec in candidates):
        return st.radio(
            "Possible readings", candidates, None, _describe_spec, key=f"reading {path}", horizontal=True
        )
    if answered:
        return answered
    result = _try_reading(path, planned, plan, answered)
    return result[0].columns if isinstance(result, list) else None


def ask_for_columns(
    path: Path,
    planned: PlannedNight,
    plan: ImportPlan,
    candidates: Sequence[str],
    on_answer: Callable[[], None],
) -> None:
    """Ask how to read a hypnogram. The answer goes into `plan`, and applies to every file of this layout.

    `candidates` are the specs between which the reader could not decide.
    """
    reader = table_reader(path)
    if reader is None or reader.layout is None:
        st.caption("This format has no columns to choose.")
        _show_result(_try_reading(path, planned, plan, None))
        return
    layout = reader.layout
    answered = plan.columns.get(layout)
    initial_spec = _initial_spec(path, planned, plan, candidates, answered)
    initial = parse_columns(initial_spec)
    key = f"table {path} {initial_spec}"
    sheet = _pick_sheet(list(reader.sheets), initial, key)
    rows = list(reader.sheets.values())[sheet]
    n_columns = _count_columns(rows)
    left, right = st.columns(2)
    with left:
        _show_rows(rows, n_columns)
    labels = _column_labels(path, rows, n_columns, initial)
    columns = _pick_columns(labels, len(rows), initial, f"{key} {sheet}")
    if len(reader.sheets) > 1:
        columns = replace(columns, sheet=str(sheet + 1))
    spec = str(columns)
    with right:
        is_usable = bool(spec) and _show_result(_try_reading(path, planned, plan, spec))

    def answer(new_spec: str) -> None:
        plan.columns[layout] = new_spec
        on_answer()

    is_remembered = answered is None and layout in session.workspace().store.cohort.layouts()
    with st.container(horizontal=True, vertical_alignment="center"):
        widgets.action_button(
            "Use these columns", lambda: answer(spec), type="primary", disabled=not is_usable
        )
        if answered or is_remembered:
            st.button("Forget this layout", on_click=answer, args=("",))
        st.caption("Your answer applies to every file with this layout, and is remembered for later imports.")
