"""The nights of a cohort, and what can be changed about one."""

from typing import Any

import pandas as pd
import streamlit as st

from engine.charts.cohort.stage_shares import stage_share_chart
from engine.cohort import overview
from engine.domain.stages import STAGE_NAMES
from engine.importing import editing
from engine.jobs.deletion import delete_nights
from engine.store.records import Recording
from engine.support.files import csv_bytes
from pages.cohort.edit_scorings import show_reference
from pages.shared import forms, layout, session, url_state, widgets
from pages.shared.downloads import download
from pages.shared.figures import show_chart
from pages.shared.tables import table_height
from pages.shared.text import md, show_messages

_SHORT_NAME, _NIGHTS_CHARTED = 10, 30


def show_nights(recordings: list[Recording]) -> None:
    table = overview.nights_table(session.workspace(), recordings)
    figures = {
        "People": table["Person"].nunique(),
        "Nights": len(table),
        "Scored epochs": table["Scored epochs"].sum(),
        "Channels": len({channel.name for recording in recordings for channel in recording.channels}),
        "Nights with warnings": int((table["Warnings"] > 0).sum()),
    }
    if bare := sum(not recording.has_signals for recording in recordings):
        figures["Nights without signals"] = bare
    for column, (label, value) in zip(st.columns(len(figures)), figures.items(), strict=True):
        column.metric(label, f"{value:,}")
    stages = [name for name in STAGE_NAMES if name in table]
    shown = table.assign(**{name: 100 * table[name] for name in stages})
    percent = {name: st.column_config.NumberColumn(format="%.0f %%") for name in stages}
    names = {
        name: st.column_config.TextColumn(width=int(min(20 + 7 * table[name].str.len().max(), 330)))
        for name in ("Night", "Person")
        if table[name].str.len().max() > _SHORT_NAME
    }
    st.dataframe(
        shown,
        hide_index=True,
        column_config=percent | names,
        placeholder="",
        height=table_height(len(table), 9),
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        if any(recording.has_signals for recording in recordings):
            layout.link_to_page("features", "Next: judge features against the hypnogram")
        download("This table (CSV)", "nights.csv", lambda: csv_bytes(table))

    _show_one_night(recordings, table[["Night", *stages]].rename(columns={"Night": "recording"}))


def _show_one_night(recordings: list[Recording], shares: pd.DataFrame) -> None:
    ids = [recording.id for recording in recordings]
    chosen = url_state.current("night", ids, "night")
    chart, details = st.columns([2, 3], gap="large")
    if len(shares.columns) > 1:
        first = ids.index(chosen) // _NIGHTS_CHARTED * _NIGHTS_CHARTED
        part = shares[first : first + _NIGHTS_CHARTED]
        with chart:
            show_chart(
                stage_share_chart(part.melt("recording", None, "stage", "share").dropna(), STAGE_NAMES)
            )
            if len(part) < len(shares):
                st.caption(
                    f"Nights {first + 1:,} to {first + len(part):,} of {len(shares):,}; Explore draws all."
                )
    with details:
        widgets.select("Night to inspect", "night", chosen, ids, resets=["epoch", "scoring", "against"])
        _show_details(recordings[ids.index(chosen)])


def _show_details(recording: Recording) -> None:
    workspace = session.workspace()
    show_messages(overview.recording_problems(workspace, recording))
    if by := recording.suggested_shift:
        st.button(
            f"Use the hypnogram shifted by {by:+d} epochs",
            on_click=lambda: editing.shift_reference(session.workspace(), recording.id, by),
            disabled=not session.may(),
        )

    def setting(widget: Any, label: str, name: str, value: Any, **options: Any) -> None:
        def save(new: Any) -> None:
            session.workspace().store.cohort.change(recording.id, **{name: new})

        widgets.bound(
            widget, label, value, save, key=f"setting {name}", disabled=not session.may(), **options
        )

    if recording.has_signals:
        st.caption(f"Flagged epochs among its {recording.grid.count:,} ({recording.grid.seconds:g} s each)")
        st.dataframe(overview.quality_table(workspace, recording), hide_index=True)
        names = [channel.name for channel in recording.channels]
        excluded = [name for name in recording.excluded_channels if name in names]
        setting(
            st.multiselect,
            "Exclude channels",
            "excluded_channels",
            excluded,
            options=names,
            placeholder="None",
        )
        label = "Exclude flagged epochs from training and metrics"
        setting(st.checkbox, label, "exclude_flagged", recording.exclude_flagged)
    else:
        st.caption(
            "This night has no signals, so Features, Selection, Evaluation, Studies and Score pass over it."
        )
    setting(st.checkbox, "Trim wake to 30 minutes either side of sleep", "trim_wake", recording.trim_wake)
    show_reference(recording)
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button(
            "See the signal" if recording.has_signals else "See the hypnogram", icon=":material/bedtime:"
        ):
            url_state.go("night", night=recording.id)
        st.button(
            "Edit the person, lights or channels",
            icon=":material/edit:",
            on_click=url_state.put,
            kwargs={"cohort": "edit", "night": recording.id},
        )
        with st.popover("Delete", icon=":material/delete:", disabled=not session.may("admin")):
            st.write("Features, uploads, scorings and predictions go too. Files read in place stay on disk.")
            st.button(f"Delete the night {md(recording.id)}", on_click=_delete, args=(recording, False))
            st.button(f"Delete the person {md(recording.person)}", on_click=_delete, args=(recording, True))


def _delete(recording: Recording, whole_person: bool) -> None:
    workspace = session.workspace()
    nights = workspace.store.cohort.nights_of(recording.person) if whole_person else [recording]
    forms.queue_confirmation(
        f"{recording.person if whole_person else recording.id} is deleted.", *delete_nights(workspace, nights)
    )
    url_state.put(night=None)
