"""The form in which a user says which sheet and column of a hypnogram is what, and sees the result."""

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
from pages.shared import session
from pages.shared.tables import table_height
from pages.shared.text import md, show_error, show_messages

_ROLES = {"onset": "Start", "end": "End", "duration": "Duration", "epoch": "Epoch number", "date": "Date"}
_WITH_UNIT = ("onset", "end", "duration")
_UNIT_NAMES = {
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
_ROWS_SHOWN, _MOST_COLUMNS = 60, 40


def _unit_name(unit: str) -> str:
    return _UNIT_NAMES.get(unit, unit)


def in_words(reading: str) -> str:
    """The text of --columns as a phrase."""
    columns, parts = parse_columns(reading), []
    if columns.sheet:
        parts.append(f"sheet {columns.sheet}")
    if columns.header is not None:
        parts.append(f"headings on line {columns.header}" if columns.header else "no headings")
    if columns.stages:
        parts.append(f"stages in column {' and '.join(columns.stages)}")
    for role, pick in columns.times.items():
        unit = f" ({_unit_name(pick.unit)})" if pick.unit else ""
        parts.append(f"{_ROLES[role].lower()} in column {pick.column}{unit}")
    if columns.step:
        parts.append(f"each row lasts {columns.step:g} s")
    if columns.ignore_events:
        parts.append("other words are events")
    text = ", ".join(parts)
    return text[:1].upper() + text[1:]


def _show_rows(rows: Rows, width: int) -> None:
    cells = [[*row[:width], *[""] * (width - len(row))] for row in rows[:_ROWS_SHOWN]]
    table = pd.DataFrame(cells, columns=[f"Column {at + 1}" for at in range(width)])
    table.index = pd.RangeIndex(1, len(table) + 1, name="Line")
    st.dataframe(table, height=table_height(len(table), 6))


def _choose_sheet(names: list[str], start: ColumnOptions, key: str) -> int:
    if len(names) == 1:
        return 0
    known = start.sheet and start.sheet.isdecimal() and int(start.sheet) <= len(names)
    index = int(start.sheet) - 1 if start.sheet and known else 0
    return st.selectbox("Sheet", range(len(names)), index, names.__getitem__, key=f"{key} sheet", width=300)


def _choose_columns(path: Path, rows: Rows, width: int, start: ColumnOptions, key: str) -> ColumnOptions:
    """Controls that begin as `start` says."""
    headings: list[str] = []
    with suppress(InputError):
        headings = find_table(path, rows, start).headings
    numbers = [str(at + 1) for at in range(width)]
    names = {number: number for number in numbers}
    names |= {
        number: f"{number}: {text[:18]}" for number, text in zip(numbers, headings, strict=False) if text
    }
    with st.container(horizontal=True, vertical_alignment="bottom"):
        stages = st.multiselect(
            "Stages",
            numbers,
            [column for column in start.stages if column in names],
            names.__getitem__,
            key=f"{key} stages",
            placeholder="Choose a column",
            width=260,
        )
        header = st.number_input(
            "Line of the headings, or 0",
            0,
            len(rows),
            start.header,
            placeholder="Automatic",
            key=f"{key} header",
            width=180,
        )
        step = st.number_input(
            "Seconds per row, if untimed",
            0.1,
            3600.0,
            start.step,
            1.0,
            "%g",
            placeholder="Automatic",
            key=f"{key} step",
            width=180,
        )
        events = st.checkbox("Other words are events", start.ignore_events, key=f"{key} events")
    times = {}
    for place, (role, label) in zip(st.columns(len(_ROLES)), _ROLES.items(), strict=True):
        with place:
            pick = _choose_time(label, start.times.get(role), names, role in _WITH_UNIT, f"{key} {role}")
        if pick:
            times[role] = pick
    return ColumnOptions(tuple(stages), times, step=step, header=header, ignore_events=events)


def _choose_time(
    label: str, old: ColumnRef | None, names: dict[str, str], has_unit: bool, key: str
) -> ColumnRef | None:
    # Through the session's state, as a select box with a first choice cannot be cleared.
    st.session_state.setdefault(key, old.column if old and old.column in names else None)
    st.session_state.setdefault(f"{key} unit", old.unit if old else None)
    column = st.selectbox(label, list(names), None, names.__getitem__, key=key, placeholder="None")
    if not column or not has_unit:
        return ColumnRef(column) if column else None
    unit = st.selectbox(f"{label} unit", UNITS, None, _unit_name, key=f"{key} unit", placeholder="Automatic")
    return ColumnRef(column, unit)


def _read(
    path: Path, night: PlannedNight, plan: ImportPlan, text: str | None
) -> list[Hypnogram] | InputError:
    """With `text` None, as it would be read unasked."""
    try:
        return read_hypnograms(
            path,
            stage_codes=night.stage_codes,
            epoch_seconds=plan.epoch_seconds,
            columns=text or None,
            saved_layouts=session.workspace().store.cohort.layouts() if text is None else None,
        )
    except InputError as error:
        return error


def _show_result(result: list[Hypnogram] | InputError) -> bool:
    """Whether this reading can be used."""
    if isinstance(result, UnknownCodesError):
        st.info(
            f"Read so, its stages are {md(', '.join(result.unknown[:8]))}. You are asked what they mean next."
        )
    elif isinstance(result, ColumnsError):
        st.warning(f"Not yet clear: {md(result.cause)}. Choose the columns and their units above.")
    elif isinstance(result, InputError):
        show_error(result)
    else:
        show_preview(result[0].stages, result[0].epoch_seconds)
        show_messages(result[0].warnings)
    return isinstance(result, list | UnknownCodesError)


def ask_about_table(
    path: Path, night: PlannedNight, plan: ImportPlan, readings: Sequence[str], on_answer: Callable[[], None]
) -> None:
    """The answer goes into `plan`, for every file of this layout. `readings` are the ones in question."""
    reader = table_reader(path)
    if reader is None or reader.layout is None:
        st.caption("This format has no columns to choose.")
        _show_result(_read(path, night, plan, None))
        return
    layout, answered = reader.layout, plan.columns.get(reader.layout)
    # Sheets are chosen below, by their names.
    if any(str(replace(parse_columns(reading), sheet=None)) for reading in readings):
        text = st.radio("Which is it?", readings, None, in_words, key=f"reading {path}", horizontal=True)
    else:
        now = _read(path, night, plan, answered)
        text = answered or (now[0].columns if isinstance(now, list) else None)
    start, key = parse_columns(text), f"table {path} {text}"
    sheet = _choose_sheet(list(reader.sheets), start, key)
    rows = list(reader.sheets.values())[sheet]
    width = min(max([usual_width(rows[:1000]), *map(len, rows[:_ROWS_SHOWN]), 1]), _MOST_COLUMNS)
    first_rows, result = st.columns(2)
    with first_rows:
        _show_rows(rows, width)
    chosen = _choose_columns(path, rows, width, start, f"{key} {sheet}")
    if len(reader.sheets) > 1:
        chosen = replace(chosen, sheet=str(sheet + 1))
    with result:
        is_usable = bool(str(chosen)) and _show_result(_read(path, night, plan, str(chosen)))

    def answer(text: str) -> None:
        plan.columns[layout] = text
        on_answer()

    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            "Use these columns", type="primary", disabled=not is_usable, on_click=answer, args=(str(chosen),)
        )
        if answered or (answered is None and layout in session.workspace().store.cohort.layouts()):
            st.button("Forget this layout", on_click=answer, args=("",))
        st.caption("The answer holds for every file with this layout, and is remembered with the import.")
