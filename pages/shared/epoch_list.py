"""Show a list of epochs. Opening one goes to the Night page, where the user can step through the list."""

import pandas as pd
import streamlit as st

from pages.shared import url_state
from pages.shared.tables import table_height
from pages.shared.text import md

_MAX_ROWS = 500


def show_epochs(title: str, epochs: pd.DataFrame, *, closes: str | None = None, **url_keys: object) -> None:
    """List `epochs`, which has the columns `recording` and `epoch` (from 0), and any others to show.

    `url_keys` are set when an epoch is opened. With `closes`, a Close button removes that key from the URL.
    """
    entries = list(zip(epochs["recording"], epochs["epoch"].tolist(), strict=True))
    with st.container(border=True, gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            st.markdown(f"**{len(epochs):,} {md(title)}.** Tick one to open it.")
            open_first = st.button(
                "Open the first", type="primary", disabled=not entries, icon=":material/bedtime:"
            )
            if closes:
                st.button("Close", on_click=url_state.put, kwargs={closes: None}, type="tertiary")
        table = epochs.head(_MAX_ROWS)
        table = table.assign(epoch=table["epoch"] + 1).rename(columns=str.capitalize)
        event = st.dataframe(
            table,
            hide_index=True,
            height=table_height(len(table), 4),
            on_select="rerun",
            selection_mode="single-row",
            key=f"epochs {title}",
        )
    if selected_rows := event["selection"]["rows"]:
        row = selected_rows[0]
    elif open_first:
        row = 0
    else:
        return
    if row < len(entries):
        st.session_state["epoch_list"] = (title, entries)
        recording_id, epoch = entries[row]
        url_keys = {"scoring": None, "against": None} | url_keys
        url_state.go("night", night=recording_id, epoch=epoch + 1, **url_keys)
