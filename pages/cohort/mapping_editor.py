"""The table in which a user says what each signal of a file is."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from engine.domain.channel_kinds import CHANNEL_KINDS, OTHER
from engine.recordings.montage import UNIT_CHOICES, Assignment
from engine.recordings.signals.signal_file import SignalFile
from pages.shared import session
from pages.shared.tables import table_height

_FIXED = ["In the file", "Hz", "Its unit"]


def edited_mapping(file: SignalFile, mapping: Sequence[Assignment], key: str) -> list[Assignment]:
    """As the user has left it, and not yet checked."""
    numbered = [f"{at}: {signal.label}" for at, signal in enumerate(file.signals, 1)]
    table = pd.DataFrame(
        {
            "In the file": label,
            "Hz": signal.rate,
            "Its unit": signal.unit,
            "Name": own.name,
            "Kind": own.kind,
            "Minus": None if own.reference is None else numbered[own.reference],
            "Unit": own.unit,
        }
        for label, signal, own in zip(numbered, file.signals, mapping, strict=True)
    ).astype({"Minus": "str"})
    choices = {"Kind": [*CHANNEL_KINDS, OTHER], "Minus": numbered, "Unit": list(UNIT_CHOICES)}
    config = {
        name: st.column_config.SelectboxColumn(options=options, required=name != "Minus")
        for name, options in choices.items()
    }
    edited = st.data_editor(
        table,
        hide_index=True,
        disabled=_FIXED if session.may() else True,
        column_config=config,
        key=f"mapping {key}",
        placeholder="",
        height=table_height(len(table), 10),
    )
    return [
        Assignment(
            row.Name.strip() if isinstance(row.Name, str) else "",
            row.Kind,
            numbered.index(row.Minus) if row.Minus in numbered else None,
            row.Unit,
        )
        for row in edited.itertuples()
    ]
