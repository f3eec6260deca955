"""A list of epochs that opens them on the Night page, and is then walked there."""

import pandas as pd
import streamlit as st

from pages.shared import url_state
from pages.shared.tables import table_height
from pages.shared.text import md

_MOST_LISTED = 500


def show_epochs(title: str, epochs: pd.DataFrame, *, closes: str | None = None, **opens_with: object) -> None:
    """`epochs` has `recording` and `epoch` (from 0) columns, and any others to show.

    `opens_with` is added to the Night page's view when one is opened. With `closes`, a button removes that
    name from the view.
    """
    listed = list(zip(epochs["recording"], epochs["epoch"].tolist(), strict=True))
    with st.container(border=True, gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            st.markdown(f"**{len(epochs):,} {md(title)}.** Tick one to open it.")
            open_first = st.button(
                "Open the first", type="primary", disabled=not listed, icon=":material/bedtime:"
            )
            if closes:
                st.button("Close", on_click=url_state.put, kwargs={closes: None}, type="tertiary")
        table = epochs.head(_MOST_LISTED)
        table = table.assign(epoch=table["epoch"] + 1).rename(columns=str.capitalize)
        ticked = st.dataframe(
            table,
            hide_index=True,
            height=table_height(len(table), 4),
            on_select="rerun",
            selection_mode="single-row",
            key=f"epochs {title}",
        )
    if ticked["selection"]["rows"]:
        at = ticked["selection"]["rows"][0]
    elif open_first:
        at = 0
    else:
        return
    if at < len(listed):
        st.session_state["epoch_list"] = (title, listed)
        recording, epoch = listed[at]
        others = {"scoring": None, "against": None} | opens_with
        url_state.go("night", night=recording, epoch=epoch + 1, **others)
