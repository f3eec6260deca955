"""Show the editor of a channel mapping, in which the user says what each signal of a file is."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd
import streamlit as st

from engine.domain.channel_kinds import CHANNEL_KINDS, OTHER
from engine.importing.plan import PlannedNight
from engine.recordings.channel_map import unused_labels
from engine.recordings.montage import UNIT_CHOICES, Assignment, check_mapping, guess_mapping, montage_key
from engine.recordings.signals.formats import open_signals
from engine.recordings.signals.signal_file import SignalFile
from engine.support.errors import InputError
from engine.support.words import listed
from pages.shared import session
from pages.shared.tables import table_height
from pages.shared.text import md, show_error

_READ_ONLY_COLUMNS = ["Label in the file", "Rate (Hz)", "Unit in the file"]


def edit_mapping(file: SignalFile, mapping: Sequence[Assignment], key: str) -> list[Assignment]:
    """Show the mapping as an editable table. Return it as the user has left it, without checking it."""
    labels = [f"{number}: {signal.label}" for number, signal in enumerate(file.signals, 1)]
    rows = []
    for label, signal, assignment in zip(labels, file.signals, mapping, strict=True):
        reference = None if assignment.reference is None else labels[assignment.reference]
        rows.append(
            (label, signal.rate, signal.unit, assignment.name, assignment.kind, reference, assignment.unit)
        )
    table = pd.DataFrame(rows, columns=[*_READ_ONLY_COLUMNS, "Name", "Kind", "Reference", "Unit"])
    columns = {
        "Kind": st.column_config.SelectboxColumn(options=[*CHANNEL_KINDS, OTHER], required=True),
        "Reference": st.column_config.SelectboxColumn(
            options=labels,
            required=False,
            help="This signal is subtracted, to make a derivation such as C3-M2.",
        ),
        "Unit": st.column_config.SelectboxColumn(options=list(UNIT_CHOICES), required=True),
    }
    edited = st.data_editor(
        table.astype({"Reference": "str"}),
        hide_index=True,
        disabled=_READ_ONLY_COLUMNS if session.may() else True,
        column_config=columns,
        key=f"mapping {key}",
        placeholder="",
        height=table_height(len(table), 10),
    )
    assignments = []
    for row in edited.itertuples():
        name = row.Name.strip() if isinstance(row.Name, str) else ""
        reference_index = labels.index(row.Reference) if row.Reference in labels else None
        assignments.append(Assignment(name, row.Kind, reference_index, row.Unit))
    return assignments


def _files_by_montage(planned_nights: list[PlannedNight]) -> dict[str, list[SignalFile]]:
    montages: dict[str, list[SignalFile]] = defaultdict(list)
    for planned in planned_nights:
        if not planned.path:
            continue
        try:
            file = open_signals(planned.path)
        except (InputError, OSError):
            continue  # The error is reported with its night.
        montages[montage_key(file)].append(file)
    return montages


def _edit_and_save(montage: str, file: SignalFile, current: list[Assignment]) -> bool:
    """Show a montage's editor, and return whether the user has just saved a valid mapping."""
    mapping = edit_mapping(file, current, montage)
    if not st.button("Save for this montage", key=f"remember {montage}"):
        return False
    try:
        check_mapping(file, mapping)
    except InputError as error:
        show_error(error)
        return False
    session.workspace().store.cohort.remember_mapping(montage, mapping)
    return True


def show_montages(
    planned_nights: list[PlannedNight], on_saved: Callable[[], None], *, expanded: set[Path | str]
) -> None:
    """Show an editor for each montage of an import. Those with a file in `expanded` begin open."""
    for montage, files in _files_by_montage(planned_nights).items():
        example = files[0]
        mapping = session.workspace().store.cohort.mapping(montage) or guess_mapping(example)
        title = f"Channel mapping of {md(example.path.name)}"
        if len(files) > 1:
            title += f" and {len(files) - 1} like it"
        if unused := unused_labels(example, mapping):
            title += f". Left out: {md(listed(unused, 5))}"
        with st.expander(title, any(file.path in expanded for file in files)):
            if _edit_and_save(montage, example, mapping):
                on_saved()
                st.rerun()
